// Run by `npm run test:spark`. It needs Java and Python, and installs PySpark on first use.
import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "@jest/globals";
import { pysparkEnvironment } from "../../scripts/spark.mjs";
import { inAnyOrder, sharedContext } from "../engine/harness.js";
import { projectRoot, tempDir } from "../support/files.js";
import { CASES, INPUTS } from "./cases.js";

const SPARK_TIMEOUT_MS = 900_000;

const sc = sharedContext();
const rdds = Object.fromEntries(
  Object.entries(INPUTS).map(([name, [records, count]]) => [
    name,
    count ? sc.parallelize(records, count) : sc.emptyRDD(),
  ]),
);
const runs = CASES.flatMap((job) =>
  job.inputs.map((input) => ({ ...job, input, expression: job.python.replace(/\brdd\b/g, input) })),
);

let fromSpark: Record<string, { value?: unknown; error?: string }>;

beforeAll(() => {
  const folder = tempDir();
  const [request, reply] = ["request.json", "reply.json"].map((name) => join(folder, name));
  writeFileSync(request, JSON.stringify({ inputs: INPUTS, expressions: runs.map(({ expression }) => expression) }));
  const env = { ...process.env, ...pysparkEnvironment(), SPARK_LOCAL_IP: "127.0.0.1", SPARK_LOCAL_DIRS: folder };
  const script = join(projectRoot, "test/spark/run_cases.py");
  const { status, stderr } = spawnSync(env.PYSPARK_PYTHON, [script, request, reply], {
    cwd: folder,
    env,
    encoding: "utf8",
    timeout: SPARK_TIMEOUT_MS,
  });
  if (status !== 0) throw new Error(`PySpark failed:\n${stderr}`);
  fromSpark = JSON.parse(readFileSync(reply, "utf8"));
}, SPARK_TIMEOUT_MS);

/** As JSON has it, with numbers to 12 digits, since the two add them in different orders. */
function plain(value) {
  if (typeof value === "number") return Number.isFinite(value) ? Number(value.toPrecision(12)) : String(value);
  return typeof value === "object" && value !== null ? Array.from(value, plain) : value;
}

test.each(runs)("$expression", async ({ expression, input, millrace, isOrdered }) => {
  const run = async () => {
    const result = await millrace(rdds[input], { ...rdds, sc });
    return result?.collect ? result.collect() : result;
  };
  const comparable = (value) => (isOrdered ? plain(value) : inAnyOrder(plain(value)));
  const { value, error } = fromSpark[expression];
  if (error) {
    // Any other kind of error is a slip in the case, and not Spark's answer.
    expect(error).toMatch(/^ValueError/);
    await expect(run()).rejects.toMatchObject({ name: "MillraceError" });
  } else {
    expect(comparable(await run())).toEqual(comparable(value));
  }
});
