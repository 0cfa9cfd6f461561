// Needs Python, so it runs under `npm run test:avro` and not under `npm test`.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { MAIL_RECORD_SCHEMA } from "millrace/mail";
import { message, sc } from "../analytics/support.js";
import { CODECS, record } from "../formats/avro-files.js";
import { projectRoot, tempDir } from "../support/files.js";

const run = (command: string, args: string[], env = {}) =>
  execFileSync(command, args, {
    cwd: projectRoot,
    env: { ...process.env, ...env },
    encoding: "utf8",
    maxBuffer: 2 ** 26,
  });
const PYTHONPATH = run(process.execPath, ["scripts/fastavro.mjs"]).trim();

async function throughFastavro(records: unknown[], options: Parameters<typeof save>[2], codecsBack: string[] = []) {
  const [ours, theirs] = [join(tempDir(), "ours"), tempDir()];
  await save(records, ours, options);
  const args = ["test/interop/peer.py", join(ours, "part-00000.avro"), theirs, ...codecsBack];
  return { seen: JSON.parse(run(process.env.PYTHON ?? "python3", args, { PYTHONPATH })), theirs };
}

const save = (records: unknown[], path: string, options: { schema: object; codec?: (typeof CODECS)[number] }) =>
  sc.parallelize(records, 1).saveAsAvroFile(path, options);

const mail = Array.from({ length: 500 }, (_, at) =>
  message({
    to: at % 2 ? ["ada@example.com", "bo@example.com"] : null,
    cc: [],
    dateUtcEpoch: (at - 5) * 1e10,
    mailFields: at % 3 ? { UserName: "ada", Größe: "😀" } : null,
    body: `naïve 水車 ${at}\r\n`.repeat(at % 50),
    attachments: at % 7 ? null : [{ fileName: "a.bin", size: 3, mimeType: "x/y", data: Buffer.of(0, 255, at % 256) }],
  }),
);

test.each(CODECS)("fastavro reads MailRecords in %s", async (codec) => {
  const { seen } = await throughFastavro(mail, { schema: MAIL_RECORD_SCHEMA, codec });
  const records = mail.map(({ attachments, ...rest }) => ({
    ...rest,
    attachments: attachments?.map((file) => ({ ...file, data: Buffer.from(file.data).toString("hex") })) ?? null,
  }));
  expect(seen).toEqual({ codec, name: "com.uebercomputing.mailrecord.MailRecord", records });
});

test("we read what fastavro writes, in every codec", async () => {
  const codecs = [...CODECS, "bzip2", "xz"];
  const { theirs } = await throughFastavro(mail, { schema: MAIL_RECORD_SCHEMA }, codecs);
  for (const codec of codecs) expect(await sc.avroFile(join(theirs, `${codec}.avro`), 3).collect()).toEqual(mail);
});

test("longs and logical types mean the same to both", async () => {
  const schema = record({
    longs: { type: "array", items: "long" },
    price: { type: "bytes", logicalType: "decimal", precision: 30, scale: 2 },
    day: { type: "int", logicalType: "date" },
    time: ["null", { type: "long", logicalType: "timestamp-micros" }],
  });
  const [day, time] = [new Date("1969-07-20"), new Date("2024-02-29T01:02:03.456Z")];
  const row = { longs: [-(2 ** 52) - 1, 2 ** 53 - 1, -(2n ** 63n)], price: "-12345678901234567890.05", day, time };
  const { seen, theirs } = await throughFastavro([row], { schema }, ["null"]);
  expect(seen.records).toEqual([
    {
      longs: [-(2 ** 52) - 1, 2 ** 53 - 1, "-9223372036854775808"],
      price: row.price,
      day: "1969-07-20",
      time: "2024-02-29 01:02:03.456000+00:00",
    },
  ]);
  expect(await sc.avroFile(theirs).collect()).toEqual([row]);
});

test("named types of one short name, and a default of a later branch, mean the same to both", async () => {
  const events = [record({ order: "string" }, "orders.Event"), record({ user: "int" }, "users.Event")];
  const fields = [
    { name: "e", type: events },
    { name: "note", type: ["null", "string"], default: "none" },
    { name: "tick", type: record({}, "Tick") },
  ];
  const schema = { type: "record", name: "Top", fields };
  const rows = [{ order: "o" }, { user: 7 }].map((e) => ({ e, tick: {} }));
  const { seen, theirs } = await throughFastavro(rows, { schema }, ["null"]);
  const expected = rows.map((row) => ({ ...row, note: "none" }));
  expect(seen.records).toEqual(expected);
  expect(await sc.avroFile(theirs, 1, { readerSchema: schema }).collect()).toEqual(expected);
});
