// Compiled by types.test.ts, and never run.
import { Context, HashPartitioner, StorageLevel, StreamingContext } from "millrace";
import type { DStream, RDD, StatCounter, State, Windowed } from "millrace";
import type { CsvColumnType, CsvOptions, CsvRow, DataFrame, JsonOptions, KafkaRecord, Row } from "millrace";
import type { FileOrigin, MailRecord, Source, ValidateOptions, WithOrigin } from "millrace";
import type { Scan } from "millrace/connectors";
import { col, desc, sum, when } from "millrace/sql";
import { testStream } from "millrace/testing";
import * as v from "valibot";
import { z } from "zod";

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function typeOf<Actual>(value: Actual): {
  is<Wanted>(...mismatch: Same<Actual, Wanted> extends true ? [] : [never]): void;
};

const sc = new Context({ master: "local[2]", workerMemory: "1g" });
const lines = sc.textFile("in");
const numbers = sc.range(10);
const pairs = sc.parallelize([
  ["a", 1],
  ["b", 2],
]);

// @ts-expect-error The check itself can fail.
typeOf(lines).is<RDD<number>>();

// Code with no annotations.
const counts = lines
  .flatMap((line) => line.split(" "))
  .map((word) => [word, 1])
  .reduceByKey((a, b) => a + b);
typeOf(counts).is<RDD<[string, number]>>();
typeOf(pairs).is<RDD<[string, number]>>();
typeOf(sc.parallelize([1, 2])).is<RDD<number>>();
typeOf(sc.parallelize([{ id: 1 }])).is<RDD<{ id: number }>>();
typeOf(lines.map(Number)).is<RDD<number>>();
typeOf(lines.map((line) => line.split(","))).is<RDD<string[]>>();
typeOf(lines.map((line) => [line, 1, true])).is<RDD<[string, number, boolean]>>();
typeOf(
  lines.map((line) => [
    [line, 1],
    [2, line],
  ]),
).is<RDD<[[string, number], [number, string]]>>();
typeOf(lines.flatMap((line) => [[line, 1]])).is<RDD<[string, number]>>();
typeOf(lines.flatMap((line) => line.split(" ").map((word) => [word, 1]))).is<RDD<[string, number]>>();
typeOf(lines.flatMap((line) => (line ? [line] : []))).is<RDD<string>>();
typeOf(lines.mapAsync(async (line) => [line, 1])).is<RDD<[string, number]>>();
typeOf(lines.map((line) => line || null).filter((line) => line !== null)).is<RDD<string>>();
typeOf(counts.map(([word, count]) => [count, word]).sortByKey(false)).is<RDD<[number, string]>>();
typeOf(lines.groupBy((line) => line.length)).is<RDD<[number, string[]]>>();
typeOf(lines.zipWithIndex().keys()).is<RDD<string>>();
typeOf(sc.union(lines, lines).union(sc.emptyRDD()).persist(StorageLevel.DISK_ONLY)).is<RDD<string>>();
typeOf(
  lines.mapPartitions(async function* (records) {
    for (const line of records) yield line.length;
  }),
).is<RDD<number>>();
typeOf(lines.mapPartitionsWithIndex((index, records) => [[index, [...records].length]])).is<RDD<[number, number]>>();

// JSON is whatever the user says that it is.
lines
  .map(JSON.parse)
  .map((event) => [event.user, event.bytes])
  .reduceByKey((a, b) => a + b);
lines.map((line) => JSON.parse(line)).filter((event) => event.ok);
typeOf(
  sc
    .jsonFile<{ id: number }>("in")
    .keyBy(({ id }) => id)
    .keys(),
).is<RDD<number>>();
typeOf(sc.csvFile("in").map((row) => [row.city, Number(row.size)])).is<RDD<[string, number]>>();

