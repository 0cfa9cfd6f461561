import { describe, expect, test } from "@jest/globals";
import iconv from "iconv-lite";
import { parseMailDate } from "../../src/mail/message/date.js";
import { htmlToText } from "../../src/mail/message/html.js";
import { rtfToText } from "../../src/mail/message/rtf.js";
import { latin1, message, multipart, parse, withContent } from "./support.js";

describe("headers", () => {
  test("become a record, with the others in mailFields", async () => {
    const record = await parse(
      message("=?iso-8859-1?Q?caf=E9?=\n =?utf-8?B?4piV?= time", "Hello.\n", {
        To: 'Crew: "Bo, Jr." <bo@example.org>, cy@example.org (Cy);, root',
        Cc: "undisclosed-recipients:;",
        Bcc: "di@example.org",
        "message-id": "<1@example.org>",
        "IN-REPLY-TO": "<0@example.org>",
        Received: "by one",
        received: "by two",
        UserName: "mallory",
      }),
    );
    expect(record).toEqual({
      uuid: expect.stringMatching(/^[0-9a-f]{8}-[0-9a-f]{4}-5[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$/),
      from: "ada@example.org",
      to: ["bo@example.org", "cy@example.org", "root"],
      cc: null,
      bcc: ["di@example.org"],
      dateUtcEpoch: Date.UTC(2001, 4, 7, 10),
      subject: "café☕ time",
      mailFields: {
        "Message-ID": "<1@example.org>",
        "In-Reply-To": "<0@example.org>",
        Received: "by one\nby two",
        "X-Original-UserName": "mallory",
        UserName: expect.stringMatching(/^millrace-test-/),
        FolderName: "",
        FileName: "a.eml",
      },
      body: "Hello.\n",
      attachments: null,
    });
  });

  test("that are missing or bad give empty text and 0", async () => {
    const record = await parse(message(undefined, "", { From: undefined, Date: "the day after 1" }));
    expect(record).toMatchObject({ from: "", subject: "", dateUtcEpoch: 0, mailFields: { Date: "the day after 1" } });
  });

  test("may be broken over lines, or run into the body", async () => {
    expect(await parse("Subject: one\ntwo\nTo: bo@example.org\n\nText")).toMatchObject({
      subject: "one two",
      body: "Text",
    });
    expect(await parse("Subject: one\nSome text\n\nMore")).toMatchObject({ subject: "one", body: "Some text\n\nMore" });
  });

  test("in raw bytes are UTF-8, or else in the body's character set", async () => {
    expect((await parse(message("voilà"))).subject).toBe("voilà");
    const russian = message("привет", "", { "Content-Type": "text/plain; charset=koi8-r" });
    expect((await parse(iconv.encode(russian, "koi8-r"))).subject).toBe("привет");
  });
});

test.each([
  ["Tue, 1 Jul 2003 10:52:37 +0200 (CEST)", "2003-07-01T08:52:37Z"],
  ["7 May 2001 10 (hour) : 00 : 05 -0100", "2001-05-07T11:00:05Z"],
  ["21 Nov 97 09:55 EST", "1997-11-21T14:55:00Z"],
  ["Thu, 13 Feb 1969 23:32:54 -0330", "1969-02-14T03:02:54Z"],
  ["Mon May  7 10:00:05 2001", "2001-05-07T10:00:05Z"],
  ["May 7 10:00:05 -0100 2001", "2001-05-07T11:00:05Z"],
  ["16 May 2016 at 09:30:32  GMT+1", "2016-05-16T08:30:32Z"],
  ["Monday, May 7, 2001 12:30 AM", "2001-05-07T00:30:00Z"],
  ["2001-05-07T10:00:00+05:30", "2001-05-07T04:30:00Z"],
  ["Sat, 31 Feb 2001 10:00:00 +0000", undefined],
  ["7 May 2001 59:10 -0500", undefined],
  ["7 Foo 2001 10:00", undefined],
  ["1", undefined],
])("the date %s is %s", (text, expected) => {
  expect(parseMailDate(text)).toBe(expected && Date.parse(expected));
});

describe("text", () => {
  test.each([
    ["text/plain", "8bit", "caf\xe9 \x80", "café €"],
    ["text/plain; charset=us-ascii", "quoted-printable", "caf=E9 so=\nft", "café soft"],
    ["text/plain; charset=utf-8", "base64", "Y2Fm\nw6k=", "café"],
    ["text/plain; charset=utf-8", "8bit", "caf\xe9", "café"],
    ["text/plain; charset=utf-8", "8bit", "caf\xc3\xa9 \xc3", "café \uFFFD"],
    ["text/plain; charset=koi8-r", "8bit", "\xcd\xc9\xd2", "мир"],
    ["text/plain; charset=iso-2022-jp", "7bit", "\x1b$B$^$_\x1b(B", "まみ"],
    ["text/plain; charset=ks_c_5601-1987", "8bit", "\xc7\xd1", "한"],
    ["text/plain; charset=no-such", "8bit", "caf\xc3\xa9", "café"],
    ["text/plain; format=flowed", "7bit", "one \ntwo\r\nthree", "one two\nthree"],
    ["text/html", "7bit", "<style>p{}</style><p>a &amp; b<p>c", "a & b\n\nc"],
  ])("of %s in %s is the same alone, as a part and beside a message", async (type, encoding, raw, expected) => {
    const part = `Content-Type: ${type}\nContent-Transfer-Encoding: ${encoding}\n\n${raw}`;
    expect((await parse(latin1(withContent(part)))).body).toBe(expected);
    expect((await parse(latin1(withContent(multipart("mixed", "b", part))))).body).toBe(expected);
    const attached = "Content-Type: message/rfc822\nContent-Disposition: attachment\n\nSubject: x\n\ny";
    expect((await parse(latin1(withContent(multipart("mixed", "b", part, attached))))).body).toBe(expected);
  });

  test("with no label is judged line by line", async () => {
    expect((await parse(latin1(message("a", "caf\xc3\xa9\ncaf\xe9")))).body).toBe("café\ncafé");
  });

  test("comes from the plain alternative, and attachments from any depth", async () => {
    const alternatives = multipart("alternative", "in", "\nPlain", "Content-Type: text/html\n\n<b>Rich</b>");
    const file = 'Content-Type: image/png; name="=?utf-8?Q?=C3=A9.png?="\nContent-Transfer-Encoding: base64\n\nAAEC';
    const { body, attachments } = await parse(withContent(multipart("mixed", "out", alternatives, file)));
    expect(body).toBe("Plain");
    expect(attachments.map((one) => ({ ...one, data: [...one.data] }))).toEqual([
      { fileName: "é.png", size: 3, mimeType: "image/png", data: [0, 1, 2] },
    ]);
  });

  test("of HTML is kept beside a list's plain footer", async () => {
    const { body } = await parse(
      withContent(multipart("mixed", "b", "Content-Type: text/html\n\n<i>News</i>", "\nFooter")),
    );
    expect(body).toBe("News\nFooter");
  });

  test("is kept where a multipart's boundary never comes", async () => {
    expect((await parse(withContent("Content-Type: multipart/mixed; boundary=b\n\nJust text"))).body).toBe("Just text");
  });

  test("of HTML has its lines and cells apart, however deep its tags go", () => {
    expect(htmlToText("<title>t</title>a<br>b<table><tr><td>c<td>d</table><pre> e\n f</pre>")).toBe(
      "a\nb\n\nc d\n\ne\nf",
    );
    for (const unclosed of ["<!--", "<style>", '<a b="', "<pre"])
      expect(htmlToText(`a${unclosed.repeat(50_000)}`)).toBe("a");
    expect(htmlToText(`${"<div>".repeat(100_000)}deep`)).toBe("deep");
  });

  test("of RTF leaves out its tables and fallback characters", () => {
    const rtf = String.raw`{\rtf1\ansi\ansicpg1251{\fonttbl{\f0 Arial;}}{\*\x hidden}\f0 a \'ec\par \u8364?5 \{b\}}`;
    expect(rtfToText(rtf)).toBe("a м\n€5 {b}");
  });
});

describe("limits", () => {
  const nested = (depth) => (depth === 0 ? "\nCore" : multipart("mixed", `level${depth}x`, nested(depth - 1)));

  test("nesting is refused by name", async () => {
    expect((await parse(withContent(nested(256)))).body).toBe("Core");
    await expect(parse(withContent(nested(257)))).rejects.toThrow(/a\.eml: .*deeper than 256, which maxDepth/);
    const wide = multipart("mixed", "b", ...Array(5).fill(nested(1)));
    expect((await parse(withContent(wide), { maxDepth: 2 })).body).toContain("Core");
  });

  test("size is refused by name", async () => {
    await expect(parse(message("big", "x".repeat(2000)), { maxMessageSize: "1k" })).rejects.toThrow(/maxMessageSize/);
  });
});
