// Each case is one job, written for PySpark and for Millrace. `rdd` stands for each of the inputs that it names.

/** Records, and a number of partitions. With none, the RDD is `emptyRDD`. */
export const INPUTS = {
  numbers: [[3, 1, 4, 1, 5, 9, 2, 6, 5, 3, -7, 0], 3],
  sparse: [[2, 8.5, 2], 5],
  single: [[7], 2],
  blank: [[], 2],
  nothing: [[], 0],
  words: [["pear", "Apple", "fig", "", "é", "pear", "apple"], 3],
  pairs: [
    [
      ["a", 1],
      ["b", 2],
      ["a", 3],
      ["c", 4],
      ["a", 1],
    ],
    3,
  ],
  sparsePairs: [
    [
      ["b", 5],
      ["z", 6],
    ],
    4,
  ],
  nulls: [
    [
      ["a", null],
      [null, 1],
      ["d", null],
      [null, 2],
      ["a", 7],
    ],
    2,
  ],
};

export interface Case {
  inputs: string[];
  python: string;
  millrace: (rdd, others) => unknown;
  /** Whether the order of the records is promised. */
  isOrdered: boolean;
}

const caseOf =
  (isOrdered: boolean) =>
  (inputs: string, python: string, millrace: Case["millrace"]): Case => ({
    inputs: inputs.split(" "),
    python,
    millrace,
    isOrdered,
  });
const [ordered, unordered] = [caseOf(true), caseOf(false)];

/** For an operation that is written alike in both. */
const alike = (make, inputs: string, name: string, args = []) =>
  make(inputs, `rdd.${name}(${args.map((arg) => JSON.stringify(arg))})`, (rdd) => rdd[name](...args));
const withOther = (inputs: string, name: string, other: string) =>
  unordered(inputs, `rdd.${name}(${other})`, (rdd, others) => rdd[name](others[other]));
/** Scala, which Millrace follows, gives the counts alone. PySpark gives the edges back too. */
const withEdges = (inputs: string, edges: number[]) =>
  ordered(inputs, `rdd.histogram([${edges}])[1]`, (rdd) => rdd.histogram(edges));

const add = (a, b) => a + b;
const NUMBERS = "numbers sparse blank nothing";
const PAIRS = "pairs sparsePairs blank";

