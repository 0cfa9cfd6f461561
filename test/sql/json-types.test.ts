// The types of JSON fields, which `sc.read.json`, `millrace stream` and `stream.sql` must agree on.
import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "@jest/globals";
import fc from "fast-check";
import { sqlStream } from "../../src/api/stream/sql.js";
import { inputOf } from "../../src/cli/stream/input.js";
import { Context } from "../../src/index.js";
import { originOf } from "../../src/plan/origin.js";
import { parseSchema } from "../../src/sql/schema.js";
import { sc, streamIn } from "../streaming/support.js";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { fileWith, warningsOf } from "./file-support.js";

const linesOf = (lines: string[]) => lines.map((line) => `${line}\n`).join("");
const valuesOf = (...values: string[]) => values.map((value) => `{"v":${value}}`);
const many = (count: number, lineOf: (at: number) => string) => Array.from({ length: count }, (_, at) => lineOf(at));

async function batch(query: string, lines: string[]) {
  const path = fileWith("in.jsonl", linesOf(lines));
  const [rows, warnings] = await warningsOf(sc, () => sc.sql(query.replace("batch", `'${path}'`)).collect());
  return { rows, warnings, letters: [] };
}

/** Each list of lines is a file, and a batch. */
async function streamed(build, files: string[][]) {
  const { ssc, landing, deliver, advance, letters, events } = streamIn(tempDir());
  const rows = [];
  build(ssc, landing).foreachRDD(async (rdd) => rows.push(...(await rdd.collect())));
  await ssc.start();
  for (const [at, lines] of files.entries()) {
    deliver(`${at}.jsonl`, linesOf(lines));
    await advance(2000);
  }
  await ssc.stop();
  const warnings = events.filter(({ kind }) => kind === "warning").map(({ message }) => message);
  return { rows, warnings, letters: letters() };
}

const command = (query: string, ...files: string[][]) =>
  streamed((ssc, dir) => {
    const origin = originOf("millrace stream");
    const { records, ...input } = inputOf(ssc, origin, { dir, format: "json", header: true }, undefined);
    return sqlStream(origin, records, query, {}, input);
  }, files);

const method = (query: string, ...files: string[][]) =>
  streamed((ssc, dir) => ssc.jsonFileStream(dir).sql(query), files);

const nested = (depth: number, open: string, close: string) => `${open.repeat(depth)}null${close.repeat(depth)}`;
const ODD_MEMBERS: [string, string[]][] = [
  ["conflicting types", ['"x":1', '"x":{"a":[1,"b"]}', '"x":[true]']],
  ["keys that differ in case", ['"e":1,"E":"a"', '"h":{"Type":1}', '"H":{"type":2,"TYPE":3}']],
  ["an empty key, NUL and half an emoji", ['"":1', '"a\\u0000":"\\u0000"', '"\\ud83d":"\\ud83d"']],
  ["huge numbers", [`"x":${"9".repeat(400)}`, '"y":1e999,"z":NaN', '"y":0.12345678901234567890123']],
  ["deep nesting", [`"x":${nested(200, "[", "]")}`, `"y":${nested(200, '{"a":', "}")}`, '"x":1']],
  ["ids as keys", [many(10_500, (at) => `"u${at}":1`).join(), '"x":1', '"x":1']],
];

describe.each([
  ["sc.read.json", batch],
  ["millrace stream", command],
  ["stream.sql", method],
])("%s", (_name, run) => {
  sweep.allButFirst(ODD_MEMBERS)(
    "is not stopped by %s in fields that the query does not use",
    async (_what, members) => {
      const lines = members.map((member) => `{${member},"n":1,"r":{${member},"list":[{${member},"m":2}]}}`);
      const query = "SELECT sum(n) AS n, sum(r.list[1].m) AS m FROM batch";
      expect(await run(query, lines)).toMatchObject({ rows: [{ n: 3, m: 6 }], letters: [] });
    },
  );

  test("sums a field that is always null", async () => {
    expect((await run("SELECT sum(v) AS s FROM batch", valuesOf("null"))).rows).toEqual([{ s: null }]);
  });
});

