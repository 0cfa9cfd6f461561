// What needs no broker. test/services has the rest.
import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { Context, StreamingContext } from "millrace";
import { headOf, offsetCountOf, slicesOf } from "../../sources/kafka/range.js";
import { batchesOf } from "../../src/kafka/batches.js";
import { loadLibrary } from "../../src/kafka/library.js";
import { outgoingOf } from "../../src/kafka/messages.js";
import { RecordDecoder } from "../../src/kafka/records.js";
import { freePort, millrace } from "../cli/millrace.js";

const stream = () => new StreamingContext(new Context({ master: "local" }));
const brokers = "127.0.0.1:9092";

test("a batch's share of a backlog is exact, and within each partition", () => {
  const spans = fc.array(fc.tuple(fc.nat(), fc.nat(1000)), { minLength: 1, maxLength: 8 });
  const property = fc.property(spans, fc.integer({ min: 1, max: 3000 }), (partitions, most) => {
    const backlog = [
      {
        name: "t",
        id: "",
        from: partitions.map(([from]) => from),
        until: partitions.map(([from, count]) => from + count),
      },
    ];
    const head = headOf(backlog, most);
    expect(offsetCountOf(head)).toBe(Math.min(most, offsetCountOf(backlog)));
    expect(
      slicesOf(head).filter(({ from, until, partition }) => until < from || until > backlog[0].until[partition]),
    ).toEqual([]);
  });
  fc.assert(property, { seed: 10, numRuns: 500 });
});

async function batchOf(values: string[]) {
  const { createRecordsBatch } = await loadLibrary();
  // The second record is older than the first, by nearly all that the client can write.
  const records = values.map((value, at) => ({
    topic: "t",
    value: Buffer.from(value),
    timestamp: at === 0 ? 2n ** 31n : 7n,
  }));
  return Buffer.from(createRecordsBatch(records).buffer);
}

test("a slice takes its own part of a batch, and a batch that is cut short waits for the next fetch", async () => {
  const bytes = await batchOf(["a", "é", "", "d"]);
  const batches = [...batchesOf({ bytes: Buffer.concat([bytes, bytes.subarray(0, -1)]), aborted: [] }, "here")];
  const decoder = new RecordDecoder(
    { topic: "t", partition: 2, until: 3 },
    { keyFormat: "text", valueFormat: "text" },
    null,
  );
  const common = { key: null, topic: "t", partition: 2, timestamp: 7, headers: [] };
  expect(batches.map((batch) => decoder.decode(batch, 1))).toEqual([
    [
      { ...common, value: "é", offset: 1 },
      { ...common, value: "", offset: 2 },
    ],
  ]);
});

test("a damaged batch is an error", async () => {
  const bytes = await batchOf(["abc"]);
  bytes[bytes.length - 2] ^= 1;
  expect(() => [...batchesOf({ bytes, aborted: [] }, "partition 0 of t")]).toThrow(
    "offset 0 of partition 0 of t fails its CRC",
  );
});

test("what is not a message is refused, and not written as its string form", () => {
  expect(outgoingOf(["word", 3])).toEqual(["word", "3", null, []]);
  for (const record of [
    { name: "ada", value: 1 },
    ["key", { a: 1 }],
    [1, 2, 3],
    null,
    undefined,
    { value: "v", headers: { a: "b" } },
  ]) {
    expect(() => outgoingOf(record)).toThrow("as with JSON.stringify");
  }
});

test.each([
  [{ topic: "t" }, 'Did you mean "topics"?'],
  [{ topics: [] }, "topics must be a name or a list"],
  [{ topics: "a b" }, "A topic's name has letters"],
  [{ topics: "t", startingOffsets: { other: [0] } }, 'startingOffsets must be "earliest"'],
  [
    { topics: "t", brokers: "kafka://ada:hunter2@host" },
    /^Write each of brokers as host:port, with no scheme or login\. Those go in tls and sasl\.$/,
  ],
  [
    { topics: "t", sasl: { mechanism: "GSSAPI", username: "ada", password: "x" } },
    "The mechanism of sasl must be one of",
  ],
])("kafkaStream refuses %j", (options, message) => {
  expect(() => stream().kafkaStream({ brokers, ...options } as never)).toThrow(message);
});

test("two outputs to one topic need names of their own", () => {
  const lines = stream().queueStream([["a"]]);
  lines.saveToKafka({ brokers, topic: "t" });
  expect(() => lines.saveToKafka({ brokers, topic: "t" })).toThrow("Give each its own transactionalId");
  lines.saveToKafka({ brokers, topic: "t", transactionalId: "second" });
});

test("brokers that are not there are named", async () => {
  const absent = `127.0.0.1:${await freePort()}`;
  const reading = new Context({ master: "local" }).kafkaRDD({ brokers: absent, topics: "t", retryFor: 0 });
  await expect(reading).rejects.toThrow(`Cannot read t at ${absent}: connect ECONNREFUSED`);
});

test.each([
  [["--kafka", brokers], "--kafka needs --topic"],
  [["--dir", "in", "--group", "g"], "are for --kafka"],
  [["--kafka", brokers, "--topic", "t", "--format", "csv"], "Name its columns with --schema"],
])("millrace stream refuses %j", async (flags, message) => {
  expect(await millrace(["stream", ...flags])).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});
