import { readFileSync } from "node:fs";
import { type Command, InvalidArgumentError } from "commander";
import { setLaunchDefaults } from "../../api/settings.js";
import { MillraceError } from "../../support/errors.js";
import { MIB, parseSize } from "../../support/units.js";
import { checkFile } from "../arguments.js";
import { withDriverMemory } from "./driver-memory.js";
import { type LaunchSettings, parseProperties, type Property, settingsFrom } from "./properties.js";

const LEAST_DRIVER_BYTES = 32 * MIB;

interface LaunchOptions extends LaunchSettings {
  readonly conf?: readonly Property[];
  readonly propertiesFile?: string;
  readonly sqlMemory?: string;
}

function addProperty(text: string, earlier: readonly Property[] = []): Property[] {
  const match = /^([^=]+)=(.*)$/s.exec(text);
  if (!match) throw new InvalidArgumentError("Write it as key=value, such as spark.master=local[2].");
  return [...earlier, { key: match[1].trim(), value: match[2].trim(), origin: "--conf" }];
}

/** The options that `spark-submit` and `spark-shell` share. */
export function addLaunchOptions(command: Command): Command {
  return command
    .option("--master <URL>", "local, local[K] or local[*], for one worker, K workers or one for each core")
    .option("--name <NAME>", "the application's name")
    .option("--executor-memory <SIZE>", "the memory of each worker, such as 512m")
    .option("--driver-memory <SIZE>", "the heap of the main thread, such as 2g")
    .option("-c, --conf <KEY=VALUE>", "a setting by its name in Spark; may be repeated", addProperty)
    .option("--properties-file <FILE>", "settings, one on each line, as in spark-defaults.conf");
}

function readProperties(path: string | undefined): Property[] {
  if (path === undefined) return [];
  checkFile("The properties file", path);
  return parseProperties(readFileSync(path, "utf8"), path);
}

function parseDriverMemory(text: string): number {
  const bytes = parseSize("The driver's memory", text);
  if (bytes >= LEAST_DRIVER_BYTES) return bytes;
  throw new MillraceError(`The driver's memory must be 32m or more, but is "${text}".`);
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
    setLaunchDefaults({ master, appName: name, workerMemory: executorMemory, warehouse, sqlMemory });
    warnings = read.warnings;
  } catch (error) {
    if (error instanceof MillraceError) command.error(`error: ${error.message}`);
    throw error;
  }
  await withDriverMemory(driverBytes, () => {
    for (const warning of warnings) console.error(`warning: ${warning}`);
    return start();
  });
}
