import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { writePartitions } from "millrace/connectors";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { gather, streamIn } from "./support.js";

function refuse(record) {
  if (JSON.stringify(record).includes("bad")) throw new Error("no good");
  return record;
}

const placesOf = (letters) => letters.map(({ file, line }) => [file, line]).sort((a, b) => a[1] - b[1]);

test("a letter of tryMap has its step, source, place and the row's own text", async () => {
  const { ssc, landing, deliver, letters } = streamIn(tempDir());
  gather(
    ssc
      .csvFileStream(landing, { name: "orders" })
      .map((row) => row.id)
      .tryMap(refuse),
  );
  deliver("a.csv", 'id,note\n1,"a\nb"\nbad,c\n');
  await ssc.runOnce();
  const file = join(landing, "a.csv");
  const [letter] = letters();
  expect(letter).toMatchObject({ reason: "no good", text: "bad", file, line: 4, source: "orders", input: "bad,c" });
  expect(letter.step).toMatch(/^tryMap at traced-letters/);
  expect(letter.origin).toBe(`${letter.step}, on ${file}:4`);
});

sweep.each([
  ["nothing", (lines) => lines],
  ["a search", (lines) => lines.filter((line) => line.includes("bad"))],
  ["a split", (lines) => lines.flatMap((line) => line.split(" "))],
  ["a cache", (lines) => lines.filter((line) => !line.endsWith("3")).cache()],
  ["mapAsync", (lines) => lines.mapAsync(async (line) => line)],
])("one record in a hundred is placed, with %s before the step", async (_, before) => {
  const { ssc, landing, deliver, letters } = streamIn(tempDir());
  const records = before(ssc.textFileStream(landing)).tryMap(refuse);
  for (let output = 0; output < 2; output++) gather(records.count());
  const numbers = Array.from({ length: 50_000 }, (_, at) => at + 1);
  deliver("a", numbers.map((n) => (n % 100 === 0 ? "a bad\n" : `line ${n}\n`)).join(""));
  await ssc.runOnce();
  expect(placesOf(letters())).toEqual(numbers.filter((n) => n % 100 === 0).map((n) => [join(landing, "a"), n]));
});

test("a growing file's lines count from its top", async () => {
  const { ssc, landing, letters, advance } = streamIn(tempDir());
  gather(ssc.textFileStream(landing, { follow: true }).tryMap(refuse));
  const log = join(landing, "app.log");
  appendFileSync(log, "a\nbad\n");
  await ssc.start();
  await advance(2000);
  appendFileSync(log, "c\nbad\n");
  await advance(2000);
  expect(placesOf(letters())).toEqual([
    [log, 2],
    [log, 4],
  ]);
});

test("a letter has no place after a shuffle or a window", async () => {
  const { ssc, landing, deliver, letters } = streamIn(tempDir());
  const lines = ssc.textFileStream(landing);
  for (const moved of [lines.repartition(2), lines.window("1s")]) gather(moved.tryMap(refuse));
  deliver("a", "a\nbad\n");
  await ssc.runOnce();
  expect(placesOf(letters())).toEqual([
    [undefined, undefined],
    [undefined, undefined],
  ]);
});

const picky = (chunks, task) => {
  for (const line of [...chunks].flat())
    if (line === "bad") task.deadLetter({ origin: task.step, reason: "no", text: line });
};

test.each([
  [
    "a file output",
    (lines, root) => lines.map((line) => (line === "bad" ? new WeakMap() : line)).saveAsJsonFiles(join(root, "out/a")),
  ],
  ["a sink", (lines) => lines.saveTo({ description: "picky", write: (data) => writePartitions(data, picky) })],
  [
    "the time function",
    (lines) =>
      gather(
        lines
          .keyBy(() => 1)
          .eventTimeWindows({ time: (line) => refuse(line).length, size: "1s" })
          .count(),
      ),
  ],
])("what %s rejects has its line", async (_, build) => {
  const root = tempDir();
  const { ssc, landing, deliver, letters } = streamIn(root);
  build(ssc.textFileStream(landing), root);
  deliver("a", "a\nbad\nc\nbad\n");
  await ssc.runOnce();
  expect(placesOf(letters())).toEqual([2, 4].map((line) => [join(landing, "a"), line]));
});

sweep.each([
  ["does not fit the columns", '{"n":1}\n{"n":2}\n{"n":"x"}\n', "SELECT n FROM batch", { schema: "n INT" }],
  [
    "does not fit the inferred columns",
    `{"n":1}\n{"n":2}\n{"n":{"a":1}}\n${'{"n":3}\n'.repeat(50)}`,
    "SELECT n + 1 FROM batch",
    {},
  ],
  ["fails the query", '{"n":"1"}\n{"n":"2"}\n{"n":"x"}\n', "SELECT CAST(n AS INT) FROM batch", {}],
])("a record that %s has its line", async (_, text, query, options) => {
  const { ssc, landing, deliver, letters } = streamIn(tempDir());
  gather(ssc.jsonFileStream(landing, { name: "in" }).sql(query, options));
  deliver("a.jsonl", text);
  await ssc.runOnce();
  expect(letters()).toMatchObject([{ file: join(landing, "a.jsonl"), line: 3, source: "in" }]);
});

test.each([
  ["updateStateByKey", (pairs) => pairs.updateStateByKey(refuse), "The key: 'k'"],
  ["mapWithState", (pairs) => pairs.mapWithState((_, value) => refuse(value)), "The record: [ 'k', 'bad' ]"],
  [
    "an event-time reducer",
    (pairs) => pairs.eventTimeWindows({ time: () => 5, size: "1s" }).reduce((a, b) => refuse(a + b)),
    "The record: [ 'k', ",
  ],
])("the error of %s names the key", async (_, build, shown) => {
  const { ssc } = streamIn(tempDir());
  gather(
    build(
      ssc.queueStream([
        [
          ["k", "a"],
          ["k", "bad"],
        ],
      ]),
    ),
  );
  await expect(ssc.runOnce()).rejects.toThrow(shown);
});

test("a letter keeps its line where a search skips lines that have origins", async () => {
  const { ssc, landing, deliver, letters } = streamIn(tempDir());
  const lines = ssc.textFileStream(landing, { withOrigin: true });
  gather(lines.filter(({ value }) => value.includes("bad")).tryMap(({ value }) => refuse(value)));
  deliver("a", `${"fine\n".repeat(5000)}bad\n`);
  await ssc.runOnce();
  expect(placesOf(letters())).toEqual([[join(landing, "a"), 5001]]);
});
