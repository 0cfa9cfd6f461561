import { clusterSettingsFrom, isClusterMaster, mergeSparkOptions } from "../backends/spark/options.js";
import type { ClusterSettings, SparkOptions } from "../backends/spark/options.js";
import type { LogOptions } from "../monitor/log/log.js";
import type { AppSettings } from "../monitor/monitored-app.js";
import { uiSettingsFrom, type UiOptions } from "../monitor/ui-options.js";
import { absoluteLocalPath } from "../storage/index.js";
import type { StorageOptions } from "../storage/remote/settings.js";
import { MIN_MEMORY_PER_THREAD } from "../sql/engine/sql-engine.js";
import type { SqlDialect } from "../sql/text/tokens.js";
import { MillraceError } from "../support/errors.js";
import { checkBoolean, checkChoice, checkOptions, checkText } from "../support/options.js";
import { processResources, type Resources } from "../support/resources.js";
import { show } from "../support/show.js";
import { formatSize, MIB, parseSize, type Size } from "../support/units.js";
import { defaultSqlBytes, defaultWorkerCount, defaultWorkerHeapBytes } from "./default-sizes.js";

/** The options of `new Context`. They override the flags of the `millrace` command. */
export interface ContextOptions extends LogOptions {
  /**
   * `"local"` for one worker thread, `"local[4]"` for four, or `"local[*]"`, the default, for one on each core that the
   * process may use. A Spark cluster is `"spark://host:7077"`, `"yarn"`, `"k8s://…"` or `"mesos://…"`.
   */
  readonly master?: string | undefined;
  /** The application's name in the web console and on a cluster: `"millrace"` by default. */
  readonly appName?: string | undefined;
  /**
   * Each worker's heap: by default `"512m"`, or less in a small container. Shuffles spill at a quarter of this size,
   * and the cache may use another half of it outside the heap.
   */
  readonly workerMemory?: Size | undefined;
  /**
   * What SQL may hold in memory before it spills to disk. By default `"256m"` for each worker and at least `"1g"`, but no
   * more than a quarter of a container's memory.
   */
  readonly sqlMemory?: Size | undefined;
  /**
   * The SQL of queries and of DataFrame expressions. With `"spark"`, a query gives Spark 4's answer or is refused. The
   * default, `"duckdb"`, is DuckDB's SQL with the Spark functions that DuckDB lacks.
   */
  readonly sqlDialect?: "duckdb" | "spark" | undefined;
  /** The directory of the catalog and its tables: `"spark-warehouse"` by default. It is created on the first write. */
  readonly warehouse?: string | undefined;
  /**
   * `false` turns off every fast way, such as skipping the fields that no function reads. Results are the same either
   * way, so it serves to rule the optimiser out. The default is `true`.
   */
  readonly optimize?: boolean | undefined;
  /** Serves the web console and `/metrics`. It is off unless given, or the job was started by the `millrace` command. */
  readonly ui?: boolean | UiOptions | undefined;
  /** How to submit to a Spark cluster, when `master` names one. */
  readonly spark?: SparkOptions | undefined;
  /** How to connect to S3 and HDFS. */
  readonly storage?: StorageOptions | undefined;
}

/** The key of an option for tests: the size at which sorts and aggregations spill. */
export const SPILL_THRESHOLD_BYTES = Symbol("spillThresholdBytes");

export interface Settings extends AppSettings {
  readonly spillThresholdBytes: number | undefined;
  readonly cluster: ClusterSettings | undefined;
  readonly sqlDialect: SqlDialect;
  readonly optimize: boolean;
}

export const SQL_DIALECTS: readonly SqlDialect[] = ["duckdb", "spark"];

const MIN_WORKER_MEMORY = 32 * MIB;
const MAX_WORKERS = 1024;

/** The defaults are stored on the global object, so that a job which loads another copy of the package sees them. */
const LAUNCH_DEFAULTS = Symbol.for("millrace.launchDefaults");
const holder = globalThis as { [LAUNCH_DEFAULTS]?: ContextOptions };

/** Stores the command line's options as defaults. A Context's own options override them. */
export function setLaunchDefaults(defaults: ContextOptions): void {
  settingsFrom(defaults);
  holder[LAUNCH_DEFAULTS] = defaults;
}

export function settingsFrom(
  options: ContextOptions & { [SPILL_THRESHOLD_BYTES]?: number },
  resources: Resources = processResources(),
): Settings {
  checkOptions<ContextOptions>("Context", options, [
    "master",
    "appName",
    "workerMemory",
    "sqlMemory",
    "sqlDialect",
    "warehouse",
    "optimize",
    "logFormat",
    "logLevel",
    "ui",
    "spark",
    "storage",
  ]);
  const defaults = holder[LAUNCH_DEFAULTS];
  const master = options.master ?? defaults?.master ?? "local[*]";
  const appName = checkText("appName", options.appName ?? defaults?.appName ?? "millrace");
  const spark = mergeSparkOptions(defaults?.spark, options.spark);
  const cluster = isClusterMaster(master) ? clusterSettingsFrom(master, appName, spark) : undefined;
  // On a cluster, this count only sets the number of SQL threads on the driver.
  const workerCount = cluster ? resources.cores : workerCountOf(master, resources);
  const { memoryLimitBytes } = resources;
  // A cluster's workers run elsewhere, so this container's memory limit does not apply to them.
  const defaultHeapBytes = defaultWorkerHeapBytes(workerCount, cluster ? Infinity : memoryLimitBytes);
  const workerMemoryBytes = parseSize(
    "workerMemory",
    options.workerMemory ?? defaults?.workerMemory ?? defaultHeapBytes,
  );
  if (workerMemoryBytes < MIN_WORKER_MEMORY) {
    throw new MillraceError(`workerMemory is ${formatSize(workerMemoryBytes)}, but a worker needs "32m" or more.`);
  }
  const sqlMemory = options.sqlMemory ?? defaults?.sqlMemory ?? defaultSqlBytes(workerCount, memoryLimitBytes);
  const sqlMemoryBytes = parseSize("sqlMemory", sqlMemory);
  if (sqlMemoryBytes < MIN_MEMORY_PER_THREAD) {
    throw new MillraceError(`sqlMemory is ${formatSize(sqlMemoryBytes)}, but SQL needs "64m" or more.`);
  }
  return {
    master,
    appName,
    workerCount,
    workerMemoryBytes,
    sqlMemoryBytes,
    sqlDialect: checkChoice("sqlDialect", options.sqlDialect ?? defaults?.sqlDialect ?? "duckdb", SQL_DIALECTS),
    warehouse: absoluteLocalPath(checkText("warehouse", options.warehouse ?? defaults?.warehouse ?? "spark-warehouse")),
    optimize: checkBoolean("optimize", options.optimize ?? defaults?.optimize ?? true),
    spillThresholdBytes: options[SPILL_THRESHOLD_BYTES],
    ui: uiSettingsFrom(options.ui, defaults?.ui),
    cluster,
  };
}

function workerCountOf(master: string, resources: Resources): number {
  const match = /^local(?:\[\s*(\*|\d+)\s*\])?$/.exec(master);
  const count = match?.[1] === "*" ? defaultWorkerCount(resources) : Number(match?.[1] ?? 1);
  if (match && count >= 1 && count <= MAX_WORKERS) return count;
  throw new MillraceError(
    `The master ${show(master)} is not known. Use "local", "local[*]", or "local[k]" for 1 to ${MAX_WORKERS} worker ` +
      `threads, or a Spark cluster: "spark://host:7077", "yarn", "k8s://…" or "mesos://…".`,
  );
}
