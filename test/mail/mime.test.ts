import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "@jest/globals";
import fc from "fast-check";
import iconv from "iconv-lite";
import { simpleParser } from "mailparser";
import { unwrap, withoutFromLine } from "../../src/mail/mbox/envelope.js";
import { framesOfSplit } from "../../src/mail/mbox/frames.js";
import { MimeMessage } from "../../src/mail/message/content.js";
import { parseHeaders } from "../../src/mail/message/headers.js";
import { isMultipart, partOf } from "../../src/mail/message/part.js";
import { MAIL_FIELDS } from "../../src/mail/record.js";
import { describeWithSharedData, sharedData } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { latin1, multipart, parse, sc, withContent } from "./support.js";

function asPart(bytes) {
  const { headers, bodyStart } = parseHeaders(bytes);
  return partOf(headers, bytes.subarray(bodyStart));
}

function contentOf(bytes) {
  const { headers, body } = asPart(bytes);
  return new MimeMessage(headers, body, 256).content();
}

const comparable = ({ body, attachments }) => ({
  body,
  attachments: (attachments ?? []).map((one) => ({ ...one, data: Buffer.from(one.data).toString("latin1") })),
});

/** The message is wrapped in a multipart, so that the splitter has to find its headers and its body. */
function expectShortcutToAgree(bytes, lineEnd = "\n") {
  const wrapped = Buffer.concat([
    latin1(`Content-Type: multipart/mixed; boundary=wrapper${lineEnd}${lineEnd}--wrapper${lineEnd}`),
    bytes,
    latin1(`${lineEnd}--wrapper--${lineEnd}`),
  ]);
  expect(comparable(contentOf(wrapped))).toEqual(comparable(contentOf(bytes)));
}

test("a generated message of one part is decoded alike by the shortcut and through the splitter", () => {
  const encoders = {
    "8bit": (bytes) => bytes.toString("latin1"),
    base64: (bytes) => bytes.toString("base64").replace(/.{20}/g, "$&\n"),
    "quoted-printable": (bytes) => bytes.toString("hex").replace(/../g, "=$&").replace(/.{30}/g, "$&=\n"),
  };
  const fragments = ["word", " ", "\n", "\n\n", " \n", "é", "мир", "=", "--", "--other\n", "<p>", "Key: value\n"];
  const messages = fc.record({
    type: fc.constantFrom("text/plain", "text/html", "text/plain; format=flowed", "text", "image/png; name=a.png"),
    charset: fc.constantFrom("utf-8", "windows-1252", "koi8-r", "utf-16le"),
    label: fc.constantFrom(undefined, undefined, "us-ascii", "utf-8", "no-such"),
    encoding: fc.constantFrom(...Object.keys(encoders)),
    text: fc.string({ unit: fc.constantFrom(...fragments) }),
    hasBlankLine: fc.boolean(),
    lineEnd: fc.constantFrom("\n", "\r\n"),
  });
  const property = fc.property(messages, ({ type, charset, label, encoding, text, hasBlankLine, lineEnd }) => {
    const headers = `Content-Type: ${type}; charset=${label ?? charset}\nContent-Transfer-Encoding: ${encoding}\n`;
    const raw = headers + (hasBlankLine ? "\n" : "") + encoders[encoding](iconv.encode(text, charset));
    expectShortcutToAgree(latin1(raw.replaceAll("\n", lineEnd)), lineEnd);
  });
  fc.assert(property, { seed: 2045, numRuns: 1000 });
});

describeWithSharedData("the public messages", () => {
  function publicMessages() {
    const filesIn = (folder, pattern) =>
      readdirSync(sharedData(folder), { recursive: true, withFileTypes: true })
        .filter((entry) => entry.isFile() && pattern.test(entry.name))
        .map(({ parentPath, name }) => readFileSync(join(parentPath, name)));
    const singles = [...filesIn("enron", /^\d/), ...filesIn("eml", /\.eml$/)].map(withoutFromLine);
    const archived = filesIn("mbox", /\.mbox$/).flatMap((file) => {
      const whole = { start: 0, from: 0, to: file.length, end: file.length };
      const frames = framesOfSplit((start, end) => file.subarray(start, end), whole, { maxMessageBytes: Infinity });
      return Array.from(frames, ({ bytes }) => unwrap(bytes));
    });
    return [...singles, ...archived].map(({ bytes }) => bytes);
  }

  test("of one part are decoded alike by the shortcut and through the splitter", () => {
    const messages = publicMessages().filter((bytes) => !isMultipart(asPart(bytes)));
    expect(messages.length).toBeGreaterThan(1100);
    for (const bytes of messages) expectShortcutToAgree(bytes);
  });

  test("of several parts have mailparser's attachments and plain text, and have text where it finds only HTML", async () => {
    let htmlOnlyCount = 0;
    for (const bytes of publicMessages().filter((bytes) => isMultipart(asPart(bytes)))) {
      // mailparser puts an inline part with a name into the text, and takes formatted text other than HTML for a file.
      if (/(?:text\/html|message\/rfc822);[^:]*name=|text\/richtext/i.test(bytes.toString("latin1"))) continue;
      const ours = contentOf(bytes);
      const theirs = await simpleParser(bytes, { skipHtmlToText: true, skipTextToHtml: true, keepCidLinks: true });
      // mailparser finds no bytes in an attachment that lacks the blank line after its headers.
      expect(ours.attachments.map(({ fileName, size }) => [fileName, size])).toEqual(
        theirs.attachments.map(({ filename = "", size }) => [filename, size || expect.any(Number)]),
      );
      const text = theirs.text?.trim() ?? "";
      // We also give the headers of a forwarded message that mailparser leaves out.
      expect(text.split("\n\n").filter((paragraph) => !ours.body.includes(paragraph.trim()))).toEqual([]);
      if (text === "" && theirs.html) {
        htmlOnlyCount++;
        expect(ours.body.trim()).not.toBe("");
      }
    }
    expect(htmlOnlyCount).toBeGreaterThan(0);
  });

  sweep("give the same value for a field, whichever other fields are read", async () => {
    const input = [sharedData("eml", "*.eml"), sharedData("mbox", "*.mbox"), sharedData("pst", "*.pst")].join(",");
    const whole = await sc.mailFile(input).collect();
    for (const field of MAIL_FIELDS) {
      const records = await sc.mailFile(input, { fields: [field] }).collect();
      expect(JSON.stringify(records)).toBe(JSON.stringify(whole.map((record) => ({ [field]: record[field] }))));
    }
  });
});

