import { once } from "node:events";
import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { dirname, join } from "node:path";
import { expect, test } from "@jest/globals";
import { scan } from "millrace/connectors";
import { gather, recordsOf, sc } from "../streaming/support.js";
import { sweep } from "../support/sweep.js";
import { site, whys } from "./support.js";

const passing = (isGood) => ({
  "~standard": {
    version: 1,
    vendor: "test",
    validate: (value) => (isGood(value) ? { value } : { issues: [{ message: "no" }] }),
  },
});
const isLong = passing((value) => value.length >= 3);
const isPositive = passing(({ n }) => n > 0);

const json = (ssc, landing) => ssc.jsonFileStream(landing);

test("an edited letter goes in once, and identical lines are letters of their own", async () => {
  const s = site();
  s.deliver("a.jsonl", '{"n":1}\n{"n":\n{"n":3}\n{"n":\n');
  await s.run(json);
  expect(new Set(s.latest().map(({ id }) => id)).size).toBe(2);
  s.edit(() => ({ text: '{"n":2}' }));
  expect((await s.redrive([], { dryRun: true })).queued).toHaveLength(2);
  expect((await s.run(json)).records).toEqual([[]]);
  expect((await s.redrive()).queued).toHaveLength(2);
  expect(await s.redrive()).toMatchObject({ queued: [], waiting: 2 });
  const { records, batches } = await s.run(json);
  expect(records).toEqual([[{ n: 2 }, { n: 2 }]]);
  expect(batches).toMatchObject([{ numRecords: 2, numRedrivenLetters: 2, numBadRecords: 0 }]);
  expect(await s.redrive()).toMatchObject({ queued: [], taken: 2, refused: [] });
  expect((await s.run(json)).records).toEqual([[]]);
});

test("a running stream takes letters in its next batch, and one that fails again keeps its place", async () => {
  const s = site();
  const { ssc, advance, deliver } = s.open();
  const batches = gather(json(ssc, s.landing));
  deliver("a.jsonl", '{"n":1}\n{"n":\n');
  await ssc.start();
  await advance(3000);
  const [first] = s.latest();
  await s.redrive();
  await advance(1000);
  const [second] = s.latest();
  expect(second).toMatchObject({ origin: first.origin, text: first.text, source: first.source });
  expect(second.id).not.toBe(first.id);
  s.edit(() => ({ text: '{\n  "n": 2\n}' }));
  expect(await s.redrive()).toMatchObject({ queued: [{ id: second.id }], taken: 1 });
  await advance(1000);
  expect(recordsOf(batches)).toEqual([{ n: 1 }, { n: 2 }]);
});

sweep("a CSV letter keeps its own file's header, dialect and notation", async () => {
  const s = site();
  const job = (ssc, landing) => ssc.csvFileStream(landing, { schema: { amount: "number" } });
  s.deliver("a.csv", 'name,amount,\nann,1,x\n"b,\nob",oops,y\n');
  s.deliver("b.csv", "\uFEFFMonthly report\n\namount;name\r\n1.234,5;cy\r\n2,25;di\r\n?;ed\r\n");
  await s.run(job);
  expect(s.latest().map(({ header }) => header)).toEqual(["name,amount,", "amount;name"]);
  for (const name of ["a.csv", "b.csv"]) rmSync(join(s.landing, name));
  await s.redrive();
  await s.run(job);
  s.edit(({ text }) => ({ text: text.replace("oops", "2").replace("?", "1.500") }));
  await s.redrive();
  expect((await s.run(job)).records).toEqual([
    [
      { amount: 1500, name: "ed" },
      { name: "b,\nob", amount: 2, _c2: "y" },
    ],
  ]);
});

sweep.each([
  ["textFileStream", {}, "abc\n\nab\n", isLong, ["", "ab"]],
  ["csvFileStream", { header: false }, "a\tb\tc\nd,e\tf\n", isLong, [["d,e", "f"]]],
  ["jsonFileStream", {}, '[{"n":1},\n {"n":\n -1}]', isPositive, [{ n: -1 }]],
  ["jsonFileStream", { recordPath: "data" }, '{"data":[{"n":-1}]}', isPositive, [{ n: -1 }]],
])(
  "what validate rejected in %s %j goes in once the schema allows it",
  async (method, options, text, validate, wanted) => {
    const s = site();
    s.deliver("data", text);
    const job = (more) => (ssc, landing) => ssc[method](landing, { ...options, ...more });
    await s.run(job({ validate }));
    await s.redrive();
    expect((await s.run(job({ validate }))).batches).toMatchObject([{ numBadRecords: wanted.length }]);
    await s.redrive();
    expect((await s.run(job({}))).records).toEqual([wanted]);
  },
);

