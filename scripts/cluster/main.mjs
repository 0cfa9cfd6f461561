// Runs a Spark cluster on loopback until Ctrl-C.
import { parseArgs } from "node:util";
import { SparkUnavailable } from "../spark.mjs";
import { startStandalone } from "./standalone.mjs";

const { values } = parseArgs({ options: { port: { type: "string", default: "7077" }, yarn: { type: "boolean" } } });
const interrupted = new Promise((resolve) => ["SIGINT", "SIGTERM", "SIGHUP"].forEach((name) => process.on(name, resolve)));

try {
  const { master, env, stop } = values.yarn
    ? await (await import("./yarn.mjs")).startYarn()
    : await startStandalone({ port: Number(values.port) });
  const variables = Object.entries(env).map(([name, value]) => `${name}='${value.replaceAll("'", `'\\''`)}'`);
  console.log(master);
  console.error(`\nIn another terminal:\n  export ${variables.join(" ")}\n  npx millrace run --master ${master} JOB\n`);
  console.error("Press Ctrl-C to stop the cluster.");
  await interrupted;
  await stop();
} catch (error) {
  if (!(error instanceof SparkUnavailable)) throw error;
  console.error(error.message);
  process.exitCode = 1;
}
