import { gzipSync } from "node:zlib";
import { expect, test } from "@jest/globals";
import fc from "fast-check";
import iconv from "iconv-lite";
import { mailSettings } from "../../src/mail/options.js";
import { readMsg } from "../../src/mail/outlook/msg.js";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { compoundFile, msg } from "./outlook-files.js";
import { multipart, put, sc, treeOf } from "./support.js";

const [SUBJECT, BODY, HEADERS] = ["0037001F", "1000001F", "007D001F"];
const recipient = (type, address) => ({ "0C150003": type, "3001001F": "A name", "3003001F": address });
const read = async (bytes, options?) => (await sc.mailFile(put(tempDir(), "a.msg", bytes), options).collect())[0];

const WHOLE = msg({
  [SUBJECT]: "колесо",
  [BODY]: "It turns.\r\n",
  "0C1F001F": "/O=MILL/CN=ADA",
  "5D01001F": "Ada@mill.example",
  "00390040": new Date("2024-03-01T10:00:00Z"),
  "1035001F": "<2@mill.example>",
  "1042001F": "<1@mill.example>",
  recipients: [
    recipient(1, "bo@mill.example"),
    recipient(2, "'cy@mill.example'"),
    recipient(0x10000003, "di@mill.example"),
  ],
  attachments: [
    { "3707001F": "plan.pdf", "37010102": Buffer.alloc(5000, 7) },
    {
      "3701000D": {
        [SUBJECT]: "old",
        [BODY]: "Old text",
        attachments: [{ "3704001F": "a.txt", "37010102": Buffer.from("a") }],
      },
    },
  ],
});

test("a .msg file gives a record, whatever its name, also when compressed", async () => {
  const records = await sc.mailFile(treeOf({ "ada/inbox/a.msg": WHOLE, "ada/inbox/b.gz": gzipSync(WHOLE) })).collect();
  expect(records).toHaveLength(2);
  for (const record of records) {
    expect(record).toMatchObject({
      from: "ada@mill.example",
      to: ["bo@mill.example"],
      cc: ["cy@mill.example"],
      bcc: ["di@mill.example"],
      dateUtcEpoch: Date.UTC(2024, 2, 1, 10),
      subject: "колесо",
      mailFields: {
        "Message-ID": "<2@mill.example>",
        "In-Reply-To": "<1@mill.example>",
        UserName: "ada",
        FolderName: "inbox",
      },
      body: "It turns.\n",
    });
    expect(
      record.attachments.map(({ fileName, mimeType, data }) => [fileName, mimeType, Buffer.from(data).toString()]),
    ).toEqual([
      ["plan.pdf", "application/pdf", "\x07".repeat(5000)],
      ["old.eml", "message/rfc822", expect.stringMatching(/Subject: old\n[^]*\nOld text$/)],
      ["a.txt", "text/plain", "a"],
    ]);
  }
});

test("the Internet headers give the addresses that Exchange stores as directory names", async () => {
  const headers = "From: Ada <ada@mill.example>\r\nTo: bo@mill.example\r\nX-Mill: 1\r\n\r\n";
  expect(await read(msg({ [HEADERS]: headers, recipients: [recipient(1, "/O=MILL/CN=BO")] }))).toMatchObject({
    from: "ada@mill.example",
    to: ["bo@mill.example"],
    mailFields: { "X-Mill": "1" },
  });
});

test.each([
  ["its code page", { "3FFD0003": 1251 }, "cp1251", "колесо"],
  ["its Internet code page", { "3FDE0003": 50220 }, "shift_jis", "水車"],
  ["its language", { "3FF10003": 0x404 }, "big5", "水車"],
  ["nothing", {}, "cp1252", "café €"],
])("8-bit text is decoded by %s", async (_, properties, charset, text) => {
  const bytes = iconv.encode(text, charset);
  const attachments = [{ "3707001E": bytes, "37010102": Buffer.from("a") }];
  const record = await read(msg({ ...properties, "0037001E": bytes, "1000001E": bytes, attachments }));
  expect(record).toMatchObject({ subject: text, body: text, attachments: [{ fileName: text }] });
});

