import { join } from "node:path";
import { describe, expect, test } from "@jest/globals";
import fc from "fast-check";
import { sparkTypeOf } from "../../src/sql/schema.js";
import { sharedContext } from "../engine/harness.js";
import { sweep } from "../support/sweep.js";
import { directoryWith, fileWith, newPath } from "./file-support.js";

const sc = sharedContext();
const columnOf = (texts: string[]) =>
  fileWith("in.csv", `id;x\n${texts.map((text, id) => `${id};${text}\n`).join("")}`);

async function withWarnings<Result>(work: () => Promise<Result>) {
  const warnings: string[] = [];
  const subscription = sc.events$.subscribe((event) => event.kind === "warning" && warnings.push(event.message));
  const rows = await work().finally(() => subscription.unsubscribe());
  return { rows, warnings };
}

const query = (text: string, path: string) =>
  withWarnings(() => sc.sql(text.replace("FROM f", `FROM '${path}'`)).collect());

async function read(texts: string[], options = {}) {
  const frame = sc.read.csv(columnOf(texts), options);
  const { rows, warnings } = await withWarnings(() => frame.collect());
  return { type: sparkTypeOf((await frame.schema())[1].type), values: rows.map(({ x }) => x), warnings };
}

describe("numbers keep their digits", () => {
  test.each([
    [["3.3333333333333333", "10.25"], "decimal(38,16)", ["3.3333333333333333", "10.2500000000000000"]],
    [["12345678901234567.89", "1.5"], "decimal(38,2)", ["12345678901234567.89", "1.50"]],
    [["9007199254740993", "1.5"], "decimal(38,1)", ["9007199254740993.0", "1.5"]],
    [["18446744073709551616", "-1"], "decimal(38,0)", ["18446744073709551616", "-1"]],
    [["-9223372036854775808"], "bigint", [-(2n ** 63n)]],
    [["1.000000000000000056e-01", "0.000000000000000000e+00", "nan", "-inf"], "double", [0.1, 0, NaN, -Infinity]],
    [["007", "012", "345"], "string", ["007", "012", "345"]],
    [["DE", "NA", "FR"], "string", ["DE", "NA", "FR"]],
    [["NA"], "string", ["NA"]],
    [["true", "unknown"], "string", ["true", "unknown"]],
    [["Nan", "Inf"], "string", ["Nan", "Inf"]],
  ])("%j is %s", async (texts, type, values) => {
    expect(await read(texts)).toEqual({ type, values, warnings: [] });
  });

  test("or are rounded with a warning, if no type holds them all", async () => {
    expect(await read(["12345678901234567.89", "1e-30"])).toMatchObject({
      type: "double",
      warnings: [expect.stringMatching(/in\.csv has "12345678901234567.89".*rounded/)],
    });
  });

  test("across files", async () => {
    const directory = directoryWith({ "a.csv": "x\n9007199254740993\n", "b.csv": "X\n0.25\n" });
    expect((await query("SELECT sum(x) AS v FROM f", directory)).rows).toEqual([{ v: "9007199254740993.25" }]);
  });

  sweep.scaled("whatever their lengths", { quick: 5, full: 60 }, async (numRuns) => {
    const text = fc.stringMatching(/^-?[1-9]\d{0,18}(\.\d{0,17}[1-9])?$/);
    const property = fc.asyncProperty(fc.array(text, { minLength: 1, maxLength: 4 }), async (texts) => {
      const { type, values } = await read(texts);
      expect(type).not.toBe("string");
      expect(values.map((value) => String(value).replace(/(\.\d*[1-9])0+$|\.0+$/, "$1"))).toEqual(texts);
    });
    await fc.assert(property, { seed: 4, numRuns });
  });
});

