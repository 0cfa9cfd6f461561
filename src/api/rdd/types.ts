export type Pair<Key, Value> = readonly [Key, Value];

/** As a function's result type, it makes TypeScript read `[word, 1]` as a pair and not as an array of a union. */
export type Inferred<Result> = Result | readonly [never, never];

/** What a function of a whole partition may return. */
export type PartitionResult<Record> =
  Iterable<Record> | AsyncIterable<Record> | Promise<Iterable<Record> | AsyncIterable<Record>>;
