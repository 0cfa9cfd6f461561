// What needs no broker. test/services has the rest.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { Context, StreamingContext } from "millrace";
import { takeOffsets, offsetCountOf, offsetRangesOf } from "../../sources/kafka/range.js";
import { batchesOf } from "../../sources/kafka/client/batches.js";
import { encodeBatch } from "../../sinks/kafka/encode-batch.js";
import { loadLibrary } from "../../sources/kafka/client/library.js";
import { toProducerRecord } from "../../sinks/kafka/messages.js";
import { checkResponse } from "../../sources/kafka/client/protocol/errors.js";
import { int16, struct, structs } from "../../sources/kafka/client/protocol/types.js";
import { clientConfigOf } from "../../sources/kafka/client/options.js";
import { clientConfigAt, locationOf } from "../../sources/kafka/location.js";
import { RecordDecoder } from "../../sources/kafka/records.js";
import { freePort, millrace } from "../cli/millrace.js";
import { tempDir } from "../support/files.js";

const stream = () => new StreamingContext(new Context({ master: "local" }));
const brokers = "127.0.0.1:9092";

test("a batch's share of a backlog is exact, and within each partition", () => {
  const spans = fc.array(fc.tuple(fc.nat(), fc.nat(1000)), { minLength: 1, maxLength: 8 });
  const property = fc.property(spans, fc.integer({ min: 1, max: 3000 }), (partitions, maxOffsets) => {
    const backlog = [
      {
        name: "t",
        id: "",
        from: partitions.map(([from]) => from),
        until: partitions.map(([from, count]) => from + count),
      },
    ];
    const head = takeOffsets(backlog, maxOffsets);
    expect(offsetCountOf(head)).toBe(Math.min(maxOffsets, offsetCountOf(backlog)));
    expect(
      offsetRangesOf(head).filter(({ from, until, partition }) => until < from || until > backlog[0].until[partition]),
    ).toEqual([]);
  });
  fc.assert(property, { seed: 10, numRuns: 500 });
});

async function batchOf(values: string[]) {
  const { createRecordsBatch } = await loadLibrary();
  // The second record is older than the first, by nearly all that the client can write.
  const records = values.map((value, at) => ({
    topic: "t",
    key: Buffer.from("k"),
    value: Buffer.from(value),
    timestamp: at === 0 ? 2n ** 31n : 7n,
  }));
  return Buffer.from(createRecordsBatch(records).buffer);
}

test("a slice takes its own part of a batch, and a batch that is cut short waits for the next fetch", async () => {
  const bytes = await batchOf(["a", "é", "", "d"]);
  const batches = [...batchesOf({ bytes: Buffer.concat([bytes, bytes.subarray(0, -1)]), aborted: [] }, "here")];
  const decoder = new RecordDecoder({ topic: "t", partition: 2 }, { keyFormat: "text", valueFormat: "text" }, null);
  const common = { key: "k", topic: "t", partition: 2, timestamp: 7, headers: [] };
  expect(batches.map((batch) => decoder.decode(batch, 1, 3))).toEqual([
    [
      { ...common, value: "é", offset: 1 },
      { ...common, value: "", offset: 2 },
    ],
  ]);
});

test("a batch gives back what was put in, with nulls, and with times that are decades apart", async () => {
  await loadLibrary();
  const field = fc.option(fc.string({ unit: "grapheme", maxLength: 200 }));
  const time = fc.integer({ min: -1, max: 2 ** 45 });
  const messages = fc.array(fc.tuple(field, field, time, fc.array(fc.tuple(fc.string(), field))), { minLength: 1 });
  const decoder = new RecordDecoder({}, { keyFormat: "text", valueFormat: "text" }, null);
  const property = fc.property(messages, fc.constantFrom("none", "gzip", "snappy", "lz4"), (given, compression) => {
    const bytes = encodeBatch(given, compression, { producerId: 1n, producerEpoch: 0, sequence: 0, nowMs: 0 });
    const [batch] = batchesOf({ bytes, aborted: [] }, "here");
    const read = decoder
      .decode(batch, 0, Infinity)
      .map(({ key, value, timestamp, headers }) => [
        key,
        value,
        timestamp,
        headers.map((header) => [header.key, header.value?.toString() ?? null]),
      ]);
    expect(read).toEqual(given);
  });
  fc.assert(property, { seed: 14, numRuns: 200 });
});

