import { fileURLToPath } from "node:url";
import { settingsForExecutors } from "../../../storage/remote/settings.js";
import { MIB } from "../../../support/units.js";
import type { SparkSettings } from "../application.js";
import type { HostSetup } from "../protocol.js";

/** Memory per thread as a multiple of its heap, to allow for the young generation and off-heap buffers. */
const MEMORY_OVER_HEAP = 1.25;

export async function submitArguments(settings: SparkSettings, jar: string): Promise<string[]> {
  const { workerMemoryBytes, spillThresholdBytes } = settings;
  const setup: HostSetup = {
    nodeVersion: process.versions.node,
    driverDirectory: process.cwd(),
    storage: await settingsForExecutors(),
    workerMemoryBytes,
    spillThresholdBytes,
  };
  const own = {
    node: settings.node,
    shipNode: settings.shipsNode,
    main: fileURLToPath(new URL("../executor/main.js", import.meta.url)),
    // YARN passes some settings through a shell, so this one has only safe characters.
    setup: Buffer.from(JSON.stringify(setup)).toString("base64url"),
    mibPerCore: Math.ceil((workerMemoryBytes * MEMORY_OVER_HEAP) / MIB),
  };
  return [
    ...["--master", settings.master, "--deploy-mode", "client", "--name", settings.appName],
    ...settings.submitArguments,
    ...Object.entries(own).flatMap(([key, value]) => ["--conf", `spark.millrace.${key}=${value}`]),
    ...["--class", "org.apache.spark.millrace.Bridge", jar],
  ];
}
