// Runs a Spark cluster on loopback until Ctrl-C.
import { parseArgs } from "node:util";
import { exportLine, serveUntilInterrupted } from "../daemons.mjs";
import { startStandalone } from "./standalone.mjs";
import { startYarn } from "./yarn.mjs";

const { values } = parseArgs({ options: { port: { type: "string", default: "7077" }, yarn: { type: "boolean" } } });

await serveUntilInterrupted(async (servers) => {
  servers.push(await (values.yarn ? startYarn() : startStandalone({ port: Number(values.port) })));
  const [{ master, env }] = servers;
  console.log(master);
  console.error(`\nIn another terminal:\n  ${exportLine(env)}\n  npx millrace run --master ${master} JOB\n`);
});
