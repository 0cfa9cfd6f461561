import { once } from "node:events";
import { appendFileSync, readdirSync, renameSync, rmSync, watch, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { usageErrorOf } from "../../src/cli/stream/flags.js";
import { outputsIn, sc, sorted } from "../streaming/support.js";
import { sweep } from "../support/sweep.js";
import { directoryWith, listenOnLoopback, millrace, start } from "./millrace.js";

const STREAM = ["stream", "--master", "local[1]"];
const CSV = [...STREAM, "--dir", "landing", "--format", "csv", "--checkpoint", "state", "--out", "out/sales"];
const TOTALS = ["--query", "SELECT region, sum(amount) AS total FROM batch GROUP BY region"];

const rowsIn = async (cwd, format = "parquet") => sorted(await sc.read[format](join(cwd, "out/sales-*")).collect());
const lettersIn = (cwd, folder = "state-dead-letters") =>
  sorted(
    Object.values(outputsIn(join(cwd, folder)))
      .flat()
      .map((line) => JSON.parse(line)),
  );

async function portOf({ child }: ReturnType<typeof start>) {
  let said = "";
  while (!/Listening on .*:\d+\n/.test(said)) said += (await once(child.stderr, "data"))[0];
  return Number(/Listening on .*:(\d+)/.exec(said)![1]);
}

sweep(
  "with no schema it learns types, dead-letters conversion errors, and with --once shows the open window",
  async () => {
    const cwd = directoryWith({
      "landing/a.csv": "region,amount\neast,N/A\neast,1.5\neast,2\n01,3\n",
      "landing/people.csv": "name,age\nAda,36\n",
    });
    const args = [...CSV, ...TOTALS, "--window", "1h", "--once"];
    expect(await millrace(args, { cwd })).toMatchObject({ code: 0, stdout: "" });
    expect(await rowsIn(cwd)).toEqual([
      { region: "01", total: 3 },
      { region: "east", total: 3.5 },
    ]);

    writeFileSync(join(cwd, "landing/b.csv"), "Amount;Region\nlots;west\n4;west\n");
    expect(await millrace(args, { cwd })).toMatchObject({ code: 0 });
    expect((await rowsIn(cwd)).slice(2)).toEqual([{ region: "west", total: 4 }]);
    expect(lettersIn(cwd).map(({ reason }) => reason)).toEqual([
      expect.stringMatching(/"lots", which does not fit double.*give a schema/),
      "it has none of the columns region, amount",
    ]);
  },
);

sweep("a column that begins with only N/A is one of numbers if the query sums it", async () => {
  const cwd = directoryWith({ "landing/a.csv": "region,amount\neast,N/A\nwest,\n" });
  expect(await millrace([...CSV, ...TOTALS, "--once"], { cwd })).toMatchObject({ code: 0 });
  expect(await rowsIn(cwd)).toEqual(["east", "west"].map((region) => ({ region, total: null })));
});

test("with a schema a conversion error is a dead letter with its file and line", async () => {
  const cwd = directoryWith({
    "landing/a.csv": "day,amount\n2024-01-31,1.50\n2024-02-01,N/A\n",
    "landing/b.csv": "name,age\nAda,36\n",
  });
  const args = [
    ...CSV,
    "--schema",
    "day DATE, amount DECIMAL(9,2)",
    "--out-format",
    "csv",
    "--archive",
    "done",
    "--once",
  ];
  expect(await millrace(args, { cwd })).toMatchObject({ code: 0 });
  expect(Object.values(outputsIn(join(cwd, "out")))).toEqual([["2024-01-31,1.50", "day,amount"]]);
  expect(lettersIn(cwd)).toMatchObject([
    { origin: expect.stringMatching(/a\.csv:3$/), text: "2024-02-01,N/A" },
    { origin: expect.stringMatching(/b\.csv:2$/), reason: 'it lacks the schema\'s column "day"' },
  ]);
  expect(readdirSync(join(cwd, "done"))).toHaveLength(2);
});

sweep("it prints JSON from whoever connects, and ends well on Ctrl-C", async () => {
  const cwd = directoryWith({});
  const daemon = start([...STREAM, "--listen", "0", "--format", "json", "--interval", "100ms"], { cwd });
  connect(await portOf(daemon), "127.0.0.1").end('{oops\n[1]\n{"city":"Oslo"}\n');
  await daemon.printed(/Oslo/);
  daemon.pressControlC();
  expect(await daemon.ended).toMatchObject({ code: 0 });
  expect(lettersIn(cwd, "dead-letters")).toHaveLength(2);
});

sweep("a sliding window holds earlier batches, and --no-ui starts no console", async () => {
  const timing = ["--interval", "200ms", "--window", "10m", "--slide", "200ms"];
  const query = ["--query", "SELECT string_agg(value, '+' ORDER BY value) AS words FROM batch"];
  const daemon = start([...STREAM, "--listen", "0", "--no-ui", ...timing, ...query], { env: { MILLRACE_UI: "true" } });
  const client = connect(await portOf(daemon), "127.0.0.1").on("error", () => {});
  client.write("mill\n");
  await daemon.printed(/mill/);
  client.end("race\n");
  await daemon.printed(/mill\+race/);
  daemon.pressControlC();
  expect(await daemon.ended).toMatchObject({ code: 0, stderr: expect.not.stringContaining("console") });
});

sweep("it reads CSV from a server, and ends well on SIGTERM", async () => {
  const cwd = directoryWith({ "q.sql": "\ufeffSELECT upper(name) AS name, n + 1 AS m FROM batch;\r\n" });
  const { server, port } = await listenOnLoopback();
  server.on("connection", (socket) => socket.on("error", () => {}).write('bad,x\n"a,b",41\n'));
  const source = ["--socket", `127.0.0.1:${port}`, "--format", "csv", "--schema", "name STRING, n INT"];
  const daemon = start([...STREAM, ...source, "--query-file", "q.sql", "--interval", "100ms"], { cwd });
  await daemon.printed(/A,B *\| *42/).finally(() => server.close());
  daemon.child.kill("SIGTERM");
  expect(await daemon.ended).toMatchObject({ code: 0 });
  expect(lettersIn(cwd, "dead-letters")).toMatchObject([{ origin: `127.0.0.1:${port}`, text: "bad,x" }]);
});

sweep.each(["parquet", "json"])("killed in mid-run and restarted, it writes each record once as %s", async (format) => {
  const args = [...CSV, "--out-format", format];
  const cwd = directoryWith({ "landing/.keep": "", "out/.keep": "" });
  const ids = [];
  function deliver() {
    const fresh = Array.from({ length: 500 }, (_, at) => ids.length + at);
    writeFileSync(join(cwd, "incoming"), `id\n${fresh.join("\n")}\n`);
    renameSync(join(cwd, "incoming"), join(cwd, `landing/${ids.push(...fresh)}.csv`));
  }
  // First as a batch begins to write, and then as one appears.
  for (const moment of [/^/, /^sales-/]) {
    deliver();
    const daemon = start([...args, "--interval", "100ms"], { cwd });
    const watcher = watch(join(cwd, "out"), (_, name) => moment.test(name ?? "") && daemon.child.kill("SIGKILL"));
    expect(await daemon.ended.finally(() => watcher.close())).toMatchObject({ signal: "SIGKILL" });
  }
  deliver();
  expect(await millrace([...args, "--once"], { cwd })).toMatchObject({ code: 0 });
  expect((await rowsIn(cwd, format)).map(({ id }) => id).sort((a, b) => a - b)).toEqual(ids);
});

sweep("a stray file adds no columns, and lines above the header can be skipped", async () => {
  const cwd = directoryWith({ "landing/a.csv": "Sales\nregion,amount\neast,1\n" });
  const args = [...CSV, "--skip-lines", "1", "--once"];
  expect(await millrace(args, { cwd })).toMatchObject({ code: 0 });
  writeFileSync(join(cwd, "landing/b.csv"), "Staff\nname,age\nAda,36\n");
  writeFileSync(join(cwd, "landing/c.csv"), "Sales\nregion,amount\nwest,2\n");
  expect(await millrace(args, { cwd })).toMatchObject({ code: 0 });
  expect(await rowsIn(cwd)).toEqual([
    { region: "east", amount: 1 },
    { region: "west", amount: 2 },
  ]);
  expect(lettersIn(cwd)).toMatchObject([{ reason: "it has none of the columns region, amount" }]);
});

sweep("--record-path reads the records inside a wrapper, with all their digits", async () => {
  const cwd = directoryWith({ "landing/a.json": '{"page": {"rows": [\n  {"n": 12345678901234567.89}\n]}}\n' });
  const args = [...STREAM, "--dir", "landing", "--format", "json", "--out", "out/sales", "--once"];
  expect(await millrace([...args, "--record-path", "page.rows"], { cwd })).toMatchObject({ code: 0 });
  expect(await rowsIn(cwd)).toEqual([{ n: "12345678901234567.89" }]);
});

sweep("JSON that is no object adds no column", async () => {
  const cwd = directoryWith({ "landing/a.json": '{"n":1}\n"stray"\n[1,2]\n' });
  const args = [...STREAM, "--dir", "landing", "--format", "json", "--out", "out/sales", "--once"];
  expect(await millrace(args, { cwd })).toMatchObject({ code: 0 });
  expect([await rowsIn(cwd), lettersIn(cwd, "dead-letters").length]).toEqual([[{ n: 1 }], 2]);
});

sweep("a spreadsheet's error does not make its column text", async () => {
  const cwd = directoryWith({ "landing/a.csv": "id,amount\n1,#DIV/0!\n2,#VALUE!\n3,2.5\n" });
  const stderr = expect.stringMatching(/"#DIV\/0!".* is null.*"#VALUE!".* is null/s);
  expect(await millrace([...CSV, "--once"], { cwd })).toMatchObject({ code: 0, stderr });
  expect((await rowsIn(cwd)).map(({ amount }) => amount)).toEqual([null, null, 2.5]);
});

sweep("a message that names an option is followed by its flag", async () => {
  const cwd = directoryWith({ "landing/a.csv": "# Exported\n# Source\nid,n,m\n1,2,3\n", "landing/old/b.csv": "" });
  const first = await millrace([...CSV, "--window", "1m", "--sql-memory", "128m", "--once"], { cwd });
  expect(first).toMatchObject({ code: 0, stderr: expect.stringMatching(/comment: "#".*--comment/s) });
  expect(first.stderr).toMatch(/recursive: true.*--recursive/s);
  expect(await millrace([...CSV, "--once"], { cwd })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("--forget NAME"),
  });
  expect(await millrace([...CSV, "--forget", "window", "--once"], { cwd })).toMatchObject({ code: 0 });
});