describe.each([
  ["sc.read.json", batch],
  ["millrace stream", command],
])("%s", (_name, run) => {
  sweep.allButFirst([
    [
      ["12345678901234567.89", "1.5"],
      ["12345678901234567.89", "1.50"],
    ],
    [
      ["9007199254740993", "0.5"],
      ["9007199254740993.0", "0.5"],
    ],

    [
      ["0.10000000000000001", "1.000000000000000056e-01", "2"],
      [0.1, 0.1, 2],
    ],
    [
      ["18446744073709551616", "1"],
      [2n ** 64n, 1],
    ],
    [
      ["NaN", '"Infinity"', "1"],
      [NaN, Infinity, 1],
    ],
  ])("keeps every digit of %j", async (values, expected) => {
    const rows = expected.map((v) => ({ v }));
    expect(await run("SELECT v FROM batch", valuesOf(...values))).toEqual({ rows, warnings: [], letters: [] });
  });

  sweep.allButFirst([
    [["9.5", '"NA"', "10.25"], 10.25, 'has "NA" in the field "v", which is read as numbers, so that value is null'],
    [[`0.${"1".repeat(50)}`, "2"], 2, "whose type is double, so it may be rounded"],
    [["3.3333333333333333", "10.25"], 10.25, "whose type is double, so it may be rounded"],
    [['"9.5"', '"10.25"'], "9.5", 'has numbers in quotes, such as "9.5", in the field "v"'],
    [["1e999", "2"], Infinity, 'has "1e999" in the field "v"'],
    [['"cut \\ud83d"'], "cut \ufffd", "half of a surrogate pair"],
    [["9".repeat(50)], "9".repeat(50), "too long for any integer"],
  ])("warns about %j", async (values, most, warning) => {
    const expected = { rows: [{ most }], warnings: [expect.stringContaining(warning)], letters: [] };
    expect(await run("SELECT max(v) AS most FROM batch", valuesOf(...values))).toEqual(expected);
  });

  test("sums numbers of which some are quoted, and matches keys whatever their case", async () => {
    const lines = ['{"v":9.5}', '{"V":"10.25"}', '{"v":1}'];
    expect((await run("SELECT sum(v) AS s, max(v) AS m FROM batch", lines)).rows).toEqual([{ s: 20.75, m: 10.25 }]);
  });

  sweep("counts a record of any depth, and reads ids as a map", async () => {
    const lines = many(
      10_001,
      (at) => `{"seen":{"u${at}":${at}}${at === 0 ? `,"x":${nested(100_000, "[", "]")}` : ""}}`,
    );
    const { rows } = await run(
      "SELECT count(*) AS n, sum(cardinality(seen)) AS k, sum(seen['u7']) AS u FROM batch",
      lines,
    );
    expect(rows).toEqual([{ n: 10_001, k: 10_001, u: 7 }]);
  });
});