describe.each([
  ["LF", "\n"],
  ["CRLF", "\r\n"],
])("with %s line ends", (_, lineEnd) => {
  const read = async (content) => comparable(await parse(latin1(withContent(content).replaceAll("\n", lineEnd))));
  const mixed = (...parts) => multipart("mixed", "b", ...parts);
  const unclosed = (text) => `Content-Type: multipart/mixed; boundary=inner\n\n${text}`;
  const forwarded = (text) => `Content-Type: message/rfc822\nContent-Disposition: inline\n\n${text}`;

  test.each([
    ["an unclosed multipart", unclosed("--inner\n\none\n--inner\n\ntwo\n"), "one\ntwo\n"],
    ["an unclosed inner multipart", mixed(unclosed("--inner\n\none"), "\ntwo"), "one\ntwo"],
    ["an inner multipart whose boundary never appears", mixed(unclosed("one"), "\ntwo"), "one\ntwo"],
    ["a preamble and an epilogue", unclosed("before\n--inner\n\none\n--inner--\nafter\n"), "one"],
    ["parts with no headers and no blank line", mixed("one", "two\n\nthree"), "one\ntwo\n\nthree"],
    ["empty parts", mixed("\n", "\none", "\n"), "one"],
    ["a boundary that is not ASCII", multipart("mixed", "\xc3\xa9", "\none"), "one"],
    ["a text part with a boundary", mixed("Content-Type: text/plain; boundary=x\n\n--x\n\none"), "--x\n\none"],
    ["a badly folded boundary", mixed("Content-Type: multipart/mixed;\nboundary=x\nX: 1\n\n--x\n\none\n--x--"), "one"],
    ["no blank line before a delimiter", mixed("Content-Type: multipart/mixed; boundary=x\n--x\n\none"), "--x\n\none"],
    ["a delivery report", mixed("\none", "Content-Type: message/delivery-status\n\nStatus: 5"), "one\nStatus: 5"],
    ["trailing spaces in quoted-printable", "Content-Transfer-Encoding: quoted-printable\n\na  \nb=20\n", "a\nb \n"],
    [
      "a forwarded message",
      mixed("\nSee", forwarded("From a@x Mon May  7 10:00:05 2001\nTo: Bo <b@x>\nDate: 7 May 2001 10:00 +0200\n\nHi")),
      'See\n\nDate: Mon, 07 May 2001 08:00:00 GMT\nTo: "Bo" <b@x>\n\nHi',
    ],
    ["a forwarded message with a bad date", mixed(forwarded("Date: soon\n\nHi")), "\nDate: soon\n\nHi"],
  ])("the body of %s", async (_, content, body) => {
    expect(await read(content)).toEqual({ body, attachments: [] });
  });

  test("attachments have their RFC 2231 names, and an empty one has no bytes", async () => {
    const named = (parameters) => `Content-Disposition: attachment; ${parameters}\n\n`;
    const { attachments } = await read(
      mixed(named("filename*=utf-8''%C3%A9.pdf"), `${named("filename*0*=iso-8859-1''%E9;\n filename*1=b.png")}x`),
    );
    expect(attachments).toEqual([
      { fileName: "é.pdf", mimeType: "application/pdf", size: 0, data: "" },
      { fileName: "éb.png", mimeType: "image/png", size: 1, data: "x" },
    ]);
  });

  test("a message has at most 1,000 parts, itself included", async () => {
    expect((await read(mixed(...Array(999).fill("\nx")))).body).toHaveLength(999 * 2 - 1);
    await expect(read(mixed(...Array(1000).fill("\nx")))).rejects.toThrow(/it has more than 1000 parts/);
  });

  test("a part has at most 1 MiB of headers", async () => {
    for (const count of [200_000, 300_000]) {
      await expect(read(mixed("X-A: b\n".repeat(count)))).rejects.toThrow(/its headers are longer than 1 MiB/);
    }
  });
});