test("the body may be HTML, RTF or a signed message", async () => {
  const html = iconv.encode("<meta charset=koi8-r><p>колесо", "koi8-r");
  expect((await read(msg({ "10130102": html }))).body).toBe("колесо");

  const rtf = Buffer.concat([Buffer.from("\0\0\0\0\0\0\0\0MELA\0\0\0\0"), Buffer.from(String.raw`{\rtf1 caf\'e9}`)]);
  rtf.writeUInt32LE(rtf.length - 4, 0);
  rtf.writeUInt32LE(rtf.length - 16, 4);
  expect((await read(msg({ "10090102": rtf }))).body).toBe("café");

  const signed = multipart("signed", "b", "\nSigned", "Content-Type: application/pkcs7-signature; name=a.p7s\n\nx");
  const record = await read(
    msg({ attachments: [{ "370E001F": "multipart/signed", "37010102": Buffer.from(signed) }] }),
  );
  expect(record).toMatchObject({ body: "Signed", attachments: [{ fileName: "a.p7s" }] });
});

test.each([
  [/not mail, but a Word document/, compoundFile({ WordDocument: Buffer.alloc(9) })],
  [/not mail, but an Excel workbook/, compoundFile({ Workbook: Buffer.alloc(9) })],
  [/not mail, but an Office or other OLE file/, compoundFile({ Other: Buffer.alloc(9) })],
  [/not mail, but an Outlook item of the class IPM.Contact/, msg({ "001A001F": "IPM.Contact" })],
  [/Outlook .msg file is corrupt or cut short/, WHOLE.subarray(0, WHOLE.length / 2)],
])("a bad record is named: %s", async (reason, bytes) => {
  await expect(read(bytes)).rejects.toThrow(new RegExp(`a\\.msg: .*${reason.source}`));
  expect(await read(bytes, { onBadRecord: "skip" })).toBeUndefined();
});

test("a .msg file is held to maxMessageSize", async () => {
  await expect(read(WHOLE, { maxMessageSize: "4k" })).rejects.toThrow(/maxMessageSize/);
});

const parse = (bytes) => readMsg({ path: "/ada/a.msg", root: "/ada" }, bytes, mailSettings("test"));

test("a file that is cut anywhere is a bad record, unless only padding is lost", async () => {
  const whole = JSON.stringify(await parse(WHOLE));
  for (let size = 8; size < WHOLE.length; size += 97) {
    const result = await parse(WHOLE.subarray(0, size));
    if (!result.bad) expect(JSON.stringify(result)).toBe(whole);
  }
});

sweep.scaled("tables that point anywhere end the read", { quick: 200, full: 5000 }, async (numRuns) => {
  const edits = fc.array(
    fc.tuple(fc.integer({ min: 2, max: WHOLE.length / 4 - 1 }), fc.integer({ min: -2, max: 30 })),
    { minLength: 5 },
  );
  const reasons = new Set();
  const property = fc.asyncProperty(edits, async (changes) => {
    const bytes = Buffer.from(WHOLE);
    for (const [index, value] of changes) bytes.writeInt32LE(value, index * 4);
    reasons.add((await parse(bytes)).bad?.reason);
  });
  await fc.assert(property, { seed: 1252, numRuns });
  expect([...reasons]).toContainEqual(expect.stringContaining("its directory is wrong"));
});

test("sectors that form a circle are a bad record", async () => {
  const bytes = Buffer.from(WHOLE);
  const [directory, table] = [bytes.readInt32LE(0x30), bytes.readInt32LE(0x4c)];
  bytes.writeInt32LE(directory, (table + 1) * 512 + directory * 4);
  await expect(read(bytes)).rejects.toThrow(/its sectors form a circle/);
});