// Averages.
const totals = pairs.mapValues((value) => [value, 1]).reduceByKey((a, b) => [a[0] + b[0], a[1] + b[1]]);
typeOf(totals.mapValues(([sum, count]) => sum / count)).is<RDD<[string, number]>>();
typeOf(
  await numbers.aggregate(
    [0, 0],
    ([sum, count], n) => [sum + n, count + 1],
    (a, b) => [a[0] + b[0], a[1] + b[1]],
  ),
).is<[number, number]>();
typeOf(
  pairs.aggregateByKey(
    [0, 0],
    ([sum, count], n) => [sum + n, count + 1],
    (a, b) => [a[0] + b[0], a[1] + b[1]],
  ),
).is<RDD<[string, [number, number]]>>();
typeOf(
  pairs.combineByKey(
    (n) => [n, 1],
    ([sum, count], n) => [sum + n, count + 1],
    (a, b) => [a[0] + b[0], a[1] + b[1]],
  ),
).is<RDD<[string, [number, number]]>>();
typeOf(
  pairs.aggregateByKey(
    new Set<number>(),
    (set, n) => set.add(n),
    (a, b) => new Set([...a, ...b]),
  ),
).is<RDD<[string, Set<number>]>>();
typeOf(
  await lines.aggregate(
    0,
    (sum, line) => sum + line.length,
    (a, b) => a + b,
  ),
).is<number>();
typeOf(pairs.foldByKey(0, (a, b) => a + b)).is<RDD<[string, number]>>();
typeOf(pairs.reduceByKey(Math.max)).is<RDD<[string, number]>>();
typeOf(await numbers.map(() => 1).reduce((a, b) => a + b)).is<number>();

typeOf(lines.map((line) => [line, [line.length, 1]]).reduceByKey(([s, n], [t, m]) => [s + t, n + m])).is<
  RDD<[string, [number, number]]>
>();
typeOf(await totals.values().fold([0, 0], (a, b) => [a[0] + b[0], a[1] + b[1]])).is<[number, number]>();

// Lists.
typeOf(
  pairs.combineByKey(
    (n) => [n],
    (list, n) => [...list, n],
    (a, b) => a.concat(b),
  ),
).is<RDD<[string, number[]]>>();
typeOf(
  pairs.aggregateByKey(
    [] as number[],
    (list, n) => [...list, n],
    (a, b) => [...a, ...b],
  ),
).is<RDD<[string, number[]]>>();
typeOf(pairs.groupByKey(new HashPartitioner(2)).flatMapValues((list) => list)).is<RDD<[string, number]>>();
typeOf(lines.flatMap((line) => line.split(" ").map((word) => word.length))).is<RDD<number>>();
typeOf(lines.flatMap((line) => line.match(/a/g) ?? [])).is<RDD<string>>();
typeOf(lines.flatMap((line) => new Set(line))).is<RDD<string>>();

typeOf(lines.flatMap(() => [1, 2])).is<RDD<number>>();
typeOf(lines.flatMap(() => [] as unknown[])).is<RDD<unknown>>();
typeOf(lines.mapPartitions((records) => Array.from(records, (line) => [line, 1]))).is<RDD<[string, number]>>();

// Generic code.
export const flatten = <T,>(lists: RDD<T[]>): RDD<T> => lists.flatMap((list) => list);
export const latest = <K, V>(rdd: RDD<[K, V]>): RDD<[K, V]> => rdd.reduceByKey((_, later) => later);

// Joins.
const flags = lines.map((line) => [line, line > "m"]);
typeOf(pairs.join(flags, new HashPartitioner(2))).is<RDD<[string, [number, boolean]]>>();
typeOf(pairs.leftOuterJoin(flags)).is<RDD<[string, [number, boolean | null]]>>();
typeOf(pairs.fullOuterJoin(flags)).is<RDD<[string, [number | null, boolean | null]]>>();
typeOf(pairs.cogroup(flags)).is<RDD<[string, [number[], boolean[]]]>>();
typeOf(lines.map((line) => [line, line.length] as const).groupByKey()).is<RDD<[string, number[]]>>();

