// Run by `npm run test:spark`. With RECORD=1 it rewrites printed.json, which the tests that need no Spark compare with.
import { spawnSync } from "node:child_process";
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { localPyspark, SPARK_TIMEOUT_MS } from "../spark/pyspark.js";
import { projectRoot, tempDir } from "../support/files.js";
import { CASES, printedBySpark, TABLES } from "./frame-cases.js";

test(
  "printed.json is what Spark prints",
  () => {
    const folder = tempDir();
    const [request, reply] = ["request.json", "reply.json"].map((name) => join(folder, name));
    writeFileSync(request, JSON.stringify({ tables: TABLES, expressions: CASES.map(([python]) => python) }));
    const env = { ...process.env, ...localPyspark(folder) };
    const args = [join(projectRoot, "test/sql/print_frames.py"), request, reply];
    const { status, stderr } = spawnSync(env.PYSPARK_PYTHON, args, { cwd: folder, env, timeout: SPARK_TIMEOUT_MS });
    if (status !== 0) throw new Error(`PySpark failed:\n${stderr}`);
    if (process.env.RECORD) copyFileSync(reply, join(projectRoot, "test/sql/printed.json"));
    expect(printedBySpark()).toEqual(JSON.parse(readFileSync(reply, "utf8")));
  },
  SPARK_TIMEOUT_MS,
);