describe("sc.read.json", () => {
  sweep.scaled("gives a row for any object", { quick: 5, full: 200 }, async (numRuns) => {
    const keys = fc.constantFrom('"a"', '"A"', '""', '"b"', '"a_1"', '"\\ud800"', '"__proto__"');
    const leaves = fc.oneof(
      fc.constantFrom("null", "true", "NaN", "-0", "1e999", "1e-400", '"NA"', '""', '"1.5"', '"x\\udc00"', '"NaN"'),
      fc.bigInt({ min: -(10n ** 40n), max: 10n ** 40n }).map(String),
      fc.tuple(fc.bigInt({ min: 0n, max: 10n ** 20n }), fc.nat()).map((parts) => parts.join(".")),
      fc.double({ noNaN: true }).map(String),
      fc.nat().map(String),
    );
    const { object } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 3 },
        leaves,
        leaves,
        tie("object"),
        fc.array(tie("value"), { maxLength: 3 }).map((items) => `[${items}]`),
      ),
      object: fc
        .array(fc.tuple(keys, tie("value")), { minLength: 1, maxLength: 3 })
        .map((pairs) => `{${pairs.map((pair) => pair.join(":"))}}`),
    }));
    const property = fc.asyncProperty(fc.array(object, { minLength: 1, maxLength: 5 }), async (lines) => {
      expect((await batch("SELECT * FROM batch", lines)).rows).toHaveLength(lines.length);
    });
    await fc.assert(property, { seed: 19, numRuns });
  });

  test("warns when a stray value makes a field of numbers text", async () => {
    const { rows, warnings } = await batch("SELECT max(v) AS m FROM batch", valuesOf("9.5", "10.25", '"1 or 2"'));
    expect([rows, warnings]).toEqual([[{ m: "9.5" }], [expect.stringMatching(/in.jsonl has "1 or 2" .* TRY_CAST/)]]);
  });

  test("leaves placeholders as text for a query that deals with them itself", async () => {
    const { rows } = await batch("SELECT sum(v::DOUBLE) AS s FROM batch WHERE v <> 'NA'", valuesOf("1", '"NA"', "2"));
    expect(rows).toEqual([{ s: 3 }]);
  });

  test("renames the keys that SQL cannot use, so that none is read for another", async () => {
    const lines = ['{"e":1,"E":2,"":3,"k":{"t":4,"T":5}}', '{"E":6}'];
    const { rows, warnings } = await batch("SELECT * FROM batch", lines);
    expect(rows).toEqual([
      { e_1: 1, E_2: 2, _empty: 3, k: { t_1: 4, T_2: 5 } },
      { e_1: null, E_2: 6, _empty: null, k: null },
    ]);
    expect(warnings).toEqual([expect.stringContaining('"E" is "E_2"'), expect.stringContaining('"T" is "T_2"')]);
    await expect(batch("SELECT E FROM batch", lines)).rejects.toThrow(/"E" not found/);
  });

  test("gives a table columns by which it reads the same values later", async () => {
    const context = new Context({ master: "local[1]", ui: false, warehouse: tempDir() });
    const path = fileWith("in.json", '{"d":[{"e":1,"E":2,"k":{"":3},"v":"NA"},{"v":4}]}');
    try {
      await context.sql(`CREATE TABLE t USING json OPTIONS (path '${dirname(path)}', recordPath 'd')`).collect();
      expect(await context.table("t").collect()).toEqual([
        { e_1: 1, E_2: 2, k: { _empty: 3 }, v: "NA" },
        { e_1: null, E_2: null, k: null, v: "4" },
      ]);
    } finally {
      await context.stop();
    }
  });

  test("counts records that have no fields", async () => {
    expect((await batch("SELECT count(*) AS n FROM batch", ["{}", "{}"])).rows).toEqual([{ n: 2 }]);
  });

  test("with a schema keeps a long number's digits in a string", async () => {
    const path = fileWith("in.json", linesOf(valuesOf("0.12345678901234567890", "[1e999]", '"\\\\ud83d\\ud83d"')));
    const [rows, warnings] = await warningsOf(sc, () => sc.read.schema("v STRING").json(path).collect());
    expect(rows.map(({ v }) => v)).toEqual(["0.12345678901234567890", "[1e999]", "\\ud83d\ufffd"]);
    expect(warnings).toEqual([expect.stringContaining("half of a surrogate pair")]);
  });
});

describe("millrace stream", () => {
  test("widens long ids to a decimal, and never rounds them", async () => {
    const { rows } = await command(
      "SELECT v FROM batch",
      valuesOf("9007199254740993"),
      valuesOf("9007199254740993", "0.5"),
    );
    expect(rows.map(({ v }) => v)).toEqual([9007199254740993n, "9007199254740993.0", "0.5"]);
  });

  test("warns when a column of doubles gets a number that it rounds, and keeps a dead letter's text", async () => {
    const bad = '{"v":"x","w":12345678901234567.89}';
    const { warnings, letters } = await command("SELECT v FROM batch", valuesOf("1.5"), [
      ...valuesOf("12345678901234567.89"),
      bad,
    ]);
    expect([warnings, letters]).toMatchObject([[expect.stringContaining("may be rounded")], [{ text: bad }]]);
  });

  test("warns of a nested key that it leaves out", async () => {
    const { warnings } = await command("SELECT k FROM batch", ['{"k":{"t":1,"T":2}}']);
    expect(warnings).toEqual([expect.stringContaining('a second key that SQL cannot tell from "t"')]);
  });
});

