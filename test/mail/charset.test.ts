import { describe, expect, test } from "@jest/globals";
import iconv from "iconv-lite";
import { eventsDuring, latin1, mbox, message, multipart, parse, sc, treeOf, withContent } from "./support.js";

const RUSSIAN = "колесо крутится";
const JAPANESE = "水車がまわっている";
const CHINESE = "水车在转动";
const KOREAN = "물레방아가 돈다";
const POLISH = "koło się kręci";

/** The bytes as a string of one character each, to put into a message. */
const raw = (text, charset) => iconv.encode(text, charset).toString("latin1");
const word = (text, charset, label = charset) => `=?${label}?B?${iconv.encode(text, charset).toString("base64")}?=`;
const sevenBit = (text, charset) =>
  raw(text, charset).replace(/[^]/g, (c) => String.fromCharCode(c.charCodeAt(0) & 127));
const JIS = `\x1b$B${sevenBit(JAPANESE, "euc-jp")}\x1b(B`;
const read = (text, options?) => parse(latin1(text), options);

describe.each([
  ...["win-1251", "cp-1251", "Windows1251", "3Dwindows-1251", "'windows-1251'", "1251", "x-cp1251"].map((label) => [
    label,
    raw(RUSSIAN, "cp1251"),
    RUSSIAN,
  ]),
  ...["iso8859_2", "latin2", "ISO-88592"].map((label) => [label, raw(POLISH, "iso-8859-2"), POLISH]),
  ...["utf8", "UFT-8", "iso-8859-1", "iso-8859-15", "koi8-r", "gb2312", "iso-2022-jp"].map((label) => [
    label,
    raw("Grüße", "utf-8"),
    "Grüße",
  ]),
  ["utf-16", "Good day", "Good day"],
  ["shift_jis", raw(JAPANESE, "utf-8"), JAPANESE],
  ["shift_jis", raw(JAPANESE, "euc-jp"), JAPANESE],
  ["euc-jp", raw(JAPANESE, "shift_jis"), JAPANESE],
  ["iso-2022-jp", raw(JAPANESE, "shift_jis"), JAPANESE],
  ["x-sjis", raw(JAPANESE, "shift_jis"), JAPANESE],
  ["gb2312", "caf\xe9 au lait", "café au lait"],
  ["gb2312", raw("楼", "gbk"), "楼"],
  ["iso-8859-2", raw("PÓŁ", "iso-8859-2"), "PÓŁ"],
  ["iso-8859-2", raw("šťastný", "cp1250"), "šťastný"],
  ["utf-8", "caf\xe9", "café"],
  ["utf-7", "Gr+APwA3w-e", "Grüße"],
  ["us-ascii", JIS, JAPANESE],
  ["utf-8", `a ${JIS} b`, `a ${JAPANESE} b`],
  ["iso-2022-jp", "\x1b(I12\x1b(B\x1b$B-!\x1b(J.", "ｱｲ①."],
  ["iso-2022-kr", `\x1b$)C\x0e${sevenBit(KOREAN, "euc-kr")}\x0f!`, `${KOREAN}!`],
  ["unknown", `\x1b$)C\x0e${sevenBit(KOREAN, "euc-kr")}\x0f!`, `${KOREAN}!`],
  ["hz-gb-2312", `~~ ~{${sevenBit(CHINESE, "gbk")}~}`, `~ ${CHINESE}`],
  ["us-ascii", `~{${sevenBit(CHINESE, "gbk")}~}`, CHINESE],
  ["us-ascii", "~{~a~^,~} \x1b[1mbold\x1b(B", "~{~a~^,~} \x1b[1mbold\x1b(B"],
  ["koi8-r", raw(`\ufeff${RUSSIAN}`, "utf-8"), RUSSIAN],
  ["iso-8859-1", raw(`\ufeff${RUSSIAN}`, "utf-16be"), RUSSIAN],
  ["utf-16", raw(`\ufeff${RUSSIAN}`, "utf-16le"), RUSSIAN],
  ["us-ascii", raw("Good day", "utf-16le"), "Good day"],
])("text labelled %s with the bytes %j", (label, bytes, text) => {
  test("is readable as a body, a subject and a file name", async () => {
    const encoded = `=?${label}?B?${latin1(bytes).toString("base64")}?=`;
    const percents = latin1(bytes).toString("hex").replace(/../g, "%$&");
    const files = [`filename="${encoded}"`, `filename*=${label.replaceAll("'", "")}''${percents}`].map(
      (name) => `Content-Disposition: attachment; ${name}\n\nx`,
    );
    const body = `Content-Type: text/plain; charset="${label}"\n\n${bytes}`;
    const record = await read(`Subject: ${encoded}\n${multipart("mixed", "b", body, ...files)}`);
    expect([record.body, record.subject, ...record.attachments.map(({ fileName }) => fileName)]).toEqual(
      Array(4).fill(text),
    );
  });
});

