import { describe, expect, test } from "@jest/globals";
import fc from "fast-check";
import { csvFormat, type CsvOptions, planSplits } from "../../src/formats/index.js";
import { listInput } from "../../src/storage/index.js";
import { sweep } from "../support/sweep.js";
import { fileWith, read, readFrom, readSplits, recordsOf } from "./reading.js";

const csv = (options?: CsvOptions) => csvFormat("csvFile", options);
const people = [
  { name: "Ann", age: "3" },
  { name: "Bo", age: "4" },
];

describe("as people save it", () => {
  test.each<[string, CsvOptions?]>([
    ["name,age\nAnn,3\nBo,4"],
    ["\ufeffname;age\r\nAnn;3\r\nBo;4\r\n"],
    ["name\tage\rAnn\t3\rBo\t4\r"],
    ['"name"|"age"\n"Ann"| "3" \nBo|4\n'],
    ["sep=:\nname:age\nAnn:3\nBo:4\n"],
    ["\nname,age\n\nAnn,3\n,\n  \nBo,4\n,\n"],
    ["name,age,\nAnn,3,\nBo,4,\n"],
    ["People\n\nname;age\nAnn;3\nBo;4\n"],
    ["People,,\nname,age,\nAnn,3,\nBo,4,\n"],
    ['A "title\nof two lines\nname,age\nAnn,3\nBo,4\n', { skipLines: 2 }],
    ["name, age\nAnn, 3\nBo , 4\n"],
    ["name,age\nAnn, 3\nBo , 4\n", { trim: true }],
    ["name,age\n'Ann',3\nBo,'4'\n", { quote: "'" }],
    ["name#|#age##//##Ann#|#3##//##\nBo#|#4\n", { delimiter: "#|#", recordDelimiter: "##//##" }],
  ])("%j", async (...[content, options]) => {
    for (const partitions of [1, 3, 50]) expect(await recordsOf(content, csv(options), partitions)).toEqual(people);
  });

  test("quotes hold delimiters, quotes and line ends, and are plain within a field", async () => {
    expect(await recordsOf('a,b\n"x,""y""\r\nz",5" disk\n', csv())).toEqual([{ a: 'x,"y"\r\nz', b: '5" disk' }]);
    expect(await recordsOf('"a,b\nc', csv({ header: false, quote: false }))).toEqual([['"a', "b"], ["c"]]);
  });

  test.each(['a,b\n1,"x\n2,y\n', 'a,b\n1,"x"z\n2,y\n'])("%j is blamed on its quote", async (content) => {
    await expect(recordsOf(content, csv())).rejects.toThrow("a quoted field lacks a closing quote at its end");
  });

  test("decimal commas and quoted delimiters do not mislead", async () => {
    expect(await recordsOf("a;b\n1,5;2,5\n", csv())).toEqual([{ a: "1,5", b: "2,5" }]);
    expect(await recordsOf('a,"b;c"\n1,"2;3"\n', csv())).toEqual([{ a: "1", "b;c": "2;3" }]);
  });

  test.each([
    ["a;b,c\n1;2,5\n", 'could be "," or ";"'],
    ["People\nname,age\nAnn,3\n", "{ skipLines: 1 } for a title"],
    ['"a,b\n1,2\n', "header row has no end"],
  ])("%j is refused, not guessed at", async (content, message) => {
    await expect(recordsOf(content, csv())).rejects.toThrow(message);
  });

  test("no column is lost to its name", async () => {
    const { records, warnings } = await read(fileWith("a,,a,__proto__\n1,2,3,4\n"), csv());
    expect(JSON.stringify(records)).toBe('[{"a":"1","_c1":"2","a_2":"3","__proto__":"4"}]');
    expect(warnings).toEqual([expect.stringContaining('"_c1"'), expect.stringContaining('"a_2"')]);
  });

  test.each(["", "\n", "a,b", ",,\n"])("%j has no rows", async (content) => {
    expect(await recordsOf(content, csv())).toEqual([]);
  });
});