describe("placeholders", () => {
  test("among numbers are null, each with a warning", async () => {
    const placeholders = ["NA", "N/A", "null", "\\N", "-", "#N/A"];
    expect(await read(["9.5", ...placeholders, "10"])).toEqual({
      type: "double",
      values: [9.5, ...placeholders.map(() => null), 10],
      warnings: placeholders.map((text) => expect.stringContaining(`{ nullValue: ${JSON.stringify(text)} }`)),
    });
    expect(await read(["1", "NA"], { nullValue: "NA" })).toEqual({ type: "bigint", values: [1, null], warnings: [] });
  });

  test.each([
    "SELECT sum(x::DOUBLE) AS v FROM f WHERE x <> 'NA'",
    "SELECT sum(nullif(x, 'NA')::DOUBLE) AS v FROM f",
    "SELECT sum(TRY_CAST(trim(x) AS DOUBLE)) AS v FROM f",
    "SELECT sum(CASE WHEN x IN ('NA', '') THEN 0 ELSE x::DOUBLE END) AS v FROM f",
  ])("can still be cleaned up by hand: %s", async (text) => {
    expect((await query(text, columnOf(["1.5", "NA", "2"]))).rows).toEqual([{ v: 3.5 }]);
  });

  test("can still be filtered out of a DataFrame that is saved", async () => {
    const [frame, path] = [sc.read.csv(columnOf(["1.5", "NA"])).filter("x != 'NA'"), newPath()];
    await frame.write.json(path);
    expect(await sc.read.json(path).collect()).toEqual([{ id: 0, x: "1.5" }]);
    expect(await frame.rdd.collect()).toEqual([{ id: 0, x: "1.5" }]);
  });
});

test.each([[{ "a.csv": "x,y,z\n" }], [{ "a.csv": "x,y,z,n\n,,,1\n" }], [{ "a.csv": "x,y,z,n\nNA,,,1\n" }]])(
  "a column with no values is what the query needs: %j",
  async (files) => {
    const text = "SELECT sum(x) AS s, avg(x) AS a, max(upper(y)) AS y, max(year(z)) AS z FROM f";
    expect((await query(text, directoryWith(files))).rows).toEqual([{ s: null, a: null, y: null, z: null }]);
  },
);

