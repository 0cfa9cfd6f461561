import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { QUICK_JVM } from "../../scripts/downloads.mjs";
import { pysparkEnvironment } from "../../scripts/spark.mjs";
import { projectRoot } from "../support/files.js";

export const SPARK_TIMEOUT_MS = 900_000;

/** The variables for a PySpark that stays on loopback and starts quickly, with `folder` for Spark's own files. */
export const localPyspark = (folder: string) => ({
  ...pysparkEnvironment(),
  SPARK_LOCAL_IP: "127.0.0.1",
  SPARK_LOCAL_DIRS: folder,
  SPARK_SUBMIT_OPTS: QUICK_JVM.join(" "),
});

/** Runs one of the scripts beside this file. */
export async function runPyspark(script: string, folder: string, args: string[]) {
  const env = { ...process.env, ...localPyspark(folder) };
  await promisify(execFile)(env.PYSPARK_PYTHON, [join(projectRoot, "test/spark", script), ...args], {
    // Java names files in the character set of the locale.
    env: { ...env, LC_ALL: "C.UTF-8" },
    cwd: folder,
    maxBuffer: Infinity,
    timeout: SPARK_TIMEOUT_MS,
  });
}
