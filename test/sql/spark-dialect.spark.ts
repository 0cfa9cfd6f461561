// Run by `npm run test:spark`. With RECORD=1 it rewrites answers.jsonl, which the tests that need no Spark compare with.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "@jest/globals";
import { Context } from "millrace";
import { OVERLOADS } from "../../src/sql/spark/functions/index.js";
import { SPARK_TIMEOUT_MS, runPyspark } from "../spark/pyspark.js";
import { projectRoot, tempDir } from "../support/files.js";
import { type Answer, answerOf, verdictOn } from "./spark/answers.js";
import { differences } from "./spark/differences.js";
import { EDGE_CASES, UNREPEATABLE } from "./spark/edge-cases.js";
import { ANSWERS_FILE, queryOf, recordedAnswers, WRITTEN_CASES } from "./spark/written-cases.js";

const folder = tempDir();
const sc = new Context({ master: "local[1]", sqlDialect: "spark", warehouse: join(folder, "warehouse") });
afterAll(() => sc.stop());

const queries = [...WRITTEN_CASES.map(queryOf), ...EDGE_CASES];
let results: { query: string; ours: Answer; sparks: Answer; verdict: string }[];

/** Spark takes longer to plan a query than to run it, so single values that are likely to succeed share one. */
function requestsFor(ours: Answer[]) {
  const requests: (string | string[])[] = [];
  for (const [at, query] of queries.entries()) {
    const [, expression] = /^SELECT (?!\w*explode|inline|json_tuple)(.*) FROM VALUES \(1\)$/.exec(query) ?? [];
    const last = requests.at(-1);
    if (!expression || ours[at].error) requests.push(query);
    else if (Array.isArray(last) && last.length < 40) last.push(expression);
    else requests.push([expression]);
  }
  return requests;
}

beforeAll(async () => {
  const [request, reply] = ["request.json", "reply.json"].map((name) => join(folder, name));
  const ours: Answer[] = [];
  for (const query of queries) ours.push(await answerOf(sc, query));
  writeFileSync(request, JSON.stringify(requestsFor(ours)));
  await runPyspark("answer_queries.py", folder, [request, reply]);
  const sparks: Answer[] = JSON.parse(readFileSync(reply, "utf8"));
  results = queries.map((query, at) => ({
    query,
    ours: ours[at],
    sparks: sparks[at],
    verdict: verdictOn(query, ours[at], sparks[at]),
  }));
}, SPARK_TIMEOUT_MS);

test("answers.jsonl is what Spark answers", () => {
  // An error's text has details that change from run to run.
  const answers = Object.fromEntries(
    WRITTEN_CASES.map((line, at) => [line, results[at].sparks.error ? { error: "" } : results[at].sparks]),
  );
  const lines = Object.entries(answers).map((entry) => JSON.stringify(entry));
  if (process.env.RECORD) writeFileSync(ANSWERS_FILE, `${lines.join("\n")}\n`);
  expect(recordedAnswers()).toEqual(answers);
});

test("no query has another answer than Spark's", () => {
  expect(results.filter(({ verdict }) => verdict === "different").map((result) => JSON.stringify(result))).toEqual([]);
});

test("few of the queries that Spark answers are refused", () => {
  const answered = results.filter(({ sparks }) => !sparks.error);
  expect(answered.filter(({ verdict }) => verdict === "refused").length / answered.length).toBeLessThan(0.05);
});

test(
  "the manual names every function that has another answer in the default dialect",
  async () => {
    const duckDb = new Context({ master: "local[1]" });
    const found = await differences(duckDb, sc).finally(() => duckDb.stop());
    const [, section] = readFileSync(join(projectRoot, "docs/sql.md"), "utf8").split("## Where the dialect differs");
    expect(found.map(({ name }) => name)).toContain("dayofweek");
    expect(found.filter(({ name }) => !new RegExp(`\`${name}[(\`]`).test(section))).toEqual([]);
  },
  SPARK_TIMEOUT_MS,
);

test("every function has given Spark's answer", () => {
  const agreed = results
    .filter(({ verdict, sparks }) => verdict === "same" && !sparks.error)
    .map(({ query }) => query.toLowerCase())
    .join("\n");
  const names = new Set(
    OVERLOADS.flatMap(({ names }) => names).filter((name) => /^\w/.test(name) && !UNREPEATABLE.includes(name)),
  );
  expect([...names].filter((name) => !new RegExp(`\\b${name}\\(| ${name} `).test(agreed))).toEqual([]);
});