export const CASES: Case[] = [
  ordered("numbers blank", "rdd.map(lambda n: n * 2).filter(lambda n: n > 4)", (rdd) =>
    rdd.map((n) => n * 2).filter((n) => n > 4),
  ),
  ordered("words", "rdd.flatMap(lambda word: word).keyBy(len)", (rdd) =>
    rdd.flatMap((word) => word).keyBy((word) => word.length),
  ),
  alike(ordered, NUMBERS, "glom"),
  ordered("blank", "sc.range(10, -3, -2, 3).glom()", (_, { sc }) => sc.range(10, -3, -2, 3).glom()),
  ordered("sparse", "rdd.mapPartitionsWithIndex(lambda index, ns: [(index, sum(ns))])", (rdd) =>
    rdd.mapPartitionsWithIndex((index, ns) => [[index, [...ns].reduce(add, 0)]]),
  ),
  ordered("sparse nothing", "rdd.union(numbers).glom()", (rdd, { numbers }) => rdd.union(numbers).glom()),
  ordered("numbers", "rdd.zip(rdd.map(str))", (rdd) => rdd.zip(rdd.map(String))),
  ordered("numbers", "rdd.zip(sparse)", (rdd, { sparse }) => rdd.zip(sparse)),
  alike(ordered, "numbers sparse blank", "zipWithIndex"),
  alike(ordered, "numbers sparse", "zipWithUniqueId"),
  ordered("sparse", "rdd.coalesce(2).glom()", (rdd) => rdd.coalesce(2).glom()),
  alike(unordered, "numbers blank", "repartition", [4]),
  alike(unordered, "numbers nulls pairs blank", "distinct"),
  ordered("words blank", `rdd.filter(lambda w: w != "é").pipe("tr a-z A-Z")`, (rdd) =>
    rdd.filter((w) => w !== "é").pipe(["tr", "a-z", "A-Z"]),
  ),
  unordered("words", "rdd.groupBy(len)", (rdd) => rdd.groupBy((word) => word.length)),
  ordered("words numbers blank", "rdd.sortBy(lambda x: x, False, 2)", (rdd) => rdd.sortBy((x) => x, false, 2)),
  withOther("single blank", "cartesian", "sparse"),
  withOther("numbers sparse blank", "intersection", "sparse"),
  withOther("numbers sparse nothing", "subtract", "sparse"),

  ...["count", "isEmpty", "first", "min", "max", "sum"].map((name) => alike(ordered, NUMBERS, name)),
  ...["take", "takeOrdered", "top"].map((name) => alike(ordered, "numbers sparse words blank", name, [4])),
  ordered("pairs", "rdd.top(2)", (rdd) => rdd.top(2)),
  ordered("words", "rdd.takeOrdered(2, len)", (rdd) => rdd.takeOrdered(2, (a, b) => a.length - b.length)),
  ordered(
    "sparse blank",
    "len(rdd.takeSample(False, 9, 1))",
    async (rdd) => (await rdd.takeSample(false, 9, 1)).length,
  ),
  ordered(NUMBERS, "rdd.reduce(add)", (rdd) => rdd.reduce(add)),
  ordered("sparse blank", "rdd.treeReduce(add)", (rdd) => rdd.treeReduce(add)),
  // A zero that is not neutral shows how often it is used.
  ordered(NUMBERS, "rdd.fold(100, add)", (rdd) => rdd.fold(100, add)),
  ordered(NUMBERS, "rdd.aggregate(100, lambda size, _: size + 1, add)", (rdd) =>
    rdd.aggregate(100, (size) => size + 1, add),
  ),
  ordered(NUMBERS, "rdd.treeAggregate(0, add, add)", (rdd) => rdd.treeAggregate(0, add, add)),
  alike(unordered, "numbers nulls blank", "countByValue"),

  alike(ordered, "numbers sparse blank", "mean"),
  ...["variance", "stdev", "sampleVariance", "sampleStdev"].map((name) => alike(ordered, "numbers single blank", name)),
  alike(ordered, "numbers sparse single blank", "histogram", [4]),
  alike(ordered, "numbers", "histogram", [1]),
  alike(ordered, "numbers", "histogram", [7]),
  withEdges("numbers blank", [1, 3, 5]),
  withEdges("numbers", [-7, 0, 1, 9]),
  withEdges("numbers", [1]),
  withEdges("numbers", [3, 1]),
  ordered("numbers", "rdd.histogram([-math.inf, 0, 2, math.inf])[1]", (rdd) =>
    rdd.histogram([-Infinity, 0, 2, Infinity]),
  ),
  ordered("blank", "sc.parallelize([1, math.nan, 2]).histogram([0, 2])[1]", (_, { sc }) =>
    sc.parallelize([1, NaN, 2]).histogram([0, 2]),
  ),

  ordered("pairs", "rdd.flatMapValues(range).mapValues(str)", (rdd) =>
    rdd.flatMapValues((n) => Array(n).keys()).mapValues(String),
  ),
  ...["keys", "values"].map((name) => alike(ordered, "nulls", name)),
  unordered(PAIRS, "rdd.reduceByKey(add)", (rdd) => rdd.reduceByKey(add)),
  unordered(PAIRS, "rdd.foldByKey(100, add)", (rdd) => rdd.foldByKey(100, add)),
  unordered("nulls", "rdd.aggregateByKey(100, lambda size, _: size + 1, add)", (rdd) =>
    rdd.aggregateByKey(100, (size) => size + 1, add),
  ),
  unordered("pairs", "rdd.combineByKey(lambda n: n * 100, add, add)", (rdd) =>
    rdd.combineByKey((n) => n * 100, add, add),
  ),
  ...["groupByKey", "countByKey", "collectAsMap"].map((name) => alike(unordered, "pairs nulls blank", name)),
  alike(ordered, PAIRS, "sortByKey"),
  alike(ordered, "pairs nulls blank", "lookup", ["a"]),
  ordered("numbers", "rdd.keyBy(abs).partitionBy(4).keys().glom()", (rdd) =>
    rdd.keyBy(Math.abs).partitionBy(4).keys().glom(),
  ),
  ...["join", "leftOuterJoin", "rightOuterJoin", "fullOuterJoin", "cogroup", "subtractByKey"].flatMap((name) => [
    withOther("pairs nulls nothing", name, "nulls"),
    withOther("pairs", name, "blank"),
  ]),
];