// Actions.
typeOf(await counts.collectAsMap()).is<Map<string, number>>();
typeOf(await counts.top(3, (a, b) => a[1] - b[1])).is<[string, number][]>();
typeOf(await counts.values().stats()).is<StatCounter>();
typeOf(await numbers.histogram([0, 1])).is<number[]>();
typeOf(sc.broadcast(new Set(["a"])).value).is<Set<string>>();
sc.accumulator(0).add(5);
export const widened: RDD<string | number> = lines;

// @ts-expect-error Lines are not pairs.
lines.reduceByKey((a) => a);
// @ts-expect-error Nor are arrays of any length.
lines.map((line) => line.split(",")).groupByKey();
// @ts-expect-error Nor are triples.
lines.map((line) => [line, 1, 2]).keys();
// @ts-expect-error Numbers are not pairs.
numbers.countByKey();
// @ts-expect-error The other side must be pairs too.
pairs.join(numbers);
// @ts-expect-error A string key never equals a number.
pairs.join(numbers.keyBy((n) => n));
// @ts-expect-error The key is a string.
pairs.lookup(1);
// @ts-expect-error The function must give a value of the same type.
pairs.reduceByKey((a, b) => `${a}${b}`);
// @ts-expect-error Lines are not numbers.
lines.sum();
// @ts-expect-error Pairs are not numbers.
pairs.histogram(2);
// @ts-expect-error The plan is not public.
void lines.node;

// Streams.
const texts = new StreamingContext(sc, { batchInterval: "2s" }).textFileStream("landing");
const ones = texts.flatMap((line) => line.split(" ").map((word) => [word, 1]));
type Counts = DStream<[string, number]>;
typeOf(ones.reduceByKey((a, b) => a + b)).is<Counts>();
typeOf(
  ones.reduceByKeyAndWindow(
    (a, b) => a + b,
    (a, b) => a - b,
    "10s",
    "2s",
  ),
).is<Counts>();
typeOf(ones.updateStateByKey((values, total = 0) => values.reduce((a, b) => a + b, total))).is<Counts>();
typeOf(ones.updateStateByKey<string>((values, text = "") => text + values[0].toFixed())).is<
  DStream<[string, string]>
>();
typeOf(ones.mapWithState((word, _, state: State<Date>) => [word, state.get()]).stateSnapshots()).is<
  DStream<[string, Date]>
>();
typeOf(ones.join(pairs)).is<DStream<[string, [number, number]]>>();
typeOf(
  ones
    .eventTimeWindows({ time: (ms) => ms, size: "1m" })
    .count()
    .values(),
).is<DStream<Windowed<number>>>();
declare const luxonTime: { readonly zoneName: string | null; toMillis(): number };
declare const temporalTime: { readonly epochNanoseconds: bigint } | { dayOfYear: number; calendarId: string };
typeOf(
  ones
    .eventTimeWindows({ time: () => luxonTime, size: "1m" })
    .count()
    .values(),
).is<DStream<Windowed<number>>>();
ones.eventTimeWindows(2, { time: (ms) => (ms > 0 ? temporalTime : ms), gap: "1m" });
// @ts-expect-error Text is not a time.
ones.eventTimeWindows({ time: String, size: "1m" });
typeOf(testStream([[1], [2]], (stream) => stream.window("2s").map(String)).batches).is<string[][]>();
// @ts-expect-error Lines are not pairs.
texts.updateStateByKey<number>(() => 1);