describe("other notations", () => {
  test.each([
    [["1", "2", "lots"], /"lots".*looks like numbers.*TRY_CAST/],
    [["$5", "$10"], /"\$5".*looks like numbers/],
    [["+3", "-2", "10"], /"\+3".*looks like numbers/],
    [["1.234,5", "7"], /pass \{ decimalMark: ",", groupingMark: "\." \}\.$/],
    [["1,200"], /groupingMark: "," \} or \{ decimalMark: "," \}/],
    [["31/12/2024"], /pass \{ dateFormat: "d\/M\/yyyy" \}\.$/],
    [["01/02/2024 10:00"], /timestampFormat: "d\/M.* or .*"M\/d/],
    [["2024-01-31", "2024-02-30"], /"2024-02-30".*looks like dates/],
  ])("%j stays text, with a warning", async (texts, message) => {
    expect(await read(texts)).toEqual({ type: "string", values: texts, warnings: [expect.stringMatching(message)] });
  });

  test.each([
    [["1.234,5", "7"], { decimalMark: ",", groupingMark: "." }, "double", [1234.5, 7]],
    [["1.200"], { locale: "de-DE" }, "bigint", [1200]],
    [["01/02/2024"], { dateFormat: "dd/MM/yyyy" }, "date", [new Date("2024-02-01")]],
    [["Feb 1 2024 1:30 PM"], { timestampFormat: "MMM d yyyy h:mm a" }, "timestamp", [new Date("2024-02-01T13:30Z")]],
  ])("%j is read with %j", async (texts, options, type, values) => {
    expect(await read(texts, options)).toEqual({ type, values, warnings: [] });
    expect(await read(texts, { ...options, schema: `id INT, x ${type}` })).toEqual({ type, values, warnings: [] });
  });

  test.each([
    ["sum(n) AS a, max(year(d)) AS b", 1244, 2025],
    ["max(n) AS a, max(d) AS b", 1234.5, new Date("2025-02-01")],
    ["sum(replace(replace(n, '.', ''), ',', '.')::DOUBLE) AS a, max(year(strptime(d, '%d/%m/%Y'))) AS b", 1244, 2025],
    ["max(n) AS a, max(year(strptime(d, '%d/%m/%Y'))) AS b", 1234.5, 2025],
  ])("one that leaves no doubt is converted if the query needs it: %s", async (items, a, b) => {
    const path = fileWith("in.csv", "n;d\n1.234,5;31/12/2024\n9,5;01/02/2025\n");
    expect((await query(`SELECT ${items} FROM f`, path)).rows).toEqual([{ a, b }]);
  });

  test("signed numbers are ordered as numbers", async () => {
    expect((await query("SELECT max(x) AS v FROM f", columnOf(["+9.5", "+10.25", "-1"]))).rows).toEqual([{ v: 10.25 }]);
  });

  test("one that leaves doubt is not, unless another column settles it", async () => {
    await expect(query("SELECT sum(x) FROM f", columnOf(["1,200"]))).rejects.toThrow("sum(VARCHAR)");
    const path = fileWith("in.csv", "a;b;c\n1.234,5;1,200;1.200\n");
    expect((await query("SELECT sum(b) AS b, sum(c) AS c FROM f", path)).rows).toEqual([{ b: 1.2, c: 1200 }]);
  });

  test("a view takes the options", async () => {
    const path = fileWith("in.csv", '% x\nd;n;t\n01.02.2024;1,5;"a\\"b"\n');
    const options = `path '${path}', comment '%', escape '\\\\', dateformat 'dd.MM.yyyy', decimalMark ','`;
    await sc.sql(`CREATE OR REPLACE TEMP VIEW notated USING csv OPTIONS (${options})`).collect();
    expect(await sc.table("notated").collect()).toEqual([{ d: new Date("2024-02-01"), n: 1.5, t: 'a"b' }]);
    await sc.sql("DROP VIEW notated").collect();
  });

  test("JSON with a schema takes the date patterns", async () => {
    const path = fileWith("in.json", '{"d":"01/02/2024","at":[ "1.2.2024 10:30"],"n":1.5}\n');
    const options = { dateFormat: "dd/MM/yyyy", timestampFormat: "d.M.yyyy HH:mm", locale: "de-DE" };
    expect(await sc.read.schema("d DATE, at ARRAY<TIMESTAMP>, n DOUBLE").json(path, options).collect()).toEqual([
      { d: new Date("2024-02-01"), at: [new Date("2024-02-01T10:30Z")], n: 1.5 },
    ]);
  });
});

describe("a notation belongs to one file", () => {
  const GERMAN = "id;x\n1;1.234,5\n";
  const sumOf = (a: string, b: string) => query("SELECT sum(x) AS v FROM f", directoryWith({ "a.csv": a, "b.csv": b }));
  const aboutB = (warnings: string[]) => warnings.filter((warning) => warning.includes("b.csv"));

  test("so plain numbers beside a German file stay plain", async () => {
    const { rows, warnings } = await sumOf(GERMAN, "id,x\n1,1.125\n2,2.250\n");
    expect([rows, aboutB(warnings)]).toEqual([[{ v: 1237.875 }], []]);
    expect(warnings).toEqual([expect.stringContaining("The files differ")]);
  });

  sweep.each([
    ["id,x\n1,10.5\n", 1245],
    ["id;x\n1;1'000.25\n", 2234.75],
    ["id;x\n1;1 000,25\n", 2234.75],
    ['id,x\n1,"1,200"\n2,0.5\n', 2435],
  ])("whose own values decide: %j", async (content, v) => {
    expect((await sumOf(GERMAN, content)).rows).toEqual([{ v }]);
  });

  sweep.each([
    ["id;x\n1;1.200\n", 2434.5, /another file/],
    ["id;x\n1;1,250\n", 1235.75, /another file/],
    ["id;x\n0.5;1.250\n", 1235.75, /read as a decimal mark/],
  ])("and is lent only with a warning, and against no evidence: %j", async (content, v, message) => {
    const { rows, warnings } = await sumOf(GERMAN, content);
    expect([rows, aboutB(warnings)]).toEqual([[{ v }], [expect.stringMatching(message)]]);
  });

  sweep("and never to a file with another delimiter", async () => {
    const directory = directoryWith({ "a.csv": GERMAN, "b.csv": 'id,x\n2,"1,200"\n' });
    const { warnings } = await withWarnings(() =>
      expect(sc.sql(`SELECT sum(x) FROM '${directory}'`).collect()).rejects.toThrow("sum(VARCHAR)"),
    );
    expect(warnings).toEqual([expect.stringMatching(/b\.csv has "1,200".*This file needs .*groupingMark/)]);
  });

  sweep("as does the order of a date", async () => {
    const directory = directoryWith({ "a.csv": "d\n31/01/2024\n01/02/2024\n", "b.csv": "d\n12/31/2024\n01/02/2024\n" });
    expect((await query("SELECT month(d) AS m FROM f", directory)).rows.map(({ m }) => m)).toEqual([1, 2, 12, 1]);
  });
});