describe("files whose keys are not the others'", () => {
  const TOTAL = "SELECT sum(amount)::DOUBLE AS total FROM batch";
  const SALES = ['{"id":1,"amount":1}', '{"id":2,"amount":2}'];
  const WRAPPED = ['{"next":null,"page":{"tags":["a"],"data":[{"id":3,"amount":4}]}}'];
  const PADDED = ['{"id":3,"amount ":4}'];

  async function read(files: Record<string, string[]>, schema?: string) {
    const dir = tempDir();
    for (const [name, lines] of Object.entries(files)) writeFileSync(join(dir, name), linesOf(lines));
    const [rows, warnings] = await warningsOf(sc, () => sc.read.json(dir, { schema }).collect());
    return { rows, warnings: warnings.map((warning) => warning.replace(`${dir}/`, "")) };
  }

  async function stream(query: string, files: string[][], schema?: string) {
    const build = (ssc, dir) => {
      const [origin, columns] = [originOf("millrace stream"), schema ? parseSchema(schema) : undefined];
      const { records, ...input } = inputOf(ssc, origin, { dir, format: "json", header: true }, columns);
      return sqlStream(origin, records, query, { schema }, input);
    };
    const [result, warnings] = await warningsOf(sc, () => streamed(build, files));
    return { ...result, warnings: [...new Set([...warnings, ...result.warnings])] };
  }

  test("a wrapper is named, with its recordPath", async () => {
    for (const schema of [undefined, "amount INT"]) {
      expect((await read({ "a.json": WRAPPED, "b.json": SALES }, schema)).warnings).toEqual([
        expect.stringMatching(/^a.json (shares no field|has none of the columns).*recordPath: .page.data./),
      ]);
    }
  });

  sweep("pandas' split layout is named, and many strays are counted", async () => {
    const split = ['{"columns":["id","amount"],"index":[0],"data":[[2,5]]}'];
    expect((await read({ "a.json": split, "b.json": SALES.slice(1) })).warnings).toEqual([
      expect.stringMatching(/^a.json .*orient="records"/),
    ]);
    const strays = Object.fromEntries(many(9, String).map((at) => [`s${at}.json`, [`{"k${at}":1}`]]));
    const { warnings } = await read({ "a.json": SALES, ...strays });
    expect(warnings).toHaveLength(5);
    expect(warnings[4]).toContain("There are 4 more");
  });

  sweep("a file is judged by all its records", async () => {
    const mixed = ['{"ping":1}', ...SALES];
    const files = { "a.json": SALES, "b.json": mixed, "c.json": ["{}"], "d.json": [] };
    expect((await read(files)).warnings).toEqual([]);
    expect((await read(files, "amount INT")).warnings).toEqual([]);
    expect((await stream(TOTAL, [SALES, mixed])).warnings).toEqual([]);
  });

  sweep("a stream names each file that has none of its columns, or a padded or odd one", async () => {
    const { warnings, letters } = await stream(TOTAL, [SALES, WRAPPED, PADDED, ['{"amount":"N/A"}', '{"amount":[]}']]);
    expect(warnings.filter((warning) => /\d\.jsonl has/.test(warning))).toEqual([
      expect.stringMatching(/1.jsonl has none of the columns .amount.*recordPath/),
      expect.stringMatching(/2.jsonl has the key .amount .,/),
      expect.stringMatching(/3.jsonl has .N\/A/),
    ]);
    expect(letters).toMatchObject([{ origin: expect.stringMatching(/3.jsonl:\d+$/) }]);
  });

  sweep("a padded key is named at any depth, and a schema matches it", async () => {
    const files = {
      "a.json": ['{"n":1,"o":[{"v":1}]}'],
      "b.json": ['{"n ":2,"o":[]}'],
      "c.json": ['{"o":[{" V":3}]}'],
    };
    expect((await read(files)).warnings).toEqual([
      expect.stringMatching(/^b.json has the key .n .,/),
      expect.stringMatching(/^c.json has the key . V.,/),
    ]);
    expect(await read(files, "n INT, o ARRAY<STRUCT<v: INT>>")).toEqual({
      rows: [
        { n: 1, o: [{ v: 1 }] },
        { n: 2, o: [] },
        { n: null, o: [{ v: 3 }] },
      ],
      warnings: [],
    });
    expect((await read({ "b.json": ['{"n ":2}'] }, "n INT, `n ` INT")).rows).toEqual([{ n: null, "n ": 2 }]);
    const both = '{"amount ":100,"amount":1}';
    expect((await stream(TOTAL, [[...PADDED, both]], "amount INT")).rows).toEqual([{ total: 5 }]);
  });

  sweep("a stream does not retry a query that cannot use a column", async () => {
    for (const schema of [undefined, "amount STRING"]) {
      const { ssc, landing, deliver, events } = streamIn(tempDir());
      ssc
        .jsonFileStream(landing)
        .sql(TOTAL, { schema })
        .foreachRDD(() => {});
      deliver("a.jsonl", '{"amount":"ten"}\n');
      await expect(ssc.runOnce()).rejects.toThrow("sum(VARCHAR)");
      expect(events.filter(({ kind }) => kind === "warning")).toEqual([]);
    }
  });

  test("a document is left out", async () => {
    expect(await read({ "a.json": SALES, "README.md": ["# Sales"] })).toEqual({
      rows: [
        { id: 1, amount: 1 },
        { id: 2, amount: 2 },
      ],
      warnings: ["README.md was left out, since it is a document. If it holds JSON, name it *.json."],
    });
  });
});