// DataFrames keep the type of their rows for as long as it is known.
const staff = sc.parallelize([{ id: 1, name: "Ann" }]).toDF();
typeOf(staff).is<DataFrame<{ id: number; name: string }>>();
typeOf(sc.createDataFrame([{ id: 1 }])).is<DataFrame<{ id: number }>>();
typeOf(sc.createDataFrame(staff.rdd)).is<typeof staff>();
typeOf(sc.createDataFrame<{ n: number }>([[1]], "n INT").collect()).is<Promise<{ n: number }[]>>();
typeOf(pairs.toDF()).is<DataFrame<Row>>();
typeOf(pairs.toDF("word", "n")).is<DataFrame<Record<"word" | "n", unknown>>>();
typeOf(staff.filter(col("id").gt(0)).orderBy(desc("id")).limit(1).cache()).is<typeof staff>();
typeOf(staff.select("name").rdd.map((row) => row.name)).is<RDD<string>>();
typeOf(staff.select("name", when(col("id").eq(1), "first").otherwise("other"))).is<DataFrame<Row>>();
typeOf(staff.join(pairs.toDF("name", "n"), "name", "left").groupBy("id").agg(sum("n"))).is<DataFrame<Row>>();
typeOf(staff.head(2)).is<Promise<{ id: number; name: string }[]>>();
// @ts-expect-error A condition is a Column or SQL.
staff.filter((row: Row) => row.id);
// @ts-expect-error There is no such join.
staff.join(staff, "id", "sideways");

// A CSV schema types its rows.
const ssc = new StreamingContext(sc);
declare function rowOf<T>(rows: RDD<T> | DStream<T>): T;
const typed = sc.csvFile("in", {
  schema: { s: "string", n: "number", i: "integer", b: "bigint", f: "boolean", d: "date" },
});
const { s, n, i, b, f, d, unnamed } = rowOf(typed);
typeOf({ s, n, i, b, f, d, unnamed }).is<{
  s: string;
  n: number | null;
  i: number | null;
  b: bigint | null;
  f: boolean | null;
  d: Date | null;
  unnamed: string;
}>();
typeOf(typed.map((row) => row).filter((row) => row.f)).is<typeof typed>();
typeOf(typed.map((row) => [row.unnamed, row.n ?? 0]).reduceByKey((x, y) => x + y)).is<RDD<[string, number]>>();
typeOf(rowOf(typed.map((row) => ({ ...row, more: 1 }))).n).is<number | null>();
const columns = { qty: "integer" } as const;
typeOf(sc.csvFile("in", 4, { schema: columns, header: true })).is<RDD<CsvRow<typeof columns>>>();
typeOf(ssc.csvFileStream("in", { schema: { qty: "integer" }, glob: "*.csv" })).is<DStream<CsvRow<typeof columns>>>();
const withNulls = rowOf(ssc.csvFileStream("in", { schema: { s: "string" }, nullValue: "NA" }));
typeOf([withNulls.s, withNulls.unnamed] as const).is<readonly [string | null, string | null]>();
typeOf(sc.csvFile("in", { header: false, schema: columns })).is<RDD<{ qty: number | null }>>();
typeOf(sc.csvFile("in", 2, { header: false })).is<RDD<string[]>>();
typeOf(rowOf(sc.csvFile("in", { schema: { x: Math.random() < 0.5 ? "date" : "string" } })).x).is<
  Date | string | null
>();
const checkedOptions = { schema: { qty: "integer" }, delimiter: ";" } satisfies CsvOptions;
typeOf(rowOf(sc.csvFile("in", checkedOptions)).qty).is<number | null>();
// @ts-expect-error There is no such type.
sc.csvFile("in", { schema: { qty: "int" } });
// @ts-expect-error There is no such option.
sc.csvFile("in", { schema: columns, delimeter: ";" });

