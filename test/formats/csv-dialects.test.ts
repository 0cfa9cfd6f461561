import { describe, expect, test } from "@jest/globals";
import fc from "fast-check";
import { csvFormat, type CsvOptions } from "../../src/formats/index.js";
import { sweep } from "../support/sweep.js";
import { fileWith, read, recordsOf } from "./reading.js";

const csv = (options?: CsvOptions) => csvFormat("csvFile", options);
const outcomeOf = (content: string, options?: CsvOptions, partitions = 1) =>
  read(fileWith(content), csv(options), partitions);
const rows = [
  { day: "mon", n: "1" },
  { day: "tue", n: "2" },
];

describe("comments", () => {
  test.each<[string, CsvOptions]>([
    ['# a "quote, and; more\nday,n\n#x\nmon,1\n# ,,,"\ntue,2\n#', { comment: "#" }],
    ["// a;b\r\n\r\nday,n\r\nmon,1\r\n// c\r\ntue,2\r\n", { comment: "//" }],
    [`${"# a long preamble, with commas\n".repeat(9000)}day;n\nmon;1\ntue;2\n`, { comment: "#" }],
  ])("the option skips them anywhere: %#", async (content, options) => {
    for (const partitions of [1, 7]) {
      expect(await outcomeOf(content, options, partitions)).toMatchObject({ records: rows, warnings: [] });
    }
  });

  test("a line in a quoted field is no comment", async () => {
    expect(await recordsOf('a,b\n1,"x\n# y"\n', csv({ comment: "#" }))).toEqual([{ a: "1", b: "x\n# y" }]);
  });

  test.each([
    "# made by gauge, version 2\nday,n\nmon,1\ntue,2\n",
    "# gauge\n# metres\nday;n\n# morning\nmon;1\ntue;2\n# end\n",
    "#version=2\n\nday\tn\nmon\t1\ntue\t2\n",
    "# a,b,c\nday,n\nmon,1\ntue,2\n",
  ])("%j is detected, with a warning", async (content) => {
    expect(await outcomeOf(content)).toMatchObject({ records: rows, warnings: [expect.stringContaining("comments")] });
  });

  test.each([
    ["#,name\n1,Ada\n", { "#": "1", name: "Ada" }],
    ["# x,y\n1.5,2\n3,4\n", { "# x": "1.5", y: "2" }],
    ["#tag,n\n#a,1\nb,2\n", { "#tag": "#a", n: "1" }],
    ["##source=x\n#id,n\nrs1,2\nrs2,3\n", { "#id": "rs1", n: "2" }],
  ])("the header of %j keeps its #", async (content, first) => {
    expect((await recordsOf(content, csv()))[0]).toEqual(first);
  });

  test.each(["# one\n# two, x\nname,town\nAda,Leeds\n", "# a, b\nname,n\nAda,NA\nBo,2\n"])(
    "a comment that is as wide as the header of %j is detected",
    async (content) => expect((await recordsOf(content, csv()))[0]).toMatchObject({ name: "Ada" }),
  );

  test("a line that could be either is the header, with a warning", async () => {
    const { warnings } = await outcomeOf("# people, by town\nname,town\nAda,Leeds\n");
    expect(warnings).toEqual([expect.stringContaining('{ comment: "#" }')]);
  });
});

describe("escapes", () => {
  // As PySpark 4 writes these values by default.
  const written = String.raw`id,t
0,"say \"hi\", go"
1,C:\dir\
2,"a,b\\"
3,"a\\\"b"
4,"\""
5,"a,\\n"
`;
  const values = ['say "hi", go', "C:\\dir\\", "a,b\\", 'a\\"b', '"', "a,\\n"];

  test.each([{}, { escape: "\\" }])("Spark's output reads back with %j", async (options) => {
    for (const partitions of [1, 9]) {
      expect((await recordsOf(written, csv(options), partitions)).map(({ t }) => t)).toEqual(values);
    }
  });

  test("a path that ends in a backslash is no escape", async () => {
    expect(await recordsOf('a,b\n"C:\\x\\","y"\n', csv())).toEqual([{ a: "C:\\x\\", b: "y" }]);
  });

  test("an escape below the sample is a bad record that names the option", async () => {
    const content = `a,b\n${"1,x\n".repeat(200_000)}2,"say \\"hi\\""\n`;
    await expect(recordsOf(content, csv())).rejects.toThrow(String.raw`pass { escape: "\\" }`);
  });

  sweep.scaled("any split of escapes and comments gives the same rows", { quick: 40, full: 400 }, async (numRuns) => {
    const piece = fc.constantFrom("a", ",", ",", '"', '"', "\\", '\\"', "#", "\n#", "\n", "\n", "\r\n");
    const body = fc.array(piece, { maxLength: 50, size: "max" });
    const format = csv({ delimiter: ",", escape: "\\", comment: "#", skipLines: 0, onBadRecord: "skip" });
    const property = fc.asyncProperty(body, fc.integer({ min: 2, max: 25 }), async (pieces, count) => {
      const path = fileWith(`x,y\n${pieces.join("")}`);
      const [whole, cut] = [await read(path, format), await read(path, format, count)];
      expect([cut.records, cut.bad]).toEqual([whole.records, whole.bad]);
    });
    await fc.assert(property, { seed: 3, numRuns });
  });
});

