import { describe, expect, test } from "@jest/globals";
import fc from "fast-check";
import { multipart, parse, withContent } from "./support.js";

const mixed = (...parts) => multipart("mixed", "b", ...parts);
const typed = (type, text) => `Content-Type: ${type}\n\n${text}`;

async function read(content) {
  const { body, attachments } = await parse(withContent(content));
  return { body, files: (attachments ?? []).map(({ fileName, mimeType }) => fileName || mimeType) };
}

const FILES = [
  ["notes.txt", typed('text/plain; name="notes.txt"', "flour")],
  ["notes.txt", typed("text/plain name=notes.txt", "flour")],
  ["page.html", `Content-Disposition: inline; filename=page.html\n${typed("text/html", "<p>flour")}`],
  ["é.txt", "Content-Disposition: inline; filename*=utf-8''%C3%A9.txt\n\nflour"],
  ["a.pdf", "Content-Disposition: filename=a.pdf\n\n%PDF"],
  ["b.txt", typed("text/plain; filename=b.txt", "flour")],
  ["a.gz", typed("application-x-gzip; name=a.gz", "flour")],
  ["old.eml", `Content-Disposition: inline; filename=old.eml\n${typed("message/rfc822", "Subject: old\n\nflour")}`],
];

describe("a message's only text", () => {
  test.each([
    ...["text", "TEXT/PLAIN", "plain/text", "text/", "text / plain", '"text/plain"', "", "; charset=utf-8"],
    ...["text/text", "text/plian", "text/x-note", "text/enriched", "application/text", "text/plain text/plain"],
    ...["multipart/mixed", "multipart/mixed; boundary=never", "unknown/unknown"],
  ])("of the type %j is its body", async (type) => {
    expect(await read(typed(type, "It turns."))).toEqual({ body: "It turns.", files: [] });
  });

  test.each([
    [typed("text/plain charset=utf-7", "+AOk-"), "é"],
    [typed("text/plain, charset=utf-7 format=flowed", "+AOk- \na"), "é a"],
    [typed("html", "<p>a"), "a"],
    [typed("text/html Content-Transfer-Encoding: 8bit", "<p>a"), "a"],
    [typed("text/enriched", "<color><param>red</param>a</color>\n<<b\n\nc<nofill>\nd</nofill>"), "a <b\nc\nd"],
    [typed("text/richtext", "<bold>a</bold><comment>x</comment>\n<lt>b<nl>\nc"), "a <b\nc"],
    [`Content-Disposition: unheard-of\n${typed("text/html", "<p>a")}`, "a"],
    [typed("multipart/mixed boundary=x", "--x\n\na\n--x--"), "a"],
    [typed("multipart/mixed; boundary=y", `--x\n${typed("text/html", "<p>a")}\n--x--`), "a"],
    ["Content-Transfer-Encoding: Quoted Printable\n\n=C3=A9", "é"],
    ["Content-Transfer-Encoding: x-uuencode\n\nbegin 644 a\n$;6EL;\n`\nend\n", "mill"],
    ["Content-Transfer-Encoding: base64\n\nbWls\n\nbA==\n\n-- \nThe list", "mill\n\n-- \nThe list"],
    [mixed("\n", typed("text/x-note", "a")), "a"],
  ])("in %j is %j", async (content, body) => {
    expect(await read(content)).toEqual({ body, files: [] });
  });

  test("is an attachment too if it has a name or a type of file", async () => {
    expect(await read(typed("text/plain; name=a.txt", "a"))).toEqual({ body: "a", files: ["a.txt"] });
    expect(await read(typed("text/calendar", "a"))).toEqual({ body: "a", files: ["text/calendar"] });
    const named = (name) => typed(`text/plain; name=${name}`, name);
    expect(await read(mixed(named("a"), named("b")))).toEqual({ body: "a", files: ["a", "b"] });
  });

  test("is not a file that is marked as attached, or binary data", async () => {
    expect(await read("Content-Disposition: attachment; filename=a.txt\n\na")).toEqual({ body: "", files: ["a.txt"] });
    expect(await read(typed("unknown/unknown", "\x01\x02"))).toEqual({ body: "", files: ["unknown/unknown"] });
  });
});

test("a part with a name is the body too if it is the leading or only text", async () => {
  const named = (disposition) => `Content-Disposition: ${disposition}; filename=a.txt\n${typed("text/plain", "Hello")}`;
  const image = typed("image/png; name=a.png", "x");
  expect(await read(mixed(named("inline"), "\nThe list"))).toEqual({ body: "Hello\nThe list", files: ["a.txt"] });
  expect((await read(mixed(image, named("inline"), "\nThe list"))).body).toBe("Hello\nThe list");
  expect(await read(mixed("\n", typed("text/plain; name=a.txt", "Hello")))).toEqual({
    body: "Hello",
    files: ["a.txt"],
  });
  expect((await read(mixed(named("attachment"), "\nThe list"))).body).toBe("The list");
  expect((await read(mixed("\n", named("attachment")))).body).toBe("");
});

test("any other part with a name is an attachment, and leaves the text as it is", async () => {
  const alternatives = (...parts) => multipart("alternative", "in", ...parts);
  const texts = fc.constantFrom(
    ["\nHello", "Hello"],
    [typed("text/x-note", "Hello"), "Hello"],
    [alternatives("\nHello", typed("text/enriched", "Rich"), typed("text/html", "Rich")), "Hello"],
    [alternatives("\n ", typed("text/html", "<p>Hello")), "Hello"],
  );
  const property = fc.asyncProperty(
    texts,
    fc.array(fc.constantFrom(...FILES)),
    fc.nat(),
    async (text, files, place) => {
      const firstText = files.findIndex(([name]) => /\.(?:txt|html)$/.test(name));
      const at = place % ((firstText < 0 ? files.length : firstText) + 1);
      const parts = files.map(([, part]) => part).toSpliced(at, 0, text[0]);
      expect(await read(mixed(...parts))).toEqual({ body: text[1], files: files.map(([name]) => name) });
    },
  );
  await fc.assert(property, { seed: 2183, numRuns: 60 });
});

test("HTML that has no plain alternative is kept beside a footer and a forwarded message", async () => {
  const own = multipart("alternative", "in", "\n", typed("text/html", "<p>News"));
  const forwarded = `Content-Disposition: inline\n${typed("message/rfc822", "Subject: old\n\nOld")}`;
  expect((await read(mixed(own, forwarded, "\nFooter"))).body).toBe("News\n\nSubject: old\n\nOld\nFooter");
});

test("messages that are forwarded inline count towards the limit on parts", async () => {
  const forwarded = `Content-Disposition: inline\n${typed("message/rfc822", "")}`;
  await expect(read(`${forwarded.repeat(1001)}\nCore`)).rejects.toThrow(/more than 1000 parts/);
});
