// An executor's Node process, as bridge/NodeHost.scala starts it. It loads nothing before it has checked the version.
import type { HostSetup } from "../protocol.js";

const [encodedSetup, folder, executor] = process.argv.slice(2);
const setup = JSON.parse(Buffer.from(encodedSetup, "base64url").toString()) as HostSetup;

// Functions and records travel in V8's own format, which changes between major versions.
if (parseInt(process.versions.node) === parseInt(setup.nodeVersion)) {
  void import("./node-host.js").then(({ NodeHost }) => new NodeHost(setup, folder, executor));
} else {
  console.error(`It has Node ${process.versions.node}, and the driver has Node ${setup.nodeVersion}.`);
  process.exitCode = 1;
}
