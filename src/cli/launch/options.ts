import { readFileSync } from "node:fs";
import { type Command, InvalidArgumentError, Option } from "commander";
import { type ContextOptions, setLaunchDefaults, SQL_DIALECTS } from "../../api/settings.js";
import { isClusterMaster } from "../../backends/spark/options.js";
import type { UiOptions } from "../../monitor/ui-options.js";
import { MillraceError } from "../../support/errors.js";
import { checkChoice } from "../../support/options.js";
import { parseProperties, type Property } from "../../support/properties.js";
import { processResources } from "../../support/resources.js";
import { show } from "../../support/show.js";
import { formatSize, MIB, parseSize } from "../../support/units.js";
import { checkFile } from "../arguments.js";
import { addClusterOptions, type ClusterFlags, sparkOptionsIn } from "./cluster-options.js";
import { withDriverMemory } from "./driver-memory.js";
import { addLogOptions } from "./log-options.js";
import { type LaunchSettings, settingsFrom } from "./properties.js";

const MIN_DRIVER_BYTES = 32 * MIB;

interface LaunchOptions extends LaunchSettings, ClusterFlags {
  readonly conf?: readonly Property[];
  readonly propertiesFile?: string;
  /** False after `--no-ui`. */
  readonly ui: boolean;
  /** False after `--no-optimize`. */
  readonly optimize: boolean;
  readonly uiHost?: string;
  readonly sqlMemory?: string;
  readonly dialect?: ContextOptions["sqlDialect"];
  readonly workerMemory?: string;
}

function addProperty(text: string, earlier: readonly Property[] = []): Property[] {
  const match = /^([^=]+)=(.*)$/s.exec(text);
  if (!match) throw new InvalidArgumentError("Write it as key=value, such as spark.master=local[2].");
  return [...earlier, { key: match[1].trim(), value: match[2].trim(), origin: "--conf" }];
}

const isOn = (name: string, text: string): boolean =>
  checkChoice(name, text.toLowerCase(), ["true", "false"]) === "true";

/** The token has no flag, since any user of a machine can read a command line. */
function addUiOptions(command: Command): Command {
  return command
    .option("--no-ui", "serve no web console, and no metrics")
    .option("--ui-port <PORT>", "the console's port, or 0 for any (default: 4040, or the next free one)")
    .option("--ui-host <HOST>", "the console's address; any but 127.0.0.1 needs MILLRACE_UI_TOKEN");
}

/** The console is on by default. Flags override the `spark.ui.enabled` setting, which overrides `MILLRACE_UI`. */
export function uiFrom(
  flags: Pick<LaunchOptions, "ui" | "uiPort" | "uiHost">,
  settings: LaunchSettings = {},
): UiOptions | false {
  const { uiEnabled, uiPort } = { ...settings, ...flags };
  const isAskedFor = flags.uiPort !== undefined || flags.uiHost !== undefined;
  const isWanted =
    uiEnabled === undefined
      ? isOn("MILLRACE_UI", process.env.MILLRACE_UI || "true")
      : isOn("spark.ui.enabled", uiEnabled);
  if (!flags.ui || !(isAskedFor || isWanted)) return false;
  if (uiPort !== undefined && !/^\d+$/.test(uiPort)) {
    throw new MillraceError(`The console's port must be a whole number, but is ${show(uiPort)}.`);
  }
  return { port: uiPort === undefined ? undefined : Number(uiPort), host: flags.uiHost };
}

/** The options that `spark-submit` and `spark-shell` share. */
export function addLaunchOptions(command: Command): Command {
  addUiOptions(addLogOptions(command))
    .option("--master <URL>", "local, local[K] or local[*] for threads; spark://HOST:PORT or yarn for a cluster")
    .option("--name <NAME>", "the application's name")
    .option("--executor-memory <SIZE>", "the heap of each worker, or on a cluster of each executor, such as 512m")
    .option("--driver-memory <SIZE>", "the heap of the main thread, such as 2g")
    .addOption(new Option("--dialect <DIALECT>", "the SQL of queries (default: duckdb)").choices(SQL_DIALECTS))
    .option("--no-optimize", "take no fast way; the results are the same")
    .option("-c, --conf <KEY=VALUE>", "a setting by its name in Spark; may be repeated", addProperty)
    .option("--properties-file <FILE>", "settings, one on each line, as in spark-defaults.conf");
  return addClusterOptions(command);
}

function readProperties(path: string | undefined): Property[] {
  if (path === undefined) return [];
  checkFile("The properties file", path);
  return parseProperties(readFileSync(path, "utf8"), path);
}

function parseDriverMemory(text: string): number {
  const bytes = parseSize("The driver's memory", text);
  if (bytes >= MIN_DRIVER_BYTES) return bytes;
  throw new MillraceError(`The driver's memory must be 32m or more, but is "${text}".`);
}

function warningsOfDriverMemory(bytes = 0): string[] {
  const { memoryLimitBytes } = processResources();
  if (bytes < memoryLimitBytes) return [];
  return [
    `The driver's memory is ${formatSize(bytes)}, but the container allows ${formatSize(memoryLimitBytes)} in all, so ` +
      `the job may be killed without a word. Lower --driver-memory, or raise the container's limit.`,
  ];
}

/** Makes the command's options the defaults of every Context, and calls `start` in a process with the right heap. */
export async function launch(command: Command, start: () => Promise<void>): Promise<void> {
  const { conf = [], propertiesFile, ...flags } = command.opts<LaunchOptions>();
  const properties = [...readProperties(propertiesFile), ...conf];
  let driverBytes: number | undefined;
  let warnings: readonly string[];
  try {
    const read = settingsFrom(properties);
    const { master, name, executorMemory, driverMemory, warehouse, sqlMemory } = { ...read.settings, ...flags };
    if (executorMemory !== undefined) parseSize("The executor memory", executorMemory);
    if (driverMemory !== undefined) driverBytes = parseDriverMemory(driverMemory);
    const ui = uiFrom(flags, read.settings);
    const isCluster = isClusterMaster(master ?? "");
    const { workerMemory = isCluster ? undefined : executorMemory } = flags;
    const settings = Object.fromEntries(conf.map(({ key, value }) => [key, value]));
    const spark = { ...sparkOptionsIn(flags), conf: settings, propertiesFile, executorMemory, driverMemory };
    setLaunchDefaults({
      master,
      appName: name,
      workerMemory,
      warehouse,
      sqlMemory,
      sqlDialect: flags.dialect,
      optimize: flags.optimize && isOn("spark.millrace.optimize", read.settings.optimizeEnabled ?? "true"),
      ui,
      spark,
    });
    warnings = [...(isCluster ? [] : read.warnings), ...warningsOfDriverMemory(driverBytes)];
  } catch (error) {
    if (error instanceof MillraceError) command.error(`error: ${error.message}`);
    throw error;
  }
  await withDriverMemory(driverBytes, () => {
    for (const warning of warnings) console.error(`warning: ${warning}`);
    return start();
  });
}
