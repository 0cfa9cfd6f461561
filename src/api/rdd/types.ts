/** A `[key, value]` record. */
export type Pair<Key, Value> = readonly [Key, Value];

/** No value has this type. In a union, it makes TypeScript infer array literals as tuples, nested ones too. */
type TupleHint = readonly [TupleHint, TupleHint];

/** `Result`, with a hint that makes TypeScript infer `[word, 1]` as a pair and not as `(string | number)[]`. */
export type Inferred<Result> = Result | TupleHint;

/** The result of a merge function: `Value`, which is inferred from the other arguments, such as `[sum, count]`. */
export type Merged<Value> = Inferred<NoInfer<Value>>;

/** Any type. As a constraint, it passes `TupleHint` on to a nested call, such as `words.map((word) => [word, 1])`. */
export type Anything = TupleHint | NonNullable<unknown> | null | undefined;

/** Widens the one-element tuple that TypeScript infers for `[value]` to an array, so that a combiner can grow. */
export type Grown<Start> = Start extends readonly [infer Item] ? Item[] : Start;

/** What a function of a whole partition may return. */
export type PartitionResult<Record> =
  Iterable<Record> | AsyncIterable<Record> | Promise<Iterable<Record> | AsyncIterable<Record>>;
