import { cpSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "@jest/globals";
import { outputsIn } from "../streaming/support.js";
import { projectRoot } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { directoryWith, millrace } from "./millrace.js";

const STREAM = ["stream", "--master", "local[1]", "--no-ui", "--once", "--dir", "landing", "--format", "csv"];

/** Lands the files and runs one batch. A printed row is its cells, joined by spaces. */
async function batchOf(cwd: string, files: Record<string, string | Buffer>, ...args: string[]) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, "landing", name)), { recursive: true });
    writeFileSync(join(cwd, "landing", name), content);
  }
  const { code, stdout, stderr } = await millrace([...STREAM, "--checkpoint", "state", ...args], { cwd });
  expect({ code, stderr }).toMatchObject({ code: 0 });
  const lines = stdout.split("\n").filter((line) => line.startsWith("|"));
  return { rows: lines.map((line) => line.replace(/[| ]+/g, " ").trim()), stderr };
}

const lettersIn = (cwd: string) =>
  Object.values(outputsIn(join(cwd, "state-dead-letters")))
    .flat()
    .map((line) => JSON.parse(line));

test("the flags say how the fields are written", async () => {
  const flags = [
    "--comment",
    "%",
    "--escape",
    "\\",
    "--null-value",
    "-1",
    "--date-format",
    "dd.MM.yy",
    "--locale",
    "de",
  ];
  const files = { "a.csv": '% made today\nday;n;t\n01.02.24;1.234,5;"a\\"b"\n% end\n02.02.24;-1;-1\n' };
  expect(await batchOf(directoryWith({}), files, ...flags)).toMatchObject({
    rows: ["day n t", '2024-02-01 1234.5 a"b', "2024-02-02 NULL NULL"],
    stderr: "",
  });
});

sweep("a schema finds each file's notation and spelling, also for a window", async () => {
  const files = { "a.csv": "Day;Größe\n31.12.2024;1,5\n", "b.csv": 'GRÖßE , day\n"1,000.5",1/31/2025\n' };
  const args = ["--schema", "day DATE, `größe` DECIMAL(9,2)", "--window", "1h"];
  expect((await batchOf(directoryWith({}), files, ...args)).rows).toEqual([
    "day größe",
    "2024-12-31 1.50",
    "2025-01-31 1000.50",
  ]);
});

sweep("numbers widen from batch to batch, and are never rounded in silence", async () => {
  const cwd = directoryWith({});
  expect((await batchOf(cwd, { "a.csv": "id,x,e\n9007199254740993,1.5,\n" })).rows[1]).toBe(
    "9007199254740993 1.5 NULL",
  );
  const second = await batchOf(cwd, { "b.csv": "ID,X,E\n0.5,12345678901234567.89,12345678901234567.89\n" });
  expect(second.rows[1]).toMatch(/^0\.5 \S+ 12345678901234567\.89$/);
  expect(second.stderr).toMatch(/b\.csv has "12345678901234567.89" in the column "x".*rounded/);
  expect((await batchOf(cwd, { "c.csv": "id,x,e\n9007199254740993.25,1,0.125\n" })).rows[1]).toBe(
    "9007199254740993.25 1.0 0.125",
  );
});

sweep("a column that began with placeholders takes the type of its first values", async () => {
  const cwd = directoryWith({});
  const args = ["--query", "SELECT max(n) AS n, min(country) AS c FROM batch"];
  expect((await batchOf(cwd, { "a.csv": "n,country\nNA,NA\n" }, ...args)).rows[1]).toBe("NA NA");
  const second = await batchOf(cwd, { "b.csv": "n,country\n9.5,NA\nNA,US\n10.25,US\n" }, ...args);
  expect(second.rows[1]).toBe("10.25 NA");
  expect(second.stderr).toMatch(/b\.csv has "NA" in the column "n".*--null-value/s);
});

sweep("files that do not belong are named, in the first batch too", async () => {
  const cwd = directoryWith({});
  const files = { "0.csv": "Ben,5\nCy,6\n", "a.csv": "name,price\nAda,31\n", README: "Orders\nof March\n" };
  expect((await batchOf(cwd, files)).rows).toEqual(["name price", "Ada 31"]);
  const origins = lettersIn(cwd).map(({ origin }) => origin.split("/").at(-1));
  expect(origins.sort()).toEqual(["0.csv:2", "README:2"]);
});