sweep("it serves the console and logs JSON, and millrace sql changes a table that it joins", async () => {
  const cwd = directoryWith({ "landing/a.txt": "a\n" });
  const sql = (text) => millrace(["sql", "--warehouse", "tables", "-e", text], { cwd });
  expect(await sql("CREATE TABLE names AS SELECT 'a' AS value, 'Ada' AS name")).toMatchObject({ code: 0 });
  const query = ["--query", "SELECT name FROM batch JOIN names USING (value)", "--warehouse", "tables"];
  const daemon = start([...STREAM, "--dir", "landing", ...query, "--ui-port", "0", "--log-format", "json"], { cwd });
  await daemon.printed(/Ada/);
  expect(await sql("INSERT INTO names VALUES ('b', 'Bob')")).toMatchObject({ code: 0 });
  writeFileSync(join(cwd, "landing/b.txt"), "b\n");
  await daemon.printed(/Bob/);
  daemon.pressControlC();
  const { code, stderr } = await daemon.ended;
  const messages = stderr
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line).message);
  expect([code, messages]).toEqual([0, expect.arrayContaining([expect.stringContaining("The console is at")])]);
});

sweep("--follow reads on in a log that was rotated, --poll finds it, and --settle holds its last line", async () => {
  const cwd = directoryWith({ "logs/app.log": "one\n", "far/away/old/.keep": "" });
  const args = [...STREAM, "--dir", "logs", "--rotated-to", "far/away/old", "--checkpoint", "state", "--once"];
  const run = async (...flags: string[]) =>
    (await millrace([...args, ...flags], { cwd })).stdout.match(/one|two|half/g);
  expect(await run("--follow", "--poll")).toEqual(["one"]);
  appendFileSync(join(cwd, "logs/app.log"), "two\nhalf");
  renameSync(join(cwd, "logs/app.log"), join(cwd, "far/away/old/app.log.1"));
  expect(await run("--follow", "--poll", "5s", "--settle", "1h")).toEqual(["two"]);
  expect(await run("--follow", "--settle", "0")).toEqual(["half"]);
});