sweep("an Avro record keeps its types through an edit", async () => {
  const s = site();
  const at = new Date(5000);
  const fields = [
    { name: "n", type: "int" },
    { name: "at", type: { type: "long", logicalType: "timestamp-millis" } },
    { name: "raw", type: "bytes" },
  ];
  await sc
    .parallelize([{ n: -1, at, raw: Buffer.from("x") }], 1)
    .saveAsAvroFile(join(s.root, "avro"), { schema: { type: "record", name: "R", fields } });
  cpSync(join(s.root, "avro", "part-00000.avro"), join(s.landing, "a.avro"));
  const job = (ssc, landing) =>
    ssc.avroFileStream(landing, { validate: isPositive }).map(({ n, at, raw }) => [n, at.getTime(), raw.toString()]);
  await s.run(job);
  s.edit(({ text }) => ({ text: text.replace("-1", "1") }));
  await s.redrive();
  expect((await s.run(job)).records).toEqual([[[1, 5000, "x"]]]);
});

sweep("a message whose value failed keeps its other fields, as Kafka's do", async () => {
  const s = site();
  const job = (ssc) => {
    let isRead = false;
    const source = {
      description: "topic",
      start: ({ recovered }) => void (isRead = recovered.committed.length > 0),
      nextRange: () => (isRead ? undefined : ((isRead = true), 0)),
      read: () => scan([0], () => [[{ key: Buffer.from("k"), value: "no", offset: 7 }]], { validatedField: "value" }),
    };
    return ssc.sourceStream(source, { validate: isLong }).map(({ key, value, offset }) => `${key} ${value} ${offset}`);
  };
  await s.run(job);
  s.edit(() => ({ text: "yes" }));
  await s.redrive();
  expect((await s.run(job)).records).toEqual([["k yes 7"]]);
});