sweep("a later file is read in its own notation, or borrows one with a warning", async () => {
  const cwd = directoryWith({});
  const args = ["--query", "SELECT sum(n) AS n, max(d) AS d FROM batch"];
  const land = (name: string, content: string) => batchOf(cwd, { [name]: content }, ...args);
  expect((await land("a.csv", "n;d\n1.234,5;31/01/2024\n")).rows[1]).toBe("1234.5 2024-01-31");
  const borrowed = await land("b.csv", "n;d\n1.200;02/03/2024\n");
  expect(borrowed.rows[1]).toBe("1200.0 2024-03-02");
  expect(borrowed.stderr).toMatch(/b\.csv has "1\.200".*another file.*b\.csv has "02\/03\/2024".*another file/s);
  expect((await land("c.csv", "n;d\n10.5;01/13/2024\n1.250;02/01/2024\n")).rows[1]).toBe("11.75 2024-02-01");
  // Nothing has that delimiter, and the files with semicolons now disagree.
  await batchOf(cwd, { "d.csv": 'n,d\n"1,200",2024-01-01\n', "e.csv": "n;d\n1;02/03/2024\n" }, ...args);
  expect(
    lettersIn(cwd)
      .map(({ reason }) => reason)
      .sort(),
  ).toEqual([expect.stringMatching(/"02\/03\/2024".*dateFormat/), expect.stringMatching(/"1,200".*groupingMark/)]);
});

sweep("a window holds files of several notations, with or without a header", async () => {
  const files = { "a.csv": "1,1.125\n2,2.250\n", "b.csv": "3;1.234,5\n4;1\n" };
  const args = ["--no-header", "--window", "1h", "--query", "SELECT sum(_c1) AS n FROM batch"];
  expect((await batchOf(directoryWith({}), files, ...args)).rows[1]).toBe("1238.875");
});

sweep("a schema takes the column that is spelt as it is, and doubts a point among semicolons", async () => {
  const { rows, stderr } = await batchOf(directoryWith({}), { "a.csv": "N;n\n100;1.200\n" }, "--schema", "n DOUBLE");
  expect(rows[1]).toBe("1.2");
  expect(stderr).toMatch(/a\.csv has "1\.200".*groups thousands/);
});

sweep("a query file may be in windows-1252", async () => {
  const cwd = directoryWith({});
  writeFileSync(join(cwd, "q.sql"), Buffer.from("SELECT n FROM batch WHERE town = 'Köln'", "latin1"));
  expect((await batchOf(cwd, { "a.csv": "town,n\nKöln,1\n" }, "--query-file", "q.sql")).rows).toEqual(["n", "1"]);
});

// Each checkpoint has run STORED_QUERY on one row: "0.5,2024-01-31" in version 1, and "0,5;31/01/2024" in version 2.
const STORED_QUERY = "SELECT sum(n) AS n, max(day) AS day FROM batch";

sweep.each([
  [1, "n,day\n2,2024-02-01\n"],
  [2, "n;day\n2,000;01/02/2024\n"],
])("the columns of version %i are kept", async (version, content) => {
  const cwd = directoryWith({});
  cpSync(join(projectRoot, `test/cli/stored/columns-${version}`), join(cwd, "state"), { recursive: true });
  const { rows } = await batchOf(cwd, { "b.csv": content }, "--query", STORED_QUERY);
  expect(rows[1]).toBe("2.0 2024-02-01");
});

sweep("millrace sql agrees with a stream, and says how SQL takes the option", async () => {
  const cwd = directoryWith({});
  const files = { "a.csv": "n;p\n1,5;3.3333333333333333\n", "b.csv": "P;N\n10.25;2\nNA;NA\n" };
  const query = "SELECT sum(n) AS n, max(p) AS p, count(*) AS c FROM";
  const { rows } = await batchOf(cwd, files, "--query", `${query} batch`);
  const { stdout, stderr } = await millrace(["sql", "--no-ui", "--format", "csv", "-e", `${query} 'landing'`], { cwd });
  expect([rows[1], stdout]).toEqual(["3.5 10.2500000000000000 3", "n,p,c\n3.5,10.2500000000000000,3\n"]);
  expect(stderr).toContain("OPTIONS (path 'file', decimalMark ',')");
});

sweep("a detected notation rounds nothing, and gives way to a flag", async () => {
  const cwd = directoryWith({});
  const args = ["--query", "SELECT sum(n) AS n FROM batch"];
  await batchOf(cwd, { "a.csv": "id;n\n1;1,5\n" }, ...args);
  const files = { "b.csv": "id;n\n2;1.000,5\n3;12345678901234567,89\n" };
  expect((await batchOf(cwd, files, ...args)).rows[1]).toBe("1000.5");
  expect(lettersIn(cwd)).toMatchObject([{ reason: expect.stringContaining("12345678901234567,89") }]);
  const stated = await batchOf(cwd, { "c.csv": "id;n\n4;1,200\n" }, ...args, "--grouping-mark", ",");
  expect([stated.rows[1], stated.stderr]).toEqual(["1200.0", ""]);
});

