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