sweep.each([
  ["jsonFileStream", '{"n":1,"s":"é"}\r\n{"n":?}\r\n{"n":0}\r\n{"n":?}\r\n'],
  ["jsonFileStream", '[{"n":1,"s":"é"}, {"n":?},\n {"n":0}, {"n":?}]'],
  ["csvFileStream", "\uFEFFn,s\n1,é\n?\n0,b\n?\n"],
])("with withOrigin, the letters of %s %j get their first origins", async (method, text) => {
  const s = site();
  s.deliver("a", text);
  const job = (ssc, landing) =>
    ssc[method](landing, { withOrigin: true, validate: isPositive }).map(({ origin }) => origin);
  const [[first]] = (await s.run(job)).records;
  await s.redrive();
  await s.run(job);
  s.edit(() => ({ text: method === "csvFileStream" ? "2,b" : '{"n":2}' }));
  await s.redrive();
  const offsets = [...text.matchAll(/(\{"n":)?[?0]/g)].map(({ index }) => Buffer.byteLength(text.slice(0, index)));
  const [origins] = (await s.run(job)).records;
  expect(origins.toSorted((a, b) => a.offset - b.offset)).toEqual(offsets.map((offset) => ({ ...first, offset })));
});

sweep("a letter has its offset even if the job that rejected it read none", async () => {
  const s = site();
  s.deliver("a", '{"s":"é"}\n{"n":?}\n');
  const jobOf = (pick) => (ssc, landing) => ssc.jsonFileStream(landing, { withOrigin: true }).map(pick);
  expect((await s.run(jobOf(({ origin }) => origin.name))).records).toEqual([["a"]]);
  s.edit(() => ({ text: '{"n":2}' }));
  await s.redrive();
  expect((await s.run(jobOf(({ origin }) => origin.offset))).records).toEqual([[11]]);
});

sweep("a socket's letter keeps its sender and its time", async () => {
  const s = site();
  const options = { port: 0, name: "lines", validate: isLong, withOrigin: true };
  const { ssc } = s.open();
  const lines = ssc.socketServerStream(options);
  gather(lines);
  await ssc.start();
  const sender = connect(lines.address().port, "127.0.0.1");
  await once(sender, "connect");
  const line = { value: "yes", origin: { address: "127.0.0.1", port: sender.localPort, received: 0 } };
  await once(sender.end("no\nno\n").resume(), "close");
  await ssc.stop();
  s.edit(() => ({ text: "yes" }));
  await s.redrive();
  expect((await s.run((next) => next.socketServerStream(options))).records).toEqual([[line, line]]);
});

sweep.each([
  ["pretty-printed", (letters) => letters.map((letter) => JSON.stringify(letter, null, 2)).join("\n")],
  ["an array", (letters) => JSON.stringify(letters, null, 2)],
  ["CRLF with a BOM", (letters) => `\uFEFF${letters.map((letter) => `${JSON.stringify(letter)}\r\n`).join("")}\r\n`],
  ["UTF-16", (letters) => Buffer.from(`\uFEFF${JSON.stringify(letters)}`, "utf16le")],
  ["only origin and text", (letters) => letters.map(({ origin, text }) => JSON.stringify({ origin, text })).join("\n")],
  [
    "only id and text",
    (letters) => letters.map(({ id, text }) => JSON.stringify({ id, text, header: null })).join("\n"),
  ],
])("a copy that is %s stands for its originals", async (_, write) => {
  const s = site();
  s.deliver("a.csv", "a,b\n1\n2\n");
  const job = (ssc, landing) => ssc.csvFileStream(landing);
  await s.run(job);
  const copy = join(s.root, "mended.json");
  writeFileSync(copy, write(s.latest().map((letter) => ({ ...letter, text: `${letter.text},"}é"` }))));
  expect((await s.redrive([copy, s.dead])).queued).toHaveLength(2);
  expect(await s.redrive()).toMatchObject({ queued: [], waiting: 2 });
  expect((await s.run(job)).records).toEqual([["1", "2"].map((a) => ({ a, b: "}é" }))]);
});

sweep("backups are passed over by name, and damaged, foreign or conflicting letters are refused", async () => {
  const [s, other] = [site(), site()];
  for (const each of [s, other]) {
    each.deliver("a.jsonl", '{"n":1}\n{"n":\n');
    await each.run(json);
  }
  const [file] = s.files();
  s.edit(() => ({ text: "1" }));
  cpSync(file, `${file}~`);
  s.edit(() => ({ text: "2" }));
  expect(await s.redrive([dirname(file)], { dryRun: true })).toMatchObject({
    queued: [{ text: "2" }],
    backups: [`${file}~`],
  });
  expect(whys(await s.redrive([file, `${file}~`]))).toEqual([expect.stringContaining("different edits")]);
  expect(whys(await s.redrive(other.files()))).toEqual([expect.stringContaining("another stream")]);
  writeFileSync(`${file}~`, readFileSync(file, "utf8").replace('"id":"1', '"id":"2'));
  expect(whys(await s.redrive([`${file}~`]))).toEqual([expect.stringContaining("has been changed")]);
  await expect(s.redrive([join(s.root, "nothing")])).rejects.toThrow("does not exist");
  const line = readFileSync(file, "utf8");
  for (const [text, problem] of [
    [`${line}\n{"text":"a"b"}`, ":3 is not a dead letter: it lacks a closing quote"],
    [`${line}{"text":{"n":2}}`, ":2 is not a dead letter: its text must be a string"],
    [`${line}a,b`, ":2 is not a dead letter: it begins with"],
  ]) {
    writeFileSync(file, text);
    await expect(s.redrive()).rejects.toThrow(file + problem);
  }
  expect((await s.run(json)).records).toEqual([[]]);
});

sweep("letters with no whole record are named, and the others go in", async () => {
  const s = site();
  s.deliver("a.jsonl", `{"n":1}\n{"n":"${"x".repeat(2000)}"}\n{"n":\n`);
  s.deliver(
    "b.jsonl.gz",
    Buffer.from([0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff]),
  );
  const job = (ssc, landing) => ssc.jsonFileStream(landing, { maxRecordSize: 100 });
  await s.run(job);
  const report = await s.redrive([], { dryRun: true });
  expect(whys(report).sort()).toEqual([
    expect.stringContaining("set aside"),
    expect.stringContaining("only the start"),
  ]);
  expect(report.queued).toHaveLength(1);
  s.edit(({ text }) => ({ text: text && (text.includes("xx") ? '{"n":2}' : " ") }));
  await s.redrive();
  expect((await s.run(job)).records).toEqual([[{ n: 2 }]]);
  expect(s.latest()).toMatchObject([{ reason: "its text holds no record" }]);
});