sweep("--retry-for keeps trying an output until it works", async () => {
  const cwd = directoryWith({ "landing/a.csv": "region,amount\neast,1\n", out: "in the way" });
  const { child, ended } = start([...CSV, "--once", "--retry-for", "Infinity"], { cwd });
  let said = "";
  child.stderr.on("data", (text) => /until it works/.test((said += text)) && rmSync(join(cwd, "out"), { force: true }));
  expect(await ended).toMatchObject({ code: 0 });
  expect(await rowsIn(cwd)).toEqual([{ region: "east", amount: 1 }]);
});

sweep("--once refuses a directory that is not there", async () => {
  const result = await millrace([...CSV, "--once"]);
  expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining('"landing" does not exist') });
});

sweep("wrong usage is a sentence, and leaves nothing behind", async () => {
  const cwd = directoryWith({});
  const result = await millrace([...CSV, "--query", "SELECT * FROM batch WHERE"], { cwd });
  expect(result).toMatchObject({ code: 2, stdout: "", stderr: expect.stringMatching(/^error: .*ends too soon/) });
  expect(readdirSync(cwd)).toEqual([]);
});

test.each([
  [{}, "Give one of"],
  [{ dir: "a", listen: {} }, "Give one of"],
  [{ listen: {}, once: true }, "--once is for --dir"],
  [{ dir: "a", rotatedTo: "b" }, "needs --follow"],
  [{ listen: {}, settle: 0 }, "--settle is for --dir"],
  [{ kafka: "a", topic: "b", follow: true }, "not for --kafka"],
  [{ socket: {}, format: "csv" }, "--schema"],
  [{ socket: {}, format: "avro" }, "carries lines"],
  [{ dir: "a", header: false }, "--format csv"],
  [{ dir: "a", nullValue: "NA" }, "--null-value is for --format csv"],
  [{ dir: "a", outFormat: "json" }, "needs --out"],
  [{ dir: "a", slide: 1000 }, "needs --window"],
  [{ dir: "a", window: 1000, slide: 2000 }, "would be lost"],
])("the flags %j are refused", (flags, problem) => {
  expect(usageErrorOf({ format: "text", header: true, ...flags })).toContain(problem);
});