// A stated type still wins, and options whose schema the compiler cannot see still give text.
type Item = { item: string; qty: number };
declare const csvOptions: CsvOptions;
declare const jsonOptions: JsonOptions;
declare const someColumns: Record<string, CsvColumnType>;
typeOf(sc.csvFile<Item>("in", { schema: { qty: "integer" } })).is<RDD<Item>>();
typeOf(ssc.csvFileStream<{ kind: "date" }>("in", { schema: { kind: "string" } })).is<DStream<{ kind: "date" }>>();
export const items: RDD<Item> = sc.csvFile("in", { schema: { qty: "integer" } });
typeOf(sc.csvFile("in", csvOptions)).is<RDD<Record<string, string>>>();
typeOf(ssc.csvFileStream("in", { ...csvOptions, follow: true })).is<DStream<Record<string, string>>>();
typeOf(sc.csvFile("in", { schema: someColumns })).is<RDD<Record<string, string>>>();
typeOf(sc.jsonFile<Item>("in", jsonOptions)).is<RDD<Item>>();
typeOf(sc.textFile("in", JSON.parse("{}"))).is<RDD<string>>();
typeOf(sc.csvFile("in", 2, JSON.parse("{}"))).is<RDD<Record<string, string>>>();
typeOf(sc.mailFile("in", { fields: ["subject"] }).map((mail) => mail.subject)).is<RDD<string>>();
typeOf(["a", "b"].map((path) => sc.textFile(path))).is<RDD<string>[]>();

// `validate` gives records the output type of its schema.
const Order = z.object({ id: z.string(), total: z.string().transform(Number), tag: z.string().default("") });
type Order = { id: string; total: number; tag: string };
const validating = { validate: Order };
const Length = v.pipe(
  v.string(),
  v.transform((text) => text.length),
);
typeOf(sc.csvFile("in", { validate: Order })).is<RDD<Order>>();
typeOf(sc.csvFile("in", 2, { ...validating, header: false, schema: columns })).is<RDD<Order>>();
typeOf(sc.csvFile("in", { header: false, validate: z.tuple([z.string()]) })).is<RDD<[string]>>();
typeOf(sc.jsonFile("in", { ...jsonOptions, validate: Order })).is<RDD<Order>>();
typeOf(sc.jsonFile<Order>("in", validating)).is<RDD<Order>>();
typeOf(sc.avroFile("in", { validate: Order, onBadRecord: "skip" })).is<RDD<Order>>();
typeOf(sc.textFile("in", { validate: Length })).is<RDD<number>>();
typeOf(sc.textFile("in", { validate: z.enum(["a", "b"]) })).is<RDD<"a" | "b">>();
typeOf(sc.wholeTextFiles("in", validating)).is<RDD<Order>>();
typeOf(sc.mailFile("in", { fields: ["subject"], validate: Order })).is<RDD<Order>>();
typeOf(ssc.csvFileStream("in", validating)).is<DStream<Order>>();
typeOf(ssc.jsonFileStream("in", { validate: Order, follow: true, name: "orders" })).is<DStream<Order>>();
typeOf(ssc.avroFileStream("in", validating)).is<DStream<Order>>();
typeOf(ssc.mailStream("in", validating)).is<DStream<Order>>();
typeOf(ssc.textFileStream("in", { validate: Length })).is<DStream<number>>();
typeOf(ssc.socketTextStream("host", 1, { validate: Length })).is<DStream<number>>();
const lengths = ssc.socketServerStream({ port: 0, validate: Length });
typeOf(lengths.map((length) => [length, lengths.address()!.port])).is<DStream<[number, number]>>();
const topic = { brokers: "host:1", topics: "t" };
typeOf(ssc.kafkaStream({ ...topic, validate: Length })).is<DStream<KafkaRecord<string, number>>>();
typeOf(sc.kafkaRDD({ ...topic, keyFormat: "bytes", valueFormat: "bytes", validate: Order })).is<
  Promise<RDD<KafkaRecord<Buffer, Order>>>
>();
declare const custom: Source<Scan<string>, number>;
typeOf(ssc.sourceStream(custom, { validate: Length })).is<DStream<number>>();
declare const orderOptions: CsvOptions & ValidateOptions<Order>;
typeOf(sc.csvFile("in", orderOptions)).is<RDD<Order>>();
// @ts-expect-error The schema gives another type.
sc.jsonFile<Item>("in", { validate: Order });
// @ts-expect-error A function is no schema.
sc.jsonFile("in", { validate: (value: unknown) => value });

