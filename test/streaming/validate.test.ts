import { once } from "node:events";
import { appendFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { describe, expect, test } from "@jest/globals";
import { scan, union } from "millrace/connectors";
import * as v from "valibot";
import { container, long } from "../formats/avro-files.js";
import { managed } from "../../test/sources/sockets.js";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { gather, recordsOf, sc, scriptedSource, streamIn } from "./support.js";

const Positive = v.pipe(v.unknown(), v.transform(Number), v.minValue(1, "too small"));
const Row = v.object({ n: Positive });

test("a growing file's bad rows are counted dead letters with their lines, also where a restart adds validate", async () => {
  const root = tempDir();
  const options = { checkpoint: join(root, "state") };
  const log = join(root, "landing", "app.csv");
  const first = streamIn(root, options);
  const before = gather(first.ssc.csvFileStream(first.landing, { follow: true }));
  appendFileSync(log, 'n,note\n0,"two\nlines"\n');
  await first.ssc.runOnce();
  expect(recordsOf(before)).toEqual([{ n: "0", note: "two\nlines" }]);

  const { ssc, landing, advance, letters, completed } = streamIn(root, { ...options, startTime: 10_000 });
  const after = gather(ssc.csvFileStream(landing, { follow: true, validate: Row }));
  await ssc.start();
  for (const rows of ["1,a\n-1,b\n", '-2,"c\nd"\n2,e\n']) {
    appendFileSync(log, rows);
    await advance(2000);
  }
  expect(recordsOf(after)).toEqual([{ n: 1 }, { n: 2 }]);
  const reason = "it fails validation (n: too small)";
  expect(letters()).toMatchObject([
    { origin: `${log}:5`, reason, text: "-1,b" },
    { origin: `${log}:6`, reason, text: '-2,"c\nd"' },
  ]);
  const busy = completed().filter(({ numRecords }) => numRecords > 0);
  expect(busy).toMatchObject(Array(2).fill({ numRecords: 1, numBadRecords: 1 }));
});

test("an Avro record and a message that fail are dead letters", async () => {
  const { ssc, landing, deliver, letters } = streamIn(tempDir());
  const numbers = gather(ssc.avroFileStream(landing, { glob: "*.avro", validate: Positive }));
  const validate = v.object({ subject: v.literal("wanted") });
  const mail = gather(ssc.mailStream(landing, { glob: "*.eml", name: "mail", fields: ["subject"], validate }));
  deliver("a.avro", container("int", [[2, Buffer.concat([long(5), long(0)])]]));
  deliver("a.eml", "From: a@b\nDate: 1 Jan 2024 00:00 +0000\nSubject: other\n\nx\n");
  await ssc.runOnce();
  expect([recordsOf(numbers), recordsOf(mail)]).toEqual([[5], []]);
  expect(letters()).toMatchObject([
    { origin: `${landing}/a.avro at record 2`, text: "0" },
    { origin: `${landing}/a.eml`, text: '{"subject":"other"}' },
  ]);
});

test("a socket's lines are validated", async () => {
  const { ssc, letters } = streamIn(tempDir());
  const server = ssc.socketServerStream({ port: 0, validate: v.pipe(v.string(), v.parseJson(), Row) });
  const batches = gather(server);
  await ssc.start();
  await once(managed(connect(server.address())).end('{"n":"4"}\n{"n":0}\nno\n').resume(), "close");
  await ssc.stop();
  expect(recordsOf(batches)).toEqual([{ n: 4 }]);
  expect(letters().map(({ text }) => text)).toEqual(['{"n":0}', "no"]);
});

sweep("a query does not read past the validator", async () => {
  const { ssc, landing, deliver, letters } = streamIn(tempDir());
  const sums = gather(ssc.jsonFileStream(landing, { validate: Row }).sql("SELECT sum(n) AS total FROM batch"));
  deliver("a.jsonl", `${'{"n":1}\n'.repeat(5000)}{"n":-7}\n`);
  await ssc.runOnce();
  expect(Number(recordsOf(sums)[0].total)).toBe(5000);
  expect(letters()).toMatchObject([{ origin: `${landing}/a.jsonl:5001` }]);
});

describe("a custom source", () => {
  async function run(read, validate) {
    const { ssc, advance, letters, completed } = streamIn(tempDir());
    const batches = gather(ssc.sourceStream({ ...scriptedSource(sc, [[]]), read }, { validate }));
    await ssc.start();
    await advance(1000);
    return { records: recordsOf(batches), letters: letters(), count: completed()[0].numRecords };
  }
  function* inChunks(records) {
    for (const record of records) yield [record];
  }

  test.each([
    ["an RDD", () => sc.parallelize(["1", "0", "2"], 1)],
    ["a union", () => union([["1", "0", "2"]], 1)],
    ["a scan", () => scan([["1", "0", "2"]], inChunks)],
  ])("that returns %s needs no code for validate", async (_, read) => {
    expect(await run(read, Positive)).toMatchObject({
      records: [1, 2],
      letters: [{ origin: expect.stringMatching(/^sourceStream .*, partition 0, record 2$/), text: "0" }],
      count: 2,
    });
  });

  test("may name its records, and have one field checked", async () => {
    const messages = ["1", null, "0", "2"].map((body, id) => ({ id, body }));
    const options = { originOf: ({ id }) => `message ${id}`, validatedField: "body" };
    expect(await run(() => scan([messages], (all) => [all], options), Positive)).toMatchObject({
      records: [
        { id: 0, body: 1 },
        { id: 1, body: null },
        { id: 3, body: 2 },
      ],
      letters: [{ origin: "message 2", reason: "it fails validation (too small)", text: "0" }],
    });
    expect(() => scan([], inChunks, { origin: String })).toThrow('Did you mean "originOf"?');
  });
});