describe("a charset that is named elsewhere", () => {
  const koi8 = raw(RUSSIAN, "koi8-r");
  const plain = (label, bytes) => `Content-Type: text/plain${label && `; charset=${label}`}\n\n${bytes}`;

  test.each(["", "; charset=us-ascii", "; charset=iso-8859-1", "; charset=utf-8", "; charset=no-such"])(
    "in a meta tag decodes text/html%s",
    async (label) => {
      for (const meta of ["charset=gbk", 'http-equiv="Content-Type" content="text/html; charset=GB2312"']) {
        const page = `Content-Type: text/html${label}\n\n<meta ${meta}><p>${raw(CHINESE, "gbk")}`;
        expect((await read(withContent(page))).body).toBe(CHINESE);
      }
    },
  );

  test.each([
    ["", RUSSIAN, "koi8-r"],
    ["iso-8859-1", RUSSIAN, "koi8-r"],
    ["utf-8", JAPANESE, "shift_jis"],
    ["us-ascii", POLISH, "iso-8859-2"],
  ])("in the subject decodes a body labelled %j", async (label, text, charset) => {
    expect((await read(`Subject: ${word(text, charset)}\n${plain(label, raw(text, charset))}`)).body).toBe(text);
  });

  test.each(["; koi8-r", ";; CHARSET:koi8-r", "\nContent-Type: text/plain; charset=koi8-r"])(
    "as in text/plain%j is used",
    async (rest) => {
      expect((await read(withContent(`Content-Type: text/plain${rest}\n\n${koi8}`))).body).toBe(RUSSIAN);
    },
  );

  test("as ISO-2022-JP decodes Shift_JIS, also with a damaged character", async () => {
    const { body } = await read(`Subject: =?iso-2022-jp?Q?Re?=\n\n${raw(JAPANESE.repeat(2), "shift_jis")}\x82`);
    expect(body).toBe(`${JAPANESE.repeat(2)}\ufffd`);
  });

  test.each(["koi8-r", "gbk", "iso-2022-jp"])("as %s leaves Western text alone", async (charset) => {
    for (const label of ["", "iso-8859-1"]) {
      const { body } = await read(`Subject: =?${charset}?Q?Re?=\n${plain(label, "Gr\xfc\xdfe, caf\xe9s")}`);
      expect(body).toBe("Grüße, cafés");
    }
  });

  test("in a part decodes raw headers and file names, also if no body is read", async () => {
    const file = `Content-Type: image/png; name="${koi8}.png"\n\nx`;
    const text = `Subject: ${koi8}\nX-Note: ${word(RUSSIAN, "koi8-r", "unknown-8bit")}\n${multipart("mixed", "b", plain("koi8-r", "a"), file)}`;
    expect(await read(text)).toMatchObject({
      subject: RUSSIAN,
      mailFields: { "X-Note": RUSSIAN },
      attachments: [{ fileName: `${RUSSIAN}.png` }],
    });
    expect(await read(text, { fields: ["subject"] })).toEqual({ subject: RUSSIAN });
  });

  test("in an attachment changes nothing", async () => {
    const file = "Content-Type: text/plain; charset=koi8-r; name=a.txt\n\nx";
    const bodyOf = async (...parts) => (await read(withContent(multipart("mixed", "b", ...parts)))).body;
    expect(await bodyOf(`\n${koi8}`, file)).toBe(await bodyOf(`\n${koi8}`));
  });
});

test("escape sequences in raw headers are decoded before the addresses are read", async () => {
  const record = await read(`From: ${JIS} <ada@example.org>\nSubject: ${JIS}\n\n`);
  expect(record).toMatchObject({ from: "ada@example.org", subject: JAPANESE });
});

test("a Latin-1 footer under UTF-8 text is readable", async () => {
  const { body } = await read(
    withContent(`Content-Type: text/plain; charset=utf-8\n\n${raw(RUSSIAN, "utf-8")}\ncaf\xe9`),
  );
  expect(body).toBe(`${RUSSIAN}\ncafé`);
});

test.each([
  ["=?utf-8?Q?caf=C3?= =?UTF-8?q?=A9_?=", "café "],
  ["=?utf-8?B?w6k=?=  =?utf-8?B?w6k=?= x", "éé x"],
  ["=?utf-8*fr?Q?un caf=C3=A9??=", "un café?"],
  ["=?ANSI_X3.4-1968?Q?a=3Db?=", "a=b"],
  ["=??Q?caf=E9?=", "café"],
  ["2 =? 3 ?=", "2 =? 3 ?="],
])("the subject %s is %j", async (subject, text) => {
  expect((await parse(`Subject: ${subject}\n\n`)).subject).toBe(text);
});

test("a warning names the first few files whose charset cannot be known, and no Western one", async () => {
  const labelled = (label, text) => message("a", text, { "Content-Type": `text/plain; charset=${label}` });
  async function warningsFor(files: Record<string, string>) {
    const dir = treeOf(Object.fromEntries(Object.entries(files).map(([name, text]) => [name, latin1(text)])));
    const events = await eventsDuring(() => sc.mailFile(dir, 1).collect());
    return events
      .filter(({ kind }) => kind === "warning")
      .map(({ message }) => message.replace(`${dir}/`, "").split(" ")[0]);
  }
  const koi8 = raw(RUSSIAN, "koi8-r");
  expect(
    await warningsFor({
      "a.eml": message("a", raw("Größe, «été» ————— ¡¡¡¡ jäätelö, þýðing", "cp1252")),
      "b.eml": labelled("koi8-r", koi8),
      "c.eml": labelled("x-unknown", raw(RUSSIAN, "cp1251")),
      "d.eml": message(raw(CHINESE, "gbk")),
      "e.mbox": mbox(message("a", koi8), message("b", koi8)),
      "f.eml": message("a", koi8),
      "g.eml": message("a", koi8),
    }),
  ).toEqual(["c.eml", "d.eml", "e.mbox", "More"]);
});
