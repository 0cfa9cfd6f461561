import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { directoryWith, millrace } from "../cli/millrace.js";
import { outputsIn } from "../streaming/support.js";
import { sweep } from "../support/sweep.js";
import { site } from "./support.js";

const CAST = "SELECT CAST(n AS INT) AS n FROM batch";
const json = (...values) => values.map((n) => `{"n": ${JSON.stringify(n)}}\n`).join("");
const GOOD = [1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1];

test("a query whose files DuckDB reads itself gets redriven letters too", async () => {
  const s = site();
  const job = (ssc, landing) => ssc.jsonFileStream(landing).sql("SELECT sum(n)::INT AS total FROM batch");
  s.deliver("a.jsonl", `${json(1)}{"n":\n`);
  await s.run(job);
  s.edit(() => ({ text: '{"n":2}' }));
  await s.redrive();
  s.deliver("b.jsonl", json(1).repeat(200_000));
  expect((await s.run(job)).records).toEqual([[{ total: 200_000 }, { total: 2 }]]);
});

sweep.each([
  ["does not fit its column", [1, "two"], "SELECT n FROM batch", { schema: "n INT" }, 2],
  ["fails the query", ["1", "two"], CAST, {}, "2"],
])("a record that %s goes to the query alone", async (_, values, query, options, mended) => {
  const s = site();
  const job = (ssc, landing) => {
    const records = ssc.jsonFileStream(landing);
    return [records, records.sql(query, options)];
  };
  s.deliver("a.jsonl", json(...values));
  await s.run(job);
  s.edit(() => ({ text: JSON.stringify({ n: mended }) }));
  expect((await s.redrive()).refused).toEqual([]);
  expect((await s.run(job)).records).toEqual([[], [{ n: 2 }]]);
});

sweep.each([
  ["csv", "everywhere", `m;n\n${GOOD.map((n) => `a;${n}\n`).join("")}a;two\n`, []],
  ["csv", "text", `m;n\n${GOOD.map((n) => `a;${n}\n`).join("")}a;two\n`, []],
  ["csv", "text", "m;n\na;1\na;two\n", []],
  ["csv", "text", "m;n\na;1\na;two\n", ["--schema", "m STRING, n INT"]],
  ["csv", "text", "m;n\na;1\na;two\n", ["--schema", "m STRING, n STRING"]],
  ["json", "text", json("1", "two"), []],
  ["json", "everywhere", json("1", "two"), ["--window", "2s"]],
])("millrace stream --once takes a %s letter, edited in %s (%#)", async (format, where, content, more) => {
  const cwd = directoryWith({ [`in/a.${format}`]: content });
  const flags = ["--dir", "in", "--format", format, "--checkpoint", "state", "--out", "out/n", "--out-format", "json"];
  const stream = () => millrace(["stream", ...flags, "--query", CAST, "--once", ...more], { cwd });
  expect(await stream()).toMatchObject({ code: 0 });
  const file = join(cwd, "state-dead-letters", readdirSync(join(cwd, "state-dead-letters"))[0], "part-00000");
  const line = readFileSync(file, "utf8");
  const letter = JSON.parse(line);
  const mended = { ...letter, text: letter.text.replace("two", "2") };
  writeFileSync(file, where === "text" ? JSON.stringify(mended) : line.replaceAll("two", "2"));
  expect(await millrace(["redrive", "--checkpoint", "state"], { cwd })).toMatchObject({ code: 0, stderr: "" });
  expect(await stream()).toMatchObject({ code: 0 });
  const rows = Object.values(outputsIn(join(cwd, "out"))).flat();
  expect(rows.filter((row) => row !== '{"n":1}')).toEqual(['{"n":2}']);
});

sweep("in a rewind, identical rows of a window keep their own edits, and a changed window shows them", async () => {
  const cwd = directoryWith({ "in/p=a/x.json": json("two"), "in/p=b/x.json": json("two") });
  const run = async (...args: string[]): Promise<string> => {
    const { code, stderr } = await millrace([...args, "--checkpoint", "state"], { cwd });
    expect({ code, stderr }).toMatchObject({ code: 0 });
    return stderr;
  };
  const flags = ["--dir", "in", "--recursive", "--format", "json", "--out", "out/n", "--out-format", "json", "--once"];
  const stream = (window: string, n: string) =>
    run("stream", ...flags, "--keep-history", "1d", "--window", window, "--query", `SELECT p, ${n} AS n FROM batch`);
  await stream("2s", "n::INT");
  const file = join(cwd, "state-dead-letters", readdirSync(join(cwd, "state-dead-letters"))[0], "part-00000");
  writeFileSync(
    file,
    readFileSync(file, "utf8").replace(/^.*$/gm, (line) =>
      line.replaceAll("two", line.includes("p=a") ? "111" : "222"),
    ),
  );
  await run("redrive");
  await stream("2s", "n::INT");

  await run("rewind", "--to", "1h");
  await stream("2s", "CASE WHEN p = 'a' THEN 0 ELSE n::INT END");
  const written = Object.entries(outputsIn(join(cwd, "out"))).flatMap(([name, rows]) => (name[0] === "." ? [] : rows));
  expect(written).toEqual(['{"p":"a","n":0}', '{"p":"b","n":222}']);

  await run("rewind", "--to", "1h");
  expect(await stream("1000d", "n::INT")).toMatch(/p=b.x.json:1: .*another batch may reject it.*The old edit, .*222/);
});
