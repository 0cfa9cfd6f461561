import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { directoryWith, millrace, start } from "./millrace.js";

const TYPES = `SELECT 9007199254740993 AS big, 12345678901234567890.10 AS exact, 'a,"b"' AS text, NULL AS nothing,
  TIMESTAMP '2024-01-02 03:04:05.678901' AS moment, {day: DATE '2024-01-02', bytes: 'hi'::BLOB} AS nested`;

sweep("a table outlives the process, and commands print nothing", async () => {
  const cwd = directoryWith({ "sales.csv": `item,price\n${"long ".repeat(6)}tea,3\n` });
  const create = "CREATE DATABASE work; USE work; CREATE TABLE sales AS FROM 'sales.csv'";
  expect(await millrace(["sql", "--warehouse", "w", "-e", create], { cwd })).toMatchObject({
    code: 0,
    stdout: "",
    stderr: "",
  });
  const { stdout } = await millrace(["sql", "--conf", "spark.sql.warehouse.dir=w"], {
    cwd,
    input: "FROM work.sales;\nFROM range(30)",
  });
  expect(stdout).toContain("|long long long long long long tea|3    |\n");
  expect(stdout).toContain("|29   |\n");
});

sweep("csv and jsonl are exact and whole, and a query makes no warehouse", async () => {
  const cwd = tempDir();
  writeFileSync(join(cwd, "script.sql"), `\ufeff${TYPES};\r\n-- é\r\nFROM range(5000);`, "utf16le");
  const csv = (await millrace(["sql", "--format", "csv", "-f", "script.sql"], { cwd })).stdout.split("\n");
  expect([...csv.slice(0, 3), csv.length]).toEqual([
    "big,exact,text,nothing,moment,nested",
    '9007199254740993,12345678901234567890.10,"a,""b""",,2024-01-02T03:04:05.678901Z,"{""day"":""2024-01-02"",""bytes"":""aGk=""}"',
    "range",
    5004,
  ]);
  expect((await millrace(["sql", "--format", "jsonl", "-e", TYPES], { cwd })).stdout).toBe(
    '{"big":9007199254740993,"exact":12345678901234567890.10,"text":"a,\\"b\\"","nothing":null,' +
      '"moment":"2024-01-02T03:04:05.678901Z","nested":{"day":"2024-01-02","bytes":"aGk="}}\n',
  );
  expect(readdirSync(cwd)).toEqual(["script.sql"]);
});

test("a mistake prints a sentence and ends the script", async () => {
  expect(await millrace(["sql", "--format", "csv", "-e", "SELECT 1 AS a;\nSELECT a b c; SELECT 2"])).toMatchObject({
    code: 1,
    stdout: "a\n1\n",
    stderr: 'error: Syntax error at line 2, column 12: "c" is not expected here.\n',
  });
  expect(await millrace(["sql", "--format", "xml"])).toMatchObject({ code: 2, stdout: "" });
});

sweep("a new user's slips are told their cure and their place", async () => {
  const cwd = directoryWith({ "bad.json": '{"a":1}\n{"a":?}\n' });
  const sql = (...args: string[]) => millrace(["sql", ...args], { cwd });
  expect(await sql("SELECT 1")).toMatchObject({ code: 2, stderr: expect.stringContaining("statements with -e") });
  expect((await sql("-e", 'FROM range(1) WHERE range = "a"')).stderr).toContain("For text, use single quotes.");
  expect((await sql("-e", "\nFROM 'bad.json'")).stderr).toContain("The query of bad.json at line 2, column 1 failed");
});

sweep("a file that needs an option is told how SQL gives it", async () => {
  const cwd = directoryWith({ "a.csv": "# Exported\n# Source\nid,n,m\n1,2,3\n" });
  const sql = (text: string) => millrace(["sql", "--format", "csv", "-e", text], { cwd });
  expect((await sql("FROM 'a.csv'")).stderr).toContain("OPTIONS (path 'file', comment '#')");
  const cured = await sql("CREATE TEMP VIEW v USING csv OPTIONS (path 'a.csv', comment '#'); FROM v");
  expect(cured.stdout).toBe("id,n,m\n1,2,3\n");
});

sweep("Ctrl-C in a query that gives no rows yet leaves no table", async () => {
  const cwd = tempDir();
  const endless = "CREATE TABLE t AS SELECT sum(hash(range) % 7) AS n FROM range(1000000000000)";
  const run = start(["sql", "-e", `SELECT 'begun'; ${endless}`], { cwd });
  await run.printed(/begun/);
  run.pressControlC();
  expect(await run.ended).toMatchObject({ code: 130, stderr: "" });
  const { stdout } = await millrace(["sql", "--format", "jsonl", "-e", "CREATE TABLE t AS SELECT 1 AS n; FROM t"], {
    cwd,
  });
  expect(stdout).toBe('{"n":1}\n');
});

sweep("the tables that the hive example keeps can be read after it, with its own input too", async () => {
  const cwd = tempDir();
  await millrace(["example", "hive", "--quiet", "--out", "w"], { cwd });
  const query = ["sql", "--warehouse", "w", "--format", "csv", "-e", "SELECT count(*) AS n FROM work.kjv"];
  expect((await millrace(query, { cwd })).stdout).toBe("n\n31102\n");
});

test("results stream, and Ctrl-C ends an endless query", async () => {
  const run = start(["sql", "--format", "jsonl", "-e", "FROM range(1000000000000)"]);
  await run.printed(/"range":0/);
  run.pressControlC();
  expect(await run.ended).toMatchObject({ code: 130, stderr: "" });
});

sweep("a command that fails unawaited fails the job, and what was queued behind it does not run", async () => {
  const job = `import { Context } from "millrace";
    process.on("unhandledRejection", (error) => console.log(error.message));
    const sc = new Context();
    await sc.sql("CREATE TABLE kept AS SELECT 1 AS n");
    sc.sql("USE wrk");
    await sc.sql("DROP TABLE kept").catch(() => {});
    console.log(await sc.table("kept").count());
    process.removeAllListeners("unhandledRejection");
    sc.sql("DROP TABLE nope");`;
  const { code, stdout, stderr } = await millrace(["run", "job.mjs"], { cwd: directoryWith({ "job.mjs": job }) });
  expect(stdout).toMatch(/^sql at job.mjs:5 failed, and nothing awaited it. There is no database "wrk".*\n1\n$/);
  expect([code, stderr]).toEqual([1, expect.stringContaining('There is no table or view "nope"')]);
});

sweep("the hive example", async () => {
  const cwd = directoryWith({ "verses/a": "Gen|1|1| God~\nGen|1|2| earth~\n" });
  const { code, stdout } = await millrace(["example", "hive", "--in", "verses", "--out", "w"], { cwd });
  expect([code, existsSync(join(cwd, "w/work.db/verses_per_book"))]).toEqual([0, true]);
  expect(stdout).toMatch(/\| +Gen\| +2\| +1\|/);
});