test("tagged fields are passed over, and an error code is named even if it is new", async () => {
  const { Reader } = await loadLibrary();
  const type = struct({ parts: structs({ errorCode: int16 }), last: int16 });
  // Two parts. The first has two tagged fields, and the error that says only that it was not tried.
  const bytes = Buffer.from("03" + "0037" + "02" + "0002aaaa" + "0701bb" + "03e7" + "00" + "0005" + "00", "hex");
  const response = type.read(Reader.from(bytes), { version: 0, isFlexible: true });
  expect(response).toEqual({ parts: [{ errorCode: 55 }, { errorCode: 999 }], last: 5 });
  expect(() => checkResponse(response)).toThrow(expect.objectContaining({ id: "error 999", canRetry: false }));
});

test("a damaged batch is an error", async () => {
  const bytes = await batchOf(["abc"]);
  bytes[bytes.length - 2] ^= 1;
  expect(() => [...batchesOf({ bytes, aborted: [] }, "partition 0 of t")]).toThrow(
    "offset 0 of partition 0 of t fails its CRC",
  );
});

test("what is not a message is refused, and not written as its string form", () => {
  expect(toProducerRecord(["word", 3])).toEqual(["word", "3", null, []]);
  for (const record of [
    { name: "ada", value: 1 },
    ["key", { a: 1 }],
    [1, 2, 3],
    null,
    undefined,
    { value: "v", headers: { a: "b" } },
  ]) {
    expect(() => toProducerRecord(record)).toThrow("as with JSON.stringify");
  }
});

test.each([
  [{ topic: "t" }, 'Did you mean "topics"?'],
  [{ topics: "t", tls: { ca: "certs/ca.pem" } }, "The ca of tls must be PEM text"],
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
  const readerSettings = new Context({ master: "local" }).kafkaRDD({ brokers: absent, topics: "t", retryFor: 0 });
  await expect(readerSettings).rejects.toThrow(`Cannot read t at ${absent}: connect ECONNREFUSED`);
});

test.each([
  [["--kafka", brokers], "--kafka needs --topic"],
  [["--dir", "in", "--group", "g"], "are for --kafka"],
  [["--kafka", brokers, "--topic", "t", "--format", "csv"], "Name its columns with --schema"],
])("millrace stream refuses %j", async (flags, message) => {
  expect(await millrace(["stream", ...flags])).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});

test("a location has no key, and a command takes the client's certificate from a file", () => {
  const pem = (kind: string, body: string) => `-----BEGIN ${kind}-----\n${body}\n-----END ${kind}-----`;
  const [authority, cert, key] = [pem("CERTIFICATE", "Y2E="), pem("CERTIFICATE", "bWU="), pem("PRIVATE KEY", "a2V5")];
  const location = locationOf(clientConfigOf({ brokers, tls: { ca: `${key}\n${authority}`, cert, key } }));
  expect(location.tls).toEqual({ ca: authority, isMutual: true });
  expect(() => clientConfigAt(location, {})).toThrow("Set MILLRACE_KAFKA_CLIENT_PEM");
  const env = { MILLRACE_KAFKA_CLIENT_PEM: join(tempDir(), "client.pem") };
  expect(() => clientConfigAt(location, env)).toThrow(/MILLRACE_KAFKA_CLIENT_PEM names: ENOENT/);
  writeFileSync(env.MILLRACE_KAFKA_CLIENT_PEM, cert + key);
  expect(clientConfigAt(location, env).tls).toMatchObject({ ca: authority, cert: cert + key, key: cert + key });
});