describe("rows that are read as they are, with a warning", () => {
  test.each<[string, string, CsvOptions?]>([
    ['id\tt\tn\n1\t"Old\t5\n2\taxle\t6\n3\tpipe 12"\t7\n', "joins 3 lines"],
    ['a,b,c\n"x,y","open,1\np,12",2\n', "joins 2 lines"],
    ['a,b\n1,"\n2,"\n', "joins 2 lines"],
    ['1,"Old,5\n2,axle,6"\n3,x,7\n', "joins 2 lines", { header: false }],
    ['a,"b\n1,2"\n3,4\n', "joins 2 lines"],
    ["Ben,5\nCy,6\n", "no header"],
    ['path,n\nC:\\a,1\n"C:\\\\b, c",2\n', String.raw`pass { escape: "\\" }`],
    ["item,n\nx,1\ny,2\nTotal,3\n", 'ends with the row "Total"'],
    ["item,weight\n,kg\nx,1\ny,2\n", "units"],
    ["a,b\nx,y\n# note, here\n", "If they are comments"],
    ["a,b\nx,y\na,b\n", "repeats its header"],
  ])("%j", async (...[content, message, options]) => {
    expect((await outcomeOf(content, options)).warnings).toEqual([expect.stringContaining(message)]);
  });

  test.each<[string, CsvOptions?]>([
    ['id,note,n\n1,"two\nlines",5\n'],
    ['id,note\n1,"Dear Ada,\nthanks\nBo"\n'],
    ['id,note\n1,"x\n2,y"\n', { quote: '"' }],
    ["name,2023,2024\nx,1,2\n"],
    ["0,1,2\n5,6,7\n"],
    ['path,n\n"C:\\\\b, c",2\n', { escape: '"' }],
    ['path,n\n"C:\\\\b, c",2\n', { escape: "\\" }],
    ['path,n\n"\\\\host\\b, c",2\n'],
    ['json,n\n"{""path"": ""C:\\\\b""}",2\n'],
  ])("but %j has none", async (...[content, options]) => {
    expect((await outcomeOf(content, options)).warnings).toEqual([]);
  });
});

describe("values", () => {
  const schema = { n: "number", q: "integer", d: "date" } as const;
  const expected = [{ n: 1234.5, q: 1200, d: new Date("2024-02-13") }];

  test.each<[string, CsvOptions?]>([
    ["n;q;d\n1.234,5;1.200;13.02.2024\n"],
    ['n,q,d\n"1,234.5","1,200",2/13/2024\n'],
    ["N ; Q;D\n1234,5;1200,0;13 Feb 2024\n"],
    ["n;q;d\n1.234,5;1.200;13. Februar 24\n", { locale: "de-DE", dateFormat: "d. MMMM yy" }],
    ["n;q;d\n1'234.5;1'200;20240213 01 +01\n", { groupingMark: "'", timestampFormat: "yyyyMMdd HH X" }],
  ])("%j", async (...[content, options]) => {
    expect(await recordsOf(content, csv({ schema, ...options }))).toEqual(expected);
  });

  test.each([
    ["01/02/2024", '{ dateFormat: "d/M/yyyy" } or { dateFormat: "M/d/yyyy" }'],
    ["NA", '{ nullValue: "NA" }'],
  ])("%s is a bad record that names its option", async (text, hint) => {
    await expect(recordsOf(`d\n${text}\n`, csv({ schema: { d: "date" } }))).rejects.toThrow(hint);
  });

  test("nullValue holds in every column", async () => {
    const content = "a,b,c\nNA,NA,\n";
    expect(await recordsOf(content, csv({ nullValue: "NA", schema: { a: "number" } }))).toEqual([
      { a: null, b: null, c: "" },
    ]);
    expect((await recordsOf(content, csv({ nullValue: "NA", header: false })))[1]).toEqual([null, null, ""]);
  });
});
