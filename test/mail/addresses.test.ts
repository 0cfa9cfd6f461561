import { gzipSync } from "node:zlib";
import { describe, expect, test } from "@jest/globals";
import fc from "fast-check";
import { readAddresses } from "../../src/mail/message/addresses.js";
import { FROM_LINE, mbox, message, parse, sc, subjectsOf, treeOf } from "./support.js";

const read = (value, key = "to") => readAddresses([{ name: key, key, value }], key);
const [ADA, BO] = ["ada@mill.example", "bo@mill.example"];

describe("an address list", () => {
  test.each([
    "ada at mill.example",
    "ada at mill.example (Ada Reed)",
    "ada at mill.example (Reed, Ada (at home))",
    "ada at mill.example (=?utf-8?Q?Ad=C3=A0_Reed?=)",
    "ada at mill.example (Ada :-)",
    "ada at mill.example (ada at mill.example)",
    "Ada at Work <ada at mill.example>",
    '"Reed, Ada" <ADA AT MILL DOT EXAMPLE>',
    "ada en mill.example (Ada)",
    "ada ＠ mill.example (Ada)",
    "ada [at] mill.example",
    "ada(at)mill.example",
    "Reed, Ada <ada@mill.example>",
    "reed, ada <ada@mill.example>",
    "=?utf-8?Q?Reed,_Ada?= <ada@mill.example>",
    "=?utf-8?Q?bo@mill.example?=<ada@mill.example>",
    "=?utf-8?Q?Ada_=3Cada=40mill?= =?utf-8?Q?.example=3E?=",
    '"Ada <ada@mill.example>"',
    '"ada@mill.example"',
    "'ada@mill.example'",
    '"ada"@mill.example',
    '"Ada "the miller" Reed" <ada@mill.example>',
    '"Ada\\" <ada@mill.example>',
    "Ada (Reed <ada@mill.example>",
    "Ada <ada@mill.example",
    "Ada ada@mill.example>",
    "<<ada@mill.example>>",
    "Ada Reed (ada@mill.example)",
    "Ada [mailto:ada@mill.example]",
    "Ada <mailto:ada@mill.example>",
    "<@relay.example,@other.example:ada@mill.example>",
    "ada(her name) @ mill(the host). example",
    "bo@mill.example <ada@mill.example>",
    "bo@mill.example via Ada <ada@mill.example>",
    "Ada @ Home Office <ada@mill.example>",
    '"Ada" <ada@mill.example>@RELAY',
    ", ada@mill.example,,",
  ])("%s is one address", (text) => {
    for (const key of ["from", "to"]) expect(read(text, key)).toEqual({ addresses: [ADA], isWhole: true });
  });

  test.each([
    "ada@mill.example bo@mill.example",
    "ada@mill.example;bo@mill.example;",
    "<ada@mill.example><bo@mill.example>",
    "Ada <ada@mill.example> Bo <bo@mill.example>",
    "ada@mill.example Bo <bo@mill.example>",
    "Ada <ada@mill.example> bo@mill.example",
    "ada@mill.example (Ada) bo@mill.example (Bo)",
    "ada at mill.example, bo at mill.example",
    "ada at mill.example (Ada) bo at mill.example (Bo)",
    '"ada@mill.example, bo@mill.example"',
    '"ada@mill.example" "bo@mill.example"',
    "'ada@mill.example'; 'bo@mill.example'",
    "<ada@mill.example, bo@mill.example>",
    '"Ada <ada@mill.example>, Bo <bo@mill.example>',
    '"Ada <ada@mill.example>, "Bo" <bo@mill.example>',
    'Ada" <ada@mill.example>, Bo" <bo@mill.example>',
    "Ada <ada@mill.example, Bo <bo@mill.example>",
    "Ada (x <ada@mill.example>, Bo (y) <bo@mill.example>",
    "Crew: ada@mill.example bo@mill.example",
    "Reed, Ada <ada@mill.example>; Lund, Bo <bo@mill.example>",
  ])("%s is two", (text) => {
    expect(read(text)).toEqual({ addresses: [ADA, BO], isWhole: true });
  });

  test.each([
    ["root", ["root"]],
    ["root (Cron Daemon)", ["root"]],
    ["Cron Daemon <root>", ["root"]],
    ['"Cron Daemon" root', ["root"]],
    ["root, Ada Reed <ada@mill.example>, www-data", ["root", ADA, "www-data"]],
    ["root at localhost (Cron Daemon)", ["root@localhost"]],
    ["Ada &lt;ada@mill.example&gt;", [ADA]],
    ["mill!ada", ["mill!ada"]],
    ['"ada reed"@mill.example', ['"ada reed"@mill.example']],
    ["o'dell@[192.0.2.1]", ["o'dell@[192.0.2.1]"]],
    ["Jörg <jörg@mühle.example>", ["jörg@mühle.example"]],
    ["undisclosed-recipients: ;", []],
    ["(nobody)", []],
  ])("%s is %j", (text, addresses) => {
    expect(read(text)).toEqual({ addresses, isWhole: true });
  });

  test.each([`${ADA} root`, `Ada <${ADA}> root`, `${ADA} (Ada) root`, "ada at mill.example root"])(
    "%s has a word left over",
    (text) => expect(read(text)).toEqual({ addresses: [ADA], isWhole: false }),
  );

  test("keeps every address, whatever the forms and separators", () => {
    const forms = ["%", "<%>", "Ada <%>", '"Reed, Ada" <%>', "% (Ada)", "=?utf-8?B?w6k=?= <%>"];
    const item = fc.tuple(fc.constantFrom(...forms), fc.constantFrom("@", " at "), fc.constantFrom(", ", ";", " ,\t"));
    const property = fc.property(fc.array(item, { minLength: 1 }), (items) => {
      const text = items.map(([form, at, gap], index) => form.replace("%", `u${index}${at}mill.example`) + gap);
      expect(read(text.join("")).addresses).toEqual(items.map((_, index) => `u${index}@mill.example`));
    });
    fc.assert(property, { seed: 5322, numRuns: 500 });
  });

  test("of unclosed punctuation is read in linear time", () => {
    for (const unit of ["(", '"', '\\"', "<", "=?", "a ", "a", "@", "[", " at ", "\\(", '."', "=?a?q?"]) {
      expect(read(`${unit.repeat(50_000)}, ${ADA}`).addresses.at(-1)).toBe(ADA);
    }
  });

  test("with an item that has no address is kept as written", async () => {
    const record = await parse(message("a", "", { From: "Ada Reed", To: `Cy Marsh, ${BO}`, Cc: "Ada at Home" }));
    expect(record).toMatchObject({ from: "", to: [BO], cc: null });
    expect(record.mailFields).toMatchObject({ From: "Ada Reed", To: `Cy Marsh, ${BO}`, Cc: "Ada at Home" });
  });
});