/** The column x, as `csvFile` and `sc.read` read it with a schema, and as SQL infers it. A warning is given only once, so each has its own file. */
const readersOf = (content: string, options = {}) =>
  [
    (path: string) => sc.csvFile(path, { ...options, schema: { x: "number" } }).collect(),
    (path: string) => sc.read.schema("x DOUBLE").csv(path, options).collect(),
    (path: string) => sc.read.csv(path, options).collect(),
  ].map(
    (read) => () =>
      withWarnings(async () => ((await read(fileWith("in.csv", content))) as { x: unknown }[]).map(({ x }) => x)),
  );

describe("every reader agrees", () => {
  sweep.each<[string, object, number[], RegExp | undefined]>([
    ["id;x\n1;1.200\n2;800\n", {}, [1.2, 800], /in\.csv has "1\.200".*groupingMark: "\."/],
    ["id;x\n1;1.200\n2;0.125\n", {}, [1.2, 0.125], undefined],
    ["id;x\n1;1.200\n", { decimalMark: "." }, [1.2], undefined],
    ["x\n1,5\n2\n2,25\n", { decimalMark: "," }, [1.5, 2, 2.25], undefined],
    ["# id,x\n1,2.5\n# end\n", {}, [2.5], undefined],
    ["# run 4\n# id,x\n1,2.5\n# end, at last\n", {}, [2.5], /pass \{ skipLines: 1 \}\.$/],
    ["# run 4\n# id,x\n1,2.5\n# end\n", { skipLines: 1 }, [2.5], undefined],
    ["# Rig 4\nid,x\n1,2\n# again\n2,3\n", {}, [2, 3], /that, pass \{ comment: "#" \}\.$/],
    ["r,x\nN,3\nAll,3\n", {}, [3, 3], /ends with the row "All"/],
    ["i,r,x\n0,N,3\n1,Gesamtergebnis,3\n", {}, [3, 3], /"Gesamtergebnis"/],
    ["r,x\nN,3\nTotal général,3\n", {}, [3, 3], /"Total général"/],
    ["r,x\nN,3\nTotal Recall,3\n", {}, [3, 3], undefined],
    ["id,x\n1,7,\n2,8,\n", {}, [7, 8], undefined],
    ['"x","y"\n"1",7,\n"2",8,\n', {}, [1, 2], /row name/],
  ])("on %j with %j", async (content, options, rows, message) => {
    for (const read of readersOf(content, options)) {
      expect(await read()).toEqual({ rows, warnings: message ? [expect.stringMatching(message)] : [] });
    }
  });

  sweep.each(['"x"\t"y"\n"1"\t7\t3\n"2"\t8\t4\n', '"x"\t"y"\n"1"\t7\t""\n"2"\t8\t""\n', "x,y\na,7,3\nb,8,4\nc,9,\n"])(
    "that row names are no column: %j",
    async (content) => {
      for (const read of readersOf(content)) {
        await expect(read()).rejects.toThrow(/in\.csv.*row name, as R's write\.table/s);
      }
    },
  );

  sweep("that a schema takes the column that is spelt as it is", async () => {
    for (const read of readersOf("X,x\n100,1\n").slice(0, 2)) {
      expect(await read()).toEqual({ rows: [1], warnings: [expect.stringContaining('"X"')] });
    }
  });
});

sweep("a spreadsheet's Unicode Text gets a hint", async () => {
  const path = fileWith("a.txt", Buffer.from("\ufeffid\tx\r\n1\t2\r\n", "utf16le"));
  expect((await query("SELECT * FROM f", path)).warnings).toEqual([expect.stringContaining(`csv.\`${path}\``)]);
  expect(await sc.sql(`SELECT * FROM csv.\`${path}\``).collect()).toEqual([{ id: 1, x: 2 }]);
  expect(await sc.sql(`SELECT * FROM text.\`${path}\``).count()).toBe(2);
});

describe("several files", () => {
  const respelt = { "a.csv": "Größe,price\n1,2\n", "b.csv": " PRICE ;GRÖßE\n4;3\n" };

  test("match their headers whatever the case or padding", async () => {
    const directory = directoryWith(respelt);
    const rows = [
      { Größe: 1, price: 2 },
      { Größe: 3, price: 4 },
    ];
    expect(await query("SELECT * FROM f", directory)).toEqual({ rows, warnings: [] });
    expect(await sc.read.schema("`Größe` INT, price INT").csv(directory).collect()).toEqual(rows);
    expect(await sc.csvFile(directory, { schema: { Größe: "number", price: "number" } }).collect()).toEqual(rows);
  });

  test.each([
    [respelt, /b\.csv has the column "GRÖßE", which .*a\.csv calls "Größe"/],
    [{ "a.csv": "name\nAda\n", "b.txt": "Notes\nnone\n" }, /b\.txt .* no name in common/],
  ])("keep their own headers in csvFile, with a warning: %#", async (files, message) => {
    const { warnings } = await withWarnings(() => sc.csvFile(directoryWith(files)).count());
    expect(warnings).toEqual([expect.stringMatching(message)]);
  });

  test.each([
    ["0.csv", "Ben,5\nCy,6\n"],
    ["z.csv", "Ben,NA\n,6\n"],
    ["one-line.csv", "Ben,2024\n"],
    ["README.md", "# Orders\nOf March, and April\n"],
    ["notes.txt", "Orders\nof March\n"],
  ])("leave out %s, and name it", async (name, content) => {
    const directory = directoryWith({ "a.csv": "name,price\nAda,31\n", [name]: content });
    const { rows, warnings } = await withWarnings(() => sc.read.csv(directory).collect());
    expect(rows).toEqual([{ name: "Ada", price: 31 }]);
    expect(warnings).toContainEqual(expect.stringContaining(`${join(directory, name)} was left out`));
  });

  test.each(["README", "0-notes.txt"])("have the format of their data, not of %s", async (name) => {
    const directory = directoryWith({ [name]: "Orders\n", "a.csv": "n,m\n1,2\n" });
    expect((await query("SELECT * FROM f", directory)).rows).toEqual([{ n: 1, m: 2 }]);
  });

  test("merge a file with other columns, and name it", async () => {
    const directory = directoryWith({ "a.csv": "id,price\n1,2\n", "b.csv": "id,cost\n2,3\n" });
    const { rows, warnings } = await query("SELECT sum(price) AS p, sum(cost) AS c FROM f", directory);
    expect(rows).toEqual([{ p: 2, c: 3 }]);
    expect(warnings).toContainEqual(expect.stringMatching(/b\.csv lacks the columns \[ 'price' \]/));
  });

  test("names that differ only in case are two columns", async () => {
    expect(await sc.read.csv(fileWith("in.csv", "n,N,δ,Δ\n1,2,3,4\n")).collect()).toEqual([
      { n: 1, N_2: 2, δ: 3, Δ: 4 },
    ]);
  });
});