sweep.each([
  [[], "n\n"],
  [["--window", "1h"], "n\n"],
  [["--schema", "p STRING, n DOUBLE"], "n\n"],
  [["--schema", "p STRING, n DOUBLE", "--no-header", "--window", "1h"], ""],
])("a query has the file and its folders, with the flags %j", async (flags, header) => {
  const files = { "p=007/a.csv": header + "1\n".repeat(9000), "p=12/b.csv": `${header}2\n` };
  const query = "SELECT p, parse_filename(input_file_name()) f, sum(n)::INT s FROM batch GROUP BY ALL ORDER BY p";
  const { rows } = await batchOf(directoryWith({}), files, "--recursive", "--query", query, ...flags);
  expect(rows).toEqual(["p f s", "007 a.csv 9000", "12 b.csv 2"]);
});

sweep("a stream from before folders were columns keeps its own, until its query names one", async () => {
  const cwd = directoryWith({});
  cpSync(join(projectRoot, "test/cli/stored/before-folders"), join(cwd, "state"), { recursive: true });
  const land = (name: string, ...args: string[]) =>
    batchOf(cwd, { [`region=eu/shop=7/${name}`]: "id,region\n2,own\n" }, "--recursive", ...args);
  expect((await land("b.csv")).rows).toEqual(["id region", "2 own"]);
  expect((await land("c.csv", "--query", "SELECT region, shop FROM batch")).rows).toEqual(["region shop", "own 7"]);
});

sweep.each([[[]], [["--window", "1h"]]])("a redriven letter keeps its file and its folders, with %j", async (flags) => {
  const cwd = directoryWith({});
  const query = "SELECT p, parse_filename(input_file_name()) f, n FROM batch WHERE n > 1 ORDER BY n";
  const args = ["--recursive", "--schema", "n INT", "--query", query, ...flags];
  await batchOf(cwd, { "p=x/a.csv": "n\n1\nbad\n" }, ...args);
  writeFileSync(join(cwd, "mended"), JSON.stringify({ ...lettersIn(cwd)[0], text: "2" }));
  expect(await millrace(["redrive", "--checkpoint", "state", "mended"], { cwd })).toMatchObject({ code: 0 });
  const { rows } = await batchOf(cwd, { "p=y/b.csv": "n\n3\n" }, ...args);
  // The letter has a batch of its own, which only a window joins to the file's.
  expect([...new Set(rows)].sort()).toEqual(["p f n", "x a.csv 2", "y b.csv 3"]);
});

sweep.each([
  [["--schema", "id INT, n STRING, p STRING"], []],
  [["--schema", "id INT, n STRING"], ["--from-source"]],
  [[], []],
  [[], ["--from-source"]],
])("a row that fails in a window keeps its place through redrives, with %j and %j", async (schema, flags) => {
  const cwd = directoryWith({});
  const query = "SELECT p, parse_filename(input_file_name()) f, n::INT n FROM batch WHERE p = 'b' ORDER BY n";
  const args = ["--recursive", "--window", "1h", "--archive", "done", "--query", query, ...schema];
  const text = "id;n\n1;10\n2;bad\n";
  expect((await batchOf(cwd, { "p=a/x.csv": "id;n\n1;5\n", "p=b/y.csv": text }, ...args)).rows[1]).toBe("b y.csv 10");
  const redrive = async (edit: string): Promise<string[]> => {
    const letter = lettersIn(cwd).at(-1);
    expect(letter).toMatchObject({ file: join(cwd, "landing/p=b/y.csv"), line: 3, header: "id;n" });
    const [text, input] = [letter.text, letter.input].map((each) => each.replace(/bad|worse/, edit));
    writeFileSync(join(cwd, "mended"), JSON.stringify({ ...letter, text, input }));
    const { code, stdout } = await millrace(["redrive", "--checkpoint", "state", "mended", ...flags], { cwd });
    expect([code, stdout.includes("not at the source")]).toEqual([0, flags.length === 0]);
    return (await batchOf(cwd, {}, ...args)).rows;
  };
  const { stdout } = await millrace(["inspect", "files", "--checkpoint", "state"], { cwd });
  expect(stdout).toMatch(/p=b.y.csv *\|read *\|2 *\|1 /);
  expect(await redrive("worse")).toEqual([]);
  expect(await redrive("20")).toEqual(["p f n", "b y.csv 20"]);
});