describe("damaged headers", () => {
  const [FROM, TO, SUBJECT] = [`From: ${ADA}\n`, `To: ${BO}\n`, "Subject: wheel\n"];

  test.each([
    ["a quoted From line first", `>${FROM_LINE}${FROM}${TO}${SUBJECT}`],
    ["a quoted From line in the middle", `${SUBJECT}>${FROM_LINE}${FROM}${TO}`],
    ["a From line after an address", `${TO}${FROM_LINE}${FROM}${SUBJECT}`],
    ["a quoted From line last", `${FROM}${TO}${SUBJECT}>${FROM_LINE}`],
    ["a quoted From header", `${TO}>${FROM}${SUBJECT}`],
    ["a quoted From header beside the real one", `>From: cy@mill.example\n${FROM}${TO}${SUBJECT}`],
    ["a quoted header with a space", `${FROM}> ${TO}${SUBJECT}`],
    ["spaces before the colons", `From : ${ADA}\nTo\t: ${BO}\n${SUBJECT}`],
    ["a quoted From header with a space before its colon", `${FROM_LINE}>From : ${ADA}\n${TO}${SUBJECT}`],
    ["a blank line between encoded words", `${FROM}Subject: =?utf-8?Q?wh?=\n\n =?utf-8?Q?eel?=\n${TO}`],
    ["an odd name on the last line", `${FROM}${TO}${SUBJECT}X-Seen@relay: yes\n`],
    ["a From header with no colon", `${TO}From Ada <${ADA}>\n${SUBJECT}`],
    ["a stray line first", `+OK 120 octets\n${FROM}${TO}${SUBJECT}`],
    ["a misnamed header", `${FROM}${TO}odd Delivered-To: cy@mill.example\n${SUBJECT}`],
    ["an address on its own line", `${FROM}To: Bo\n<${BO}>\n${SUBJECT}`],
    ["an address on the last line", `${FROM}${SUBJECT}To:\nBo <${BO}>\n`],
    ["a boundary on the last line", `${FROM}${TO}${SUBJECT}Content-Type: text/plain;\nboundary="a:b"\n`],
  ])("%s", async (_, headers) => {
    for (const lineEnd of ["\n", "\r\n"]) {
      const record = await parse(`${headers}\nText`.replaceAll("\n", lineEnd));
      expect(record).toMatchObject({ from: ADA, to: [BO], subject: "wheel", body: "Text" });
    }
  });

  test("lose no line, and no address of a repeated header", async () => {
    const record = await parse(`From: root\nnot a header\n${TO}To: root\n${SUBJECT}\nText`);
    expect(record).toMatchObject({
      from: "root",
      to: [BO, "root"],
      mailFields: { "X-Unparsed-Lines": "not a header" },
    });
  });

  test("do not join a message of an mbox to the one before", async () => {
    const root = treeOf({ box: mbox(message("one"), `stray line\n${message("two")}`) });
    expect(subjectsOf(await sc.mailFile(root).collect())).toEqual(["one", "two"]);
  });
});

test("a Mailman archive gives its senders, and local mail needs no @", async () => {
  const post = (name, date) =>
    `From ${name} at mill.example${date}\n${message(name, "Hi\n", { From: `${name} at mill.example (A)`, To: undefined })}\n`;
  const root = treeOf({
    "dev/2024-March.txt.gz": gzipSync(post("ada", "  Fri Mar  1 10:00:00 2024") + post("bo", "")),
    "mh/inbox/1": "From: root (Cron Daemon)\nSubject: backup\n\nDone.\n",
  });
  expect((await sc.mailFile(root).collect()).map(({ from }) => from)).toEqual([ADA, BO, "root"]);
});
