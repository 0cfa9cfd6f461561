export type Pair<Key, Value> = readonly [Key, Value];

/** No value has this type. Beside another, it makes TypeScript read array literals as tuples, nested ones too. */
type TupleHint = readonly [TupleHint, TupleHint];

/** As a function's result type, it makes TypeScript read `[word, 1]` as a pair and not as an array of a union. */
export type Inferred<Result> = Result | TupleHint;

/** The result of a function that must keep a type which is known already, such as `[sum, count]`. */
export type Merged<Value> = Inferred<NoInfer<Value>>;

/** Every type. As a constraint, it carries the hint into a nested call, such as `words.map((word) => [word, 1])`. */
export type Anything = TupleHint | NonNullable<unknown> | null | undefined;

/** `[value]` starts a list, and is not a tuple of one. */
export type Grown<Start> = Start extends readonly [infer Item] ? Item[] : Start;

/** What a function of a whole partition may return. */
export type PartitionResult<Record> =
  Iterable<Record> | AsyncIterable<Record> | Promise<Iterable<Record> | AsyncIterable<Record>>;
