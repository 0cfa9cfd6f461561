import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { errorMessage, MillraceError } from "../../support/errors.js";
import { checkChoice, checkOptions, checkText, checkWholeNumber } from "../../support/options.js";
import { parseProperties } from "../../support/properties.js";
import { show } from "../../support/show.js";
import { MIB, parseDuration, parseSize, type Duration, type Size } from "../../support/units.js";

/** How to use a Spark cluster. A local master ignores all of it. */
export interface SparkOptions {
  /** Spark's own settings, as `--conf` gives them. */
  readonly conf?: Readonly<Record<string, string | number | boolean>> | undefined;
  readonly propertiesFile?: string | undefined;
  /** The heap of each executor's JVM, which holds shuffles and persisted RDDs. Threads have `workerMemory` besides. */
  readonly executorMemory?: Size | undefined;
  /** The heap of Spark's driver, a JVM beside this process. */
  readonly driverMemory?: Size | undefined;
  readonly numExecutors?: number | undefined;
  readonly executorCores?: number | undefined;
  readonly jars?: readonly string[] | undefined;
  /** The command that starts Node on an executor, `"node"` by default. */
  readonly node?: string | undefined;
  /** Sends this process's own Node to the executors, which must have the same system and processor. */
  readonly shipNode?: boolean | undefined;
  /** How long a job waits for an executor. By default `"1m"` on a standalone cluster, and `"10m"` on the others. */
  readonly resourceTimeout?: Duration | undefined;
}

export interface ClusterSettings {
  readonly master: string;
  readonly appName: string;
  /** The default number of partitions. It is fixed, so that results do not depend on the cluster's current size. */
  readonly parallelism: number;
  /** The user's settings, as arguments of `spark-submit`. */
  readonly submitArguments: readonly string[];
  readonly node: string;
  readonly shipsNode: boolean;
  readonly resourceTimeoutMs: number;
}

const DEFAULT_PARALLELISM = 8;
const OPTIONS = [
  "conf",
  "propertiesFile",
  "executorMemory",
  "driverMemory",
  "numExecutors",
  "executorCores",
  "jars",
  "node",
  "shipNode",
  "resourceTimeout",
] as const;

export const isClusterMaster = (master: string): boolean => /^(?:(?:spark|k8s|mesos):\/\/\S|yarn(?:-|$))/.test(master);

/** A Context's own options win over the command line's, setting by setting. */
export function mergeSparkOptions(defaults: SparkOptions = {}, own: SparkOptions = {}): SparkOptions {
  checkOptions("The spark option", own, OPTIONS);
  const merged = Object.fromEntries(OPTIONS.map((name) => [name, own[name] ?? defaults[name]]));
  return { ...merged, conf: Object.fromEntries([...confOf(defaults), ...confOf(own)]) };
}

export function clusterSettingsFrom(master: string, appName: string, options: SparkOptions): ClusterSettings {
  const conf = confOf(options);
  const shipsNode = checkChoice("shipNode", options.shipNode ?? false, [true, false]);
  const { resourceTimeout = master.startsWith("spark:") ? "1m" : "10m" } = options;
  return {
    master: submittedMaster(master),
    appName,
    parallelism: parallelismOf(options, new Map([...propertiesIn(options.propertiesFile), ...conf])),
    submitArguments: [...flagsOf(options), ...conf.flatMap(([key, value]) => ["--conf", `${key}=${value}`])],
    node: shipsNode ? process.execPath : checkText("The spark option node", options.node ?? "node"),
    shipsNode,
    resourceTimeoutMs: parseDuration("resourceTimeout", resourceTimeout),
  };
}

function submittedMaster(master: string): string {
  if (master === "yarn" || master === "yarn-client") return "yarn";
  if (!master.startsWith("yarn")) return master;
  throw new MillraceError(`The master ${show(master)} cannot be used, since the driver is this process. Use "yarn".`);
}

function confOf({ conf = {} }: SparkOptions): [key: string, value: string][] {
  const isSetting = ([key, value]: [string, unknown]): boolean =>
    /^[^=\s]+$/.test(key) && ["string", "number", "boolean"].includes(typeof value);
  if (typeof conf === "object" && conf !== null && !Array.isArray(conf) && Object.entries(conf).every(isSetting)) {
    return Object.entries(conf).map(([key, value]) => [key, String(value)]);
  }
  throw new MillraceError(`The spark option conf must be an object of settings, such as { "spark.cores.max": 16 }.`);
}

function propertiesIn(path: string | undefined): [key: string, value: string][] {
  if (path === undefined) return [];
  checkText("propertiesFile", path);
  try {
    return parseProperties(readFileSync(path, "utf8"), path).map(({ key, value }) => [key, value]);
  } catch (cause) {
    throw new MillraceError(`Cannot read the properties file: ${errorMessage(cause)}. Check its path.`, { cause });
  }
}

function flagsOf(options: SparkOptions): string[] {
  const flag = <Name extends keyof SparkOptions>(
    name: Name,
    textOf: (name: Name, value: NonNullable<SparkOptions[Name]>) => string,
  ): string[] => {
    const value = options[name];
    if (value === undefined) return [];
    return [`--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`, textOf(name, value!)];
  };
  const memory = (name: string, size: Size): string => `${Math.ceil(parseSize(name, size) / MIB)}m`;
  const count = (name: string, value: number): string => `${checkWholeNumber(name, value, 1)}`;
  return [
    flag("propertiesFile", (_, path) => resolve(path)),
    flag("executorMemory", memory),
    flag("driverMemory", memory),
    flag("numExecutors", count),
    flag("executorCores", count),
    flag("jars", (_, jars) =>
      [jars]
        .flat()
        .map((jar) => checkText("Each of jars", jar))
        .join(","),
    ),
  ].flat();
}

function parallelismOf(options: SparkOptions, conf: ReadonlyMap<string, string>): number {
  const numberAt = (key: string): number | undefined => {
    const text = conf.get(key);
    return text === undefined ? undefined : checkWholeNumber(key, /^\d+$/.test(text) ? Number(text) : text, 1);
  };
  const executors = options.numExecutors ?? (Number(conf.get("spark.executor.instances")) || undefined);
  const cores = options.executorCores ?? numberAt("spark.executor.cores") ?? 1;
  const allCores = numberAt("spark.cores.max") ?? (executors === undefined ? undefined : executors * cores);
  return numberAt("spark.default.parallelism") ?? allCores ?? DEFAULT_PARALLELISM;
}