describe("a schema", () => {
  test("converts its columns, and makes empty fields null", async () => {
    const schema = { n: "number", i: "integer", g: "bigint", b: "boolean", d: "date" } as const;
    const content = "n,i,g,b,d,s\n-1.5e1, 7,9007199254740993,TRUE,2024-02-29 10:00+0100,007\n,,,,,x\n";
    expect(await recordsOf(content, csv({ schema }))).toEqual([
      { n: -15, i: 7, g: 9007199254740993n, b: true, d: new Date("2024-02-29T09:00Z"), s: "007" },
      { n: null, i: null, g: null, b: null, d: null, s: "x" },
    ]);
  });

  test.each([
    ["number", "0x10"],
    ["number", '"1,500"'],
    ["integer", "9007199254740993"],
    ["date", "2023-02-29"],
    ["date", "01/02/2024"],
    ["boolean", "maybe"],
  ] as const)("takes no %s from %s", async (type, field) => {
    await expect(recordsOf(`a\n${field}\n`, csv({ schema: { a: type } }))).rejects.toThrow(':2: column "a" holds');
  });

  test("names the columns where there is no header", async () => {
    const format = csv({ header: false, schema: { a: "string", b: "integer" } });
    expect(await recordsOf("x,1\n", format)).toEqual([{ a: "x", b: 1 }]);
  });

  test("must fit the header", async () => {
    await expect(recordsOf("price\n1\n", csv({ schema: { prize: "number" } }))).rejects.toThrow('nearest is "price"');
  });
});

describe("splits", () => {
  test.each([1, 4, 40])("a bad row costs only itself, in %i partitions", async (partitions) => {
    const path = fileWith('a,b\n"x\ny",1\n"open,2\nok,3\nshort\n"z",4\n');
    const { records, bad } = await read(path, csv({ onBadRecord: "skip" }), partitions);
    expect(records.map((row) => Object.values(row as object).join())).toEqual(["x\ny,1", "ok,3", "z,4"]);
    expect(bad.map(({ origin, text }) => `${origin} ${text}`)).toEqual([`${path}:4 "open,2`, `${path}:6 short`]);
  });

  test("a later range has the header of the file", async () => {
    expect((await readFrom(fileWith("name;age\nAnn;3\nBo;4\n"), 15, csv())).records).toEqual([people[1]]);
  });

  test("a file with quoted line breaks is shared out", async () => {
    const splits = planSplits(listInput(fileWith(`a,b\n${'1,"x\ny"\n'.repeat(999)}`)), csv(), { minPartitions: 3 });
    for (const partition of splits) expect((await readSplits(partition, csv())).records.length).toBeCloseTo(333, -1);
  });

  test("rows that span chunks are read whole, or rejected once", async () => {
    const long = "é\r\n".repeat(100_000);
    const content = `a,b\n"${long}",1\n${"x".repeat(900_000)},2\nz,3\n`;
    const { records, bad } = await read(fileWith(content), csv({ maxRecordSize: "500k", onBadRecord: "skip" }), 5);
    expect(records).toEqual([
      { a: long, b: "1" },
      { a: "z", b: "3" },
    ]);
    expect(bad.map(({ origin }) => origin.split(":").at(-1))).toEqual(["100003"]);
  });

  sweep.scaled(
    "any split of any text gives the same rows and the same bad rows",
    { quick: 40, full: 300 },
    async (numRuns) => {
      const piece = fc.constantFrom("a", "é", ",", ",", '"', '"', '""', " ", "\n", "\n", "\r\n", "\r");
      const options = fc.record({ header: fc.boolean(), skipLines: fc.nat(1), maxRecordSize: fc.constantFrom(6, 99) });
      const body = fc.array(piece, { maxLength: 50, size: "max" });
      const property = fc.asyncProperty(
        body,
        options,
        fc.integer({ min: 2, max: 25 }),
        async (pieces, options, count) => {
          const path = fileWith(`x,y\n"p\nq",r\n${pieces.join("")}`);
          const format = csv({ ...options, delimiter: ",", onBadRecord: "skip" });
          const [whole, cut] = [await read(path, format), await read(path, format, count)];
          expect([cut.records, cut.bad]).toEqual([whole.records, whole.bad]);
        },
      );
      await fc.assert(property, { seed: 2, numRuns });
    },
  );
});

test.each([{ delimiter: "" }, { delimiter: '"' }, { quote: "''" }, { header: "true" }, { schema: { a: "int" } }])(
  "the options %j are refused",
  (options) => expect(() => csv(options as never)).toThrow(/csvFile's/),
);
