import { readdirSync, readFileSync } from "node:fs";
import { setTimeout as pause } from "node:timers/promises";
import { Context } from "millrace";

export const master = process.env.TEST_MASTER!;
const PATIENCE = "5m";

export const CLUSTER_FLAGS = ["--master", master, "--resource-timeout", PATIENCE];

export function clusterContext({ spark = {}, ...options } = {}) {
  const conf = { "spark.default.parallelism": 2, ...spark.conf };
  return new Context({ master, logLevel: "error", ...options, spark: { resourceTimeout: PATIENCE, ...spark, conf } });
}

/** The state and the parent of a process, or nothing once it has gone. */
function statusOf(pid: number | string) {
  try {
    const [state, parent] = readFileSync(`/proc/${pid}/stat`, "utf8").replace(/.*\) /s, "").split(" ");
    return { isRunning: state !== "Z", parent: Number(parent) };
  } catch {
    return undefined;
  }
}

/** Spark's drivers among the children of a process. */
export function bridgesOf(parent: number) {
  return readdirSync("/proc")
    .filter((name) => /^\d+$/.test(name) && statusOf(name)?.parent === parent)
    .filter((name) => readFileSync(`/proc/${name}/cmdline`, "utf8").includes("millrace.Bridge"))
    .map(Number);
}

/** There is no event for the end of a process that is not a child. */
export async function untilEnded(pids: number[]) {
  while (pids.some((pid) => statusOf(pid)?.isRunning)) await pause(50);
}