// `withOrigin` wraps the record that there would be without it.
const withOrigin = true;
type Priced = CsvRow<{ readonly price: "number" }>;
typeOf(sc.textFile("in", { withOrigin }).map(({ origin }) => origin)).is<RDD<FileOrigin>>();
typeOf(sc.textFile("in", 2, { withOrigin })).is<RDD<WithOrigin<string>>>();
typeOf(sc.textFile("in", { withOrigin, validate: Length })).is<RDD<WithOrigin<number>>>();
typeOf(sc.wholeTextFiles("in", { withOrigin }).map(({ value }) => value[1])).is<RDD<string>>();
typeOf(sc.csvFile("in", { withOrigin })).is<RDD<WithOrigin<Record<string, string>>>>();
typeOf(sc.csvFile<Order>("in", { withOrigin })).is<RDD<WithOrigin<Order>>>();
typeOf(sc.csvFile("in", 2, { withOrigin, header: false })).is<RDD<WithOrigin<string[]>>>();
typeOf(sc.csvFile("in", { withOrigin, schema: { price: "number" } })).is<RDD<WithOrigin<Priced>>>();
typeOf(sc.csvFile("in", { withOrigin, schema: { price: "number" }, validate: Order })).is<RDD<WithOrigin<Order>>>();
typeOf(sc.jsonFile<Order>("in", { withOrigin, recordPath: "data" })).is<RDD<WithOrigin<Order>>>();
typeOf(sc.avroFile("in", { withOrigin, ...validating })).is<RDD<WithOrigin<Order>>>();
typeOf(sc.mailFile("in", { withOrigin, fields: ["to"] })).is<RDD<WithOrigin<Pick<MailRecord, "to">>>>();
const both = { withOrigin, validate: Order } as const;
typeOf(sc.jsonFile("in", both)).is<RDD<WithOrigin<Order>>>();
typeOf(sc.csvFile("in", 2, both)).is<RDD<WithOrigin<Order>>>();
typeOf(ssc.csvFileStream("in", both)).is<DStream<WithOrigin<Order>>>();
typeOf(sc.jsonFile("in", { withOrigin: false, validate: Order })).is<RDD<Order>>();
declare const declared: CsvOptions & ValidateOptions<Order> & { withOrigin: true };
typeOf(sc.csvFile("in", declared)).is<RDD<WithOrigin<Order>>>();
typeOf(ssc.csvFileStream("in", orderOptions)).is<DStream<Order>>();
type Either<Value> = Value | WithOrigin<Value>;
const maybe = { withOrigin: Math.random() < 0.5 };
const maybeValidated = { ...maybe, validate: Order };
typeOf(sc.textFile("in", maybe)).is<RDD<Either<string>>>();
typeOf(sc.jsonFile<Order>("in", { withOrigin: maybe.withOrigin })).is<RDD<Either<Order>>>();
typeOf(sc.avroFile("in", maybeValidated)).is<RDD<Either<Order>>>();
typeOf(sc.csvFile("in", { ...maybe, schema: { price: "number" } })).is<RDD<Either<Priced>>>();
typeOf(ssc.csvFileStream("in", { ...maybe, header: false })).is<DStream<Either<string[]>>>();
typeOf(ssc.textFileStream("in", { withOrigin, follow: true })).is<DStream<WithOrigin<string>>>();
typeOf(ssc.csvFileStream("in", { withOrigin, schema: { price: "number" } })).is<DStream<WithOrigin<Priced>>>();
typeOf(ssc.csvFileStream("in", { withOrigin, header: false })).is<DStream<WithOrigin<string[]>>>();
typeOf(ssc.jsonFileStream("in", { withOrigin, validate: Order })).is<DStream<WithOrigin<Order>>>();
typeOf(ssc.avroFileStream<Order>("in", { withOrigin })).is<DStream<WithOrigin<Order>>>();
typeOf(ssc.mailStream("in", { withOrigin }).map(({ value }) => value.subject)).is<DStream<string>>();
