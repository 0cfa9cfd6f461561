// Run by `npm run test:spark`. It needs Java and Python, and installs PySpark on first use.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "@jest/globals";
import { inAnyOrder, sharedContext } from "../engine/harness.js";
import { tempDir } from "../support/files.js";
import { CASES, INPUTS } from "./cases.js";
import { runPyspark, SPARK_TIMEOUT_MS } from "./pyspark.js";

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

beforeAll(async () => {
  const folder = tempDir();
  const [request, reply] = ["request.json", "reply.json"].map((name) => join(folder, name));
  writeFileSync(request, JSON.stringify({ inputs: INPUTS, expressions: runs.map(({ expression }) => expression) }));
  await runPyspark("run_cases.py", folder, [request, reply]);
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
