// Each contestant is a process that lives through all the runs of a workload, so that its compiler stays warm. It
// prints a line of JSON once it is ready, and one more for each request: a line of tab-separated fields.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { openSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { javaTool, sparkHome } from "../../scripts/spark.mjs";
import { workPath } from "./inputs.mjs";

const NODE_CONTESTANT = fileURLToPath(new URL("node-contestant.mjs", import.meta.url));
const JAVA_SOURCES = fileURLToPath(new URL("../spark", import.meta.url));

async function start(command, args, { logPath, env } = {}) {
  const child = spawn(command, args, {
    env: { ...process.env, ...env },
    stdio: ["pipe", "pipe", logPath ? openSync(logPath, "w") : "inherit"],
  });
  const exited = once(child, "exit");
  const replies = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  async function reply() {
    const { done, value } = await replies.next();
    if (done) throw new Error(`${command} ended without an answer. See ${logPath ?? "its message above"}.`);
    return JSON.parse(value);
  }
  return {
    label: (await reply()).label,
    ask(...fields) {
      child.stdin.write(`${fields.join("\t")}\n`);
      return reply();
    },
    async stop() {
      child.stdin.end();
      await exited;
    },
  };
}

export const startNode = (role) => start(process.execPath, [NODE_CONTESTANT, role]);

export function startSpark() {
  const javac = javaTool("javac");
  const home = sparkHome();
  const classes = workPath("classes");
  const sources = readdirSync(JAVA_SOURCES).map((name) => join(JAVA_SOURCES, name));
  execFileSync(javac, ["-proc:none", "-nowarn", "-cp", join(home, "jars", "*"), "-d", classes, ...sources]);

  const args = [
    ...["--master", "local[2]", "--class", "Contestant", "--driver-class-path", classes],
    // The throughput collector and a heap that need not grow, as one would choose for a batch job.
    ...["--driver-memory", "3g", "--driver-java-options", "-Xms3g -XX:+UseParallelGC"],
    // In place of a jar: the class is already on the class path.
    "spark-internal",
  ];
  return start(join(home, "bin", "spark-submit"), args, {
    logPath: workPath("spark.log"),
    env: { SPARK_HOME: home, SPARK_LOCAL_IP: "127.0.0.1" },
  });
}
