// Each contestant is a process that lives through all the runs of a workload, so that its compiler stays warm. It
// prints a line of JSON once it is ready, and one more for each request: a line of tab-separated fields, which are a
// verb, the workload's name, its input and a setting.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { openSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { javaTool, pysparkEnvironment, sparkHome, SparkUnavailable } from "../../scripts/spark.mjs";
import { bytewaxPath, PeerUnavailable } from "./bytewax.mjs";
import { timeCommand } from "./commands.mjs";
import { workPath } from "./inputs.mjs";
import { watched } from "./watched.mjs";

const LOCAL = "local[2]";

const pathTo = (relative) => fileURLToPath(new URL(relative, import.meta.url));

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
    ...(await reply()),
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

/** A workload that measures a launch has only its own module loaded, and so has one that is apart from the rest. */
const startNode = (role, { isFresh, isApart, name, master = LOCAL }) =>
  start(process.execPath, [pathTo("node-contestant.mjs"), role, master, ...(isFresh || isApart ? [name] : [])]);

const startMillrace = async (role, workload) =>
  workload.isWatched ? watched(await startNode("watched", workload)) : startNode(role, workload);

let compiledClasses;

function sparkClasses() {
  if (compiledClasses) return compiledClasses;
  const [folder, classes] = [pathTo("../spark"), workPath("classes")];
  const sources = readdirSync(folder).map((name) => join(folder, name));
  const flags = ["-proc:none", "-nowarn", "-cp", join(sparkHome(), "jars", "*"), "-d", classes];
  execFileSync(javaTool("javac"), [...flags, ...sources], { stdio: "pipe" });
  return (compiledClasses = classes);
}

/** The throughput collector and a heap that need not grow, as one would choose for a batch job. */
export const BATCH_JVM = ["--driver-memory", "4g", "--driver-java-options", "-Xms4g -XX:+UseParallelGC"];

function sparkSubmit(sparkClass, args, { master = LOCAL, sparkMaster = master, sparkJvm = BATCH_JVM }) {
  const home = sparkHome();
  const flags = ["--master", sparkMaster, "--class", sparkClass, "--driver-class-path", sparkClasses(), ...sparkJvm];
  return {
    command: join(home, "bin", "spark-submit"),
    // In place of a jar: the class is already on the class path.
    args: [...flags, "spark-internal", ...args],
    env: { SPARK_HOME: home, SPARK_LOCAL_IP: "127.0.0.1" },
  };
}

function startSpark(role, workload) {
  const { command, args, env } = sparkSubmit("Contestant", [role], workload);
  return start(command, args, { logPath: workPath(`${role}.log`), env });
}

function startPyspark(role, { master = LOCAL }) {
  const env = { ...pysparkEnvironment(), SPARK_LOCAL_IP: "127.0.0.1" };
  return start(env.PYSPARK_PYTHON, ["-B", pathTo("../python/on_pyspark.py"), master], {
    logPath: workPath("pyspark.log"),
    env,
  });
}

const startBytewax = () =>
  start(process.env.PYTHON ?? "python3", ["-B", pathTo("../python/on_bytewax.py")], {
    env: { PYTHONPATH: bytewaxPath() },
  });

const STARTERS = {
  spark: startSpark,
  "spark-sql": startSpark,
  "structured-streaming": startSpark,
  pyspark: startPyspark,
  bytewax: startBytewax,
  loop: startNode,
  duckdb: startNode,
  python: startNode,
  unwatched: startNode,
};

export const PEERS = Object.keys(STARTERS);

/** A contestant that is a new process for each request. Its time counts from the launch. */
async function afresh(launch) {
  const first = await launch();
  await first.stop();
  async function ask(...fields) {
    const launchedAt = performance.now();
    const contestant = await launch();
    const reply = await contestant.ask(...fields);
    const ms = performance.now() - launchedAt;
    await contestant.stop();
    return { ...reply, ms };
  }
  return { label: first.label, ask, stop: () => undefined };
}

const COMMAND_LABELS = { millrace: "Millrace", duckdb: "bare DuckDB", "structured-streaming": "Structured Streaming" };

function asCommand(role, workload) {
  // Spark is found now, so that its absence is reported and does not end the race.
  if (STARTERS[role] === startSpark) sparkClasses();
  function ask(verb, _, path) {
    if (verb === "profile") return { shares: [] };
    const { sparkClass, ...command } = workload.commands[role](path);
    return timeCommand(sparkClass ? sparkSubmit(sparkClass, command.args, workload) : command, workload.pairsOf);
  }
  return { label: `${COMMAND_LABELS[role]}, the whole command`, ask, stop: () => undefined };
}

/** A peer that cannot run here is left out, and its reason is kept for the report. */
export async function startContestants(roles, workload) {
  const started = new Map();
  const absent = new Map();
  for (const role of roles) {
    const launch = () => (STARTERS[role] ?? startMillrace)(role, workload);
    try {
      if (workload.commands) started.set(role, asCommand(role, workload));
      else started.set(role, await (workload.isFresh ? afresh(launch) : launch()));
    } catch (error) {
      if (!(error instanceof SparkUnavailable || error instanceof PeerUnavailable)) throw error;
      absent.set(role, error.message);
    }
  }
  return { started, absent };
}
