import { readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "@jest/globals";
import fc from "fast-check";
import { StreamingContext } from "millrace";
import {
  attachmentStats,
  folderStats,
  MAIL_RECORD_SCHEMA,
  type MailRecord,
  mailVolume,
  threadStats,
  topPairs,
  topSenders,
  topWords,
} from "millrace/mail";
import { describeWithSharedData, sharedData, tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { mailOf, sc } from "./support.js";

const ANALYSES = [topWords, folderStats, topSenders, topPairs, mailVolume, attachmentStats, threadStats];

test("words are in lower case, in any script, less stop words", async () => {
  const mail = mailOf([{ body: "The Wheel, the wheel's café!" }, { body: "-- wheel_2 Café\r\nмельница" }]);
  expect(await topWords(mail)).toEqual([
    { word: "café", count: 2 },
    { word: "wheel", count: 2 },
    { word: "wheel_2", count: 1 },
    { word: "мельница", count: 1 },
  ]);
  expect(await topWords(mail, { top: 1, stopWords: ["CAFÉ"] })).toEqual([{ word: "the", count: 2 }]);
  await expect(topWords(mail, { stopWords: "the" })).rejects.toThrow("must be an array or a Set");
  await expect(topWords(mail, { tpo: 1 } as never)).rejects.toThrow('Did you mean "top"?');
});

test("folders are counted once each, in steps of 25", async () => {
  const filed = (UserName: string, count: number) =>
    Array.from({ length: 2 * count }, (_, at) => ({ mailFields: { UserName, FolderName: `f${at % count}` } }));
  expect(
    await folderStats(mailOf([...filed("c", 75), ...filed("a", 24), ...filed("b", 75), ...filed("d", 26), {}])),
  ).toEqual({
    stats: { count: 4, mean: 50, stdev: expect.closeTo(Math.sqrt(625.5), 9), min: 24, max: 75 },
    histogram: [1, 1, 0, 2].map((users, step) => ({ from: 25 * step, to: 25 * step + 25, users })),
    top: { user: "b", folders: 75 },
  });
});

test("senders and pairs ignore case, and a recipient counts once for a message", async () => {
  const mail = mailOf([
    { from: "Ada@x", to: ["bo@x"], cc: ["BO@x", "cy@x"] },
    { from: "ada@x", bcc: ["bo@x"] },
    { from: "bo@x" },
  ]);
  expect(await topSenders(mail)).toEqual([
    { sender: "ada@x", count: 2 },
    { sender: "bo@x", count: 1 },
  ]);
  expect(await topPairs(mail)).toEqual([
    { from: "ada@x", to: "bo@x", count: 2 },
    { from: "ada@x", to: "cy@x", count: 1 },
  ]);
});

test("volume is in UTC, with undated mail apart", async () => {
  const times = [Date.UTC(2002, 0), Date.UTC(2002, 0) - 1, Date.UTC(2001, 11), 0, 2 ** 53 - 1];
  const mail = mailOf(times.map((dateUtcEpoch) => ({ dateUtcEpoch })));
  expect(await mailVolume(mail)).toEqual({
    periods: [
      { period: "2001-12", count: 2 },
      { period: "2002-01", count: 1 },
    ],
    undated: 2,
  });
  const days = (await mailVolume(mail, { by: "day" })).periods.map(({ period }) => period);
  expect(days).toEqual(["2001-12-01", "2001-12-31", "2002-01-01"]);
});

test("the totals of attachments cover the types that are not listed", async () => {
  const file = (fileName: string, mimeType: string, size: number) => ({
    fileName,
    mimeType,
    size,
    data: Buffer.alloc(size),
  });
  const mail = mailOf([
    { attachments: [file("a", "text/csv", 1), file("b", "image/png", 9)] },
    { attachments: [file("c", "TEXT/CSV", 2)] },
    {},
  ]);
  expect(await attachmentStats(mail, { top: 1 })).toEqual({
    count: 3,
    bytes: 12,
    types: [{ mimeType: "text/csv", count: 2, bytes: 3 }],
    largest: [{ fileName: "b", mimeType: "image/png", bytes: 9 }],
  });
});

describe("threads", () => {
  const post = (id: string, parent?: string, more = {}) => ({
    from: `${id}@x`,
    subject: id,
    mailFields: { "Message-ID": `<${id}>`, ...(parent && { "In-Reply-To": `<${parent}>` }), ...more },
  });
  const sizesOf = async (messages: Partial<MailRecord>[]) =>
    (await threadStats(mailOf(messages))).longest.map(({ subject, messages }) => [subject, messages]);

  test("copies in several folders count once", async () => {
    const first = { ...post("z"), dateUtcEpoch: 5000 };
    expect(await threadStats(mailOf([post("b", "z"), first, post("b"), post("b", "z"), first, post("alone")]))).toEqual(
      {
        replies: [{ from: "b@x", to: "z@x", count: 1 }],
        longest: [{ subject: "z", from: "z@x", messageId: "<z>", started: "1970-01-01T00:00:05.000Z", messages: 2 }],
      },
    );
  });

  test("a missing parent still joins its replies, and References bridge the gap", async () => {
    const orphans = [post("a", "lost"), post("b", "lost"), post("c", "other")];
    expect(await sizesOf(orphans)).toEqual([["a", 2]]);
    expect((await threadStats(mailOf(orphans))).replies).toEqual([]);
    expect(await sizesOf([post("root"), post("a", undefined, { references: "<root>\n <lost>" })])).toEqual([
      ["root", 2],
    ]);
  });

  test("a cycle is one thread, and a reply to itself is none", async () => {
    const cycle = [post("a", "b"), post("b", "c"), post("c", "a"), post("tail", "c"), post("self", "self")];
    expect(await sizesOf(cycle)).toEqual([["a", 4]]);
    expect((await threadStats(mailOf(cycle))).replies).toHaveLength(4);
  });

  test("IDs are found in prose and without brackets, and messages with none stay apart", async () => {
    const prose = { "In-Reply-To": "Message from Ada <ada@x> of Monday <a>" };
    expect(
      await sizesOf([post("a"), post("b", undefined, prose), { mailFields: { "In-Reply-To": "b" } }, {}, {}]),
    ).toEqual([["a", 3]]);
  });

  sweep("a chain may be very long", async () => {
    const chain = Array.from({ length: 20_000 }, (_, at) => post(`m${at}`, at > 0 ? `m${at - 1}` : undefined));
    expect(await sizesOf(chain)).toEqual([["m0", 20_000]]);
  });

  test("the order and the partitions of the messages do not matter", async () => {
    const id = fc.constantFrom(..."abcdefghijkl");
    for (const links of fc.sample(fc.array(fc.tuple(id, fc.option(id, { nil: undefined }))), { seed: 2, numRuns: 8 })) {
      const messages = links.map(([child, parent]) => post(child, parent));
      expect(await threadStats(mailOf(messages.toReversed(), 4))).toEqual(await threadStats(mailOf(messages, 1)));
    }
  });
});

test("each job gives for a stream's batch what it gives for the same RDD, also for an empty one", async () => {
  const mailFields = { UserName: "ada", FolderName: "inbox", "In-Reply-To": "<a>" };
  const mail = mailOf(["ada@x", "bo@x"].map((from) => ({ from, to: ["cy@x"], body: "flour", mailFields })));
  const [landing, out] = [tempDir(), tempDir()];
  await mail.saveAsAvroFile(join(landing, "first"), { schema: MAIL_RECORD_SCHEMA });
  expect(readdirSync(join(landing, "first"))).toEqual([
    "_SUCCESS",
    ...[0, 1, 2].map((part) => `part-0000${part}.avro`),
  ]);

  const ssc = new StreamingContext(sc, { batchInterval: "20ms" });
  const stream = ssc.avroFileStream<MailRecord>(landing, { recursive: true });
  const results: unknown[] = [];
  stream.foreachRDD(async (batch) => void results.push(await Promise.all(ANALYSES.map((analyse) => analyse(batch)))));
  stream.saveAsAvroFiles(join(out, "mail"), { schema: MAIL_RECORD_SCHEMA, codec: "zstandard" });
  await ssc.runOnce();
  expect(results[0]).toEqual(await Promise.all(ANALYSES.map((analyse) => analyse(mail))));
  // A stream takes files oldest first, and the parts were written side by side.
  const saved = sc.avroFile<MailRecord>(out).sortBy(({ from }) => from);
  expect(await saved.collect()).toEqual(await mail.collect());

  expect(await Promise.all(ANALYSES.map((analyse) => analyse(sc.emptyRDD())))).toEqual([
    [],
    { stats: { count: 0, mean: 0, stdev: 0, min: 0, max: 0 }, histogram: [], top: null },
    [],
    [],
    { periods: [], undated: 0 },
    { count: 0, bytes: 0, types: [], largest: [] },
    { replies: [], longest: [] },
  ]);
});

describeWithSharedData("the Enron sample", () => {
  test("gives only the headers that are asked for, from the tree and from Avro", async () => {
    const [tree, avro] = [sharedData("enron", "maildir"), join(tempDir(), "avro")];
    await sc.mailFile(tree).saveAsAvroFile(avro, { schema: MAIL_RECORD_SCHEMA });
    for (const path of [tree, avro]) {
      const mail = sc.mailFile(path, { fields: ["mailFields"], headers: ["UserName", "Absent"] });
      expect(await mail.first()).toEqual({ mailFields: { UserName: "allen-p" } });
    }
  });

  sweep("gives its figures from the tree and from Avro, cached or not", async () => {
    const [tree, avro] = [sharedData("enron", "maildir"), join(tempDir(), "avro")];
    await sc.mailFile(tree).saveAsAvroFile(avro, { schema: MAIL_RECORD_SCHEMA });
    for (const mail of [sc.mailFile(tree), sc.mailFile(avro), sc.avroFile<MailRecord>(avro, 5)]) {
      // Without the cache, then filling it, then from it.
      for (const run of [0, 1, 2]) {
        expect(await folderStats(run === 0 ? mail : mail.cache())).toEqual({
          stats: { count: 4, mean: 11, stdev: expect.closeTo(2.236068, 6), min: 8, max: 14 },
          histogram: [{ from: 0, to: 25, users: 4 }],
          top: { user: "arora-h", folders: 14 },
        });
      }
    }
  });
});
