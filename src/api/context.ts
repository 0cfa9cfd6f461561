import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Observable } from "rxjs";
import {
  KAFKA_RDD_OPTIONS,
  kafkaScan,
  type KafkaFormat,
  type KafkaRDDOptions,
  type KafkaRecordOf,
  type ValidatedKafkaRecord,
} from "../../sources/kafka/index.js";
import type { EngineEvent } from "../backends/events.js";
import { keepCallersValues } from "../closure/declarations/index.js";
import { NOT_SERIALIZABLE } from "../closure/index.js";
import {
  AVRO_OPTIONS,
  avroFormat,
  CSV_OPTIONS,
  csvFormat,
  JSON_OPTIONS,
  jsonFormat,
  TEXT_OPTIONS,
  textFormat,
  wholeTextFormat,
  type AvroOptions,
  type CsvOptions,
  type CsvRow,
  type CsvSchema,
  type Format,
  type JsonOptions,
  type TextOptions,
  type TypedCsvOptions,
  type WithOrigin,
} from "../formats/index.js";
import { MAIL_OPTIONS, type MailOptions, mailSettings } from "../mail/options.js";
import type { MailFile } from "../mail/location.js";
import { mailNode } from "../mail/plan.js";
import type { MailField, MailRecord } from "../mail/record.js";
import { listMail } from "../mail/listing.js";
import { Log } from "../monitor/log/log.js";
import { Monitor } from "../monitor/monitor.js";
import type { Scan } from "../connectors/scan.js";
import type { PlanNode } from "../plan/node.js";
import { originOf, type Origin } from "../plan/origin.js";
import { SqlEngine } from "../sql/engine/sql-engine.js";
import { SqlSession } from "../sql/text/session.js";
import { absolutePath, closedFiles, type FileRange, listInput } from "../storage/index.js";
import { listWithOrigins, withOriginUnder } from "../storage/input-origins.js";
import { remoteSettingsFrom, useRemoteSettings } from "../storage/remote/settings.js";
import { bindMethods } from "../support/bind-methods.js";
import { MillraceError } from "../support/errors.js";
import { checkFunction, checkText } from "../support/options.js";
import { show } from "../support/show.js";
import { splitOptions } from "../support/split-options.js";
import { isIterable } from "../task/guards.js";
import { CONTEXT_ARITIES } from "./arities.js";
import { warnOfIgnoredArguments } from "./ignored-arguments.js";
import { newAccumulator, type Accumulator } from "./accumulator.js";
import { checkNumber, optionalThenOptions } from "./arguments.js";
import { DriverBroadcast, type Broadcast } from "./broadcast.js";
import { checkpointStateNode, type CheckpointStateOptions } from "./checkpoint-state.js";
import { Driver } from "../backends/driver.js";
import { blocksNode, collectionNode, filesNode, rangeNode } from "../builders/inputs.js";
import { unionNode } from "../builders/narrow.js";
import { FileListing, readingFiles } from "../builders/provenance.js";
import { checkPartitionCount } from "../builders/shuffles.js";
import {
  checkWithOrigin,
  type MaybeOriginOptions,
  type OriginOptions,
  type ValidateWithoutOrigin,
} from "./origin-option.js";
import { nodeOf } from "./rdd/base.js";
import { RDD } from "./rdd/rdd.js";
import type { Inferred } from "./rdd/types.js";
import { settingsFrom, type ContextOptions } from "./settings.js";
import { Tables } from "./sql/tables.js";
import { checkValidate, splitValidate, type ValidateOptions } from "./validate-option.js";

/**
 * The arguments `(minPartitions?, options?)` after a path. The options may come first if `minPartitions` is omitted.
 */
type FileArguments<Options> = [options?: Options] | [minPartitions: number | undefined, options?: Options];
/**
 * The same, where the options are required. Untyped options match the first such overload, so its type parameter defaults
 * to the record that they would give without `validate`.
 */
type WithOptions<Options> = [options: Options] | [minPartitions: number | undefined, options: Options];

/**
 * The entry point: it creates RDDs and DataFrames, and owns the worker threads that compute them. Workers start with
 * the first job, and an idle Context does not keep the process alive.
 *
 * @example
 * ```ts
 * import { Context } from "millrace";
 *
 * const sc = new Context({ master: "local[2]" });
 * await sc.range(5).map((n) => n * n).sum(); // => 30
 * await sc.stop();
 * ```
 */
export class Context extends Tables {
  /** Where jobs run, such as `"local[*]"` or a Spark cluster's URL. */
  readonly master: string;
  /** The application's name. */
  readonly appName: string;
  /** The default number of partitions. On one machine, it is the number of workers. */
  readonly defaultParallelism: number;
  /** Jobs, tasks, failures and warnings, as they happen. */
  readonly events$: Observable<EngineEvent>;
  /** The address of the web console, once it listens, or `undefined` if there is none. */
  readonly uiUrl: Promise<string | undefined>;
  /** @internal */
  readonly driver: Driver;
  /** @internal */
  readonly monitor: Monitor;
  /** @internal */
  readonly log: Log;
  /** @hidden Not for users, but releases have declared it, so it stays in the declarations. */
  readonly sqlEngine: SqlEngine;
  /** @internal */
  readonly sqlSession: SqlSession;
  /** @internal Functions that stop the running streams, which must end before the workers do. */
  readonly stoppers = new Set<() => Promise<void>>();

  /** Validates the options. No worker starts until the first job. */
  constructor(options: ContextOptions = {}) {
    super();
    const settings = settingsFrom(options);
    this.log = new Log(options);
    if (options.storage !== undefined) useRemoteSettings(remoteSettingsFrom(options.storage));
    this.master = settings.master;
    this.appName = settings.appName;
    this.driver = new Driver(settings);
    this.sqlEngine = new SqlEngine(this.driver, settings.sqlMemoryBytes, settings.workerCount);
    this.sqlEngine.dialect = settings.sqlDialect;
    this.sqlSession = new SqlSession(this.sqlEngine, settings.warehouse);
    this.defaultParallelism = this.driver.engine.backend.parallelism;
    this.events$ = this.driver.engine.events.asObservable();
    this.monitor = new Monitor({ settings, engine: this.driver.engine, log: this.log });
    this.uiUrl = this.monitor.url;
    bindMethods(this);
    keepCallersValues();
  }

  /**
   * Creates an RDD from records on the driver, in order. Jobs work on copies, so they cannot mutate the originals.
   *
   * @example
   * ```ts
   * await sc.parallelize(["a", "b", "c"], 2).count(); // => 3
   * ```
   */
  parallelize<T>(records: Iterable<Inferred<T>>, numPartitions: number = this.defaultParallelism): RDD<T> {
    if (!isIterable(records))
      throw new MillraceError(`parallelize needs an array or an iterable, but got ${show(records)}.`);
    const partitionCount = checkPartitionCount("parallelize", numPartitions);
    return this.rddOf(collectionNode(originOf("parallelize"), Array.from(records), partitionCount));
  }

  /** The same as `parallelize`. */
  makeRDD<T>(records: Iterable<Inferred<T>>, numPartitions?: number): RDD<T> {
    return this.parallelize(records, numPartitions);
  }

  /**
   * The numbers from `start` to `end`, exclusive. With one argument, the numbers from 0.
   *
   * @example
   * ```ts
   * await sc.range(0, 10, 3).collect(); // => [0, 3, 6, 9]
   * ```
   */
  range(start: number, end?: number, step = 1, numPartitions: number = this.defaultParallelism): RDD<number> {
    const [from, to] = (end === undefined ? [0, start] : [start, end]).map((bound) =>
      checkNumber("A bound of range", bound),
    );
    if (checkNumber("The step of range", step) === 0) throw new MillraceError("The step of range must not be 0.");
    return this.rddOf(rangeNode(originOf("range"), from, to, step, checkPartitionCount("range", numPartitions)));
  }

  /** An RDD with no partitions. */
  emptyRDD<T = never>(): RDD<T> {
    return this.rddOf(blocksNode(originOf("emptyRDD"), () => []));
  }

  /** The records of all the RDDs, passed as an array or one by one. It needs no shuffle. */
  union<T>(rdds: readonly RDD<T>[]): RDD<T>;
  union<T>(...rdds: RDD<T>[]): RDD<T>;
  union<T>(...rdds: (RDD<T> | readonly RDD<T>[])[]): RDD<T> {
    return this.rddOf(
      unionNode(
        originOf("union"),
        rdds.flat().map((rdd) => nodeOf(this, "union", rdd)),
      ),
    );
  }

  /** The output of the `validate` schema for each line. A line that fails is a bad record. */
  textFile<Output = string>(
    path: string,
    ...rest: WithOptions<TextOptions & ValidateWithoutOrigin<Output>>
  ): RDD<Output>;
  /** Each line as `{ value, origin }`, which tells its file and its offset there. */
  textFile<Value = string>(
    path: string,
    ...rest: WithOptions<TextOptions & OriginOptions<Value>>
  ): RDD<WithOrigin<Value>>;
  /** With a `withOrigin` that may be true or false, a record has either type. */
  textFile<Value = string>(
    path: string,
    ...rest: WithOptions<TextOptions & MaybeOriginOptions<Value>>
  ): RDD<Value | WithOrigin<Value>>;
  /** The output of the `validate` schema, for options that have a declared type. */
  textFile<Output = string>(path: string, ...rest: WithOptions<TextOptions & ValidateOptions<Output>>): RDD<Output>;
  /**
   * The lines of a file, a directory, a glob or a comma-separated list of those. Large files are split across
   * partitions, and small files share one.
   *
   * @example
   * ```ts
   * const errors = await sc.textFile("logs/*.log").filter((line) => line.includes("ERROR")).count();
   * ```
   */
  textFile(path: string, ...rest: FileArguments<TextOptions>): RDD<string>;
  textFile(path: string, ...rest: FileArguments<TextOptions>): RDD<unknown> {
    return this.files("textFile", path, TEXT_OPTIONS, textFormat, rest);
  }

  /** The output of the `validate` schema for each file's `[path, text]` pair. A file that fails is a bad record. */
  wholeTextFiles<Output = [path: string, text: string]>(
    path: string,
    ...rest: WithOptions<TextOptions & ValidateWithoutOrigin<Output>>
  ): RDD<Output>;
  /** Each file's `[path, text]` pair as `{ value, origin }`. */
  wholeTextFiles<Value = [path: string, text: string]>(
    path: string,
    ...rest: WithOptions<TextOptions & OriginOptions<Value>>
  ): RDD<WithOrigin<Value>>;
  /** With a `withOrigin` that may be true or false, a record has either type. */
  wholeTextFiles<Value = [path: string, text: string]>(
    path: string,
    ...rest: WithOptions<TextOptions & MaybeOriginOptions<Value>>
  ): RDD<Value | WithOrigin<Value>>;
  /** The output of the `validate` schema, for options that have a declared type. */
  wholeTextFiles<Output = [path: string, text: string]>(
    path: string,
    ...rest: WithOptions<TextOptions & ValidateOptions<Output>>
  ): RDD<Output>;
  /** A `[path, text]` pair for each file. */
  wholeTextFiles(path: string, ...rest: FileArguments<TextOptions>): RDD<[path: string, text: string]>;
  wholeTextFiles(path: string, ...rest: FileArguments<TextOptions>): RDD<unknown> {
    return this.files("wholeTextFiles", path, TEXT_OPTIONS, wholeTextFormat, rest);
  }

  /** The output of the `validate` schema for each row of CSV files. A row that fails is a bad record. */
  csvFile<Output = string[]>(path: string, options: CsvOptions & ValidateWithoutOrigin<Output>): RDD<Output>;
  csvFile<Output = Record<string, string>>(
    path: string,
    minPartitions: number | undefined,
    options: CsvOptions & ValidateWithoutOrigin<Output>,
  ): RDD<Output>;
  /** Each row as `{ value, origin }`, which tells its file and its offset there. */
  csvFile<Value = string[]>(
    path: string,
    ...rest: WithOptions<CsvOptions & { header: false; schema?: undefined } & OriginOptions<Value>>
  ): RDD<WithOrigin<Value>>;
  csvFile<
    const Columns extends CsvSchema,
    Header extends boolean,
    NullValue extends string = never,
    Value = CsvRow<Columns, Header, NullValue>,
  >(
    path: string,
    ...rest: WithOptions<TypedCsvOptions<Columns, Header, NullValue> & OriginOptions<Value>>
  ): RDD<WithOrigin<Value>>;
  csvFile<Value = Record<string, string>>(
    path: string,
    ...rest: WithOptions<CsvOptions & OriginOptions<Value>>
  ): RDD<WithOrigin<Value>>;
  /** With a `withOrigin` that may be true or false, a record has either type. */
  csvFile<Value = string[]>(
    path: string,
    ...rest: WithOptions<CsvOptions & { header: false; schema?: undefined } & MaybeOriginOptions<Value>>
  ): RDD<Value | WithOrigin<Value>>;
  csvFile<
    const Columns extends CsvSchema,
    Header extends boolean,
    NullValue extends string = never,
    Value = CsvRow<Columns, Header, NullValue>,
  >(
    path: string,
    ...rest: WithOptions<TypedCsvOptions<Columns, Header, NullValue> & MaybeOriginOptions<Value>>
  ): RDD<Value | WithOrigin<Value>>;
  csvFile<Value = Record<string, string>>(
    path: string,
    ...rest: WithOptions<CsvOptions & MaybeOriginOptions<Value>>
  ): RDD<Value | WithOrigin<Value>>;
  /** The output of the `validate` schema, for options that have a declared type. */
  csvFile<Output = string[]>(path: string, options: CsvOptions & ValidateOptions<Output>): RDD<Output>;
  csvFile<Output = Record<string, string>>(
    path: string,
    minPartitions: number | undefined,
    options: CsvOptions & ValidateOptions<Output>,
  ): RDD<Output>;
  /** Reads CSV files that have no header, as an array of strings for each row. */
  csvFile(path: string, options: CsvOptions & { header: false; schema?: undefined }): RDD<string[]>;
  csvFile<Row = string[]>(
    path: string,
    minPartitions: number | undefined,
    options: CsvOptions & { header: false; schema?: undefined },
  ): RDD<Row>;
  /**
   * Reads CSV files, as an object for each row. The `schema` converts its columns, and gives the rows their type.
   *
   * @example
   * ```ts
   * const prices = sc.csvFile("orders", { schema: { price: "number" } }).map((order) => order.price ?? 0);
   * ```
   */
  csvFile<
    const Columns extends CsvSchema,
    Header extends boolean,
    NullValue extends string = never,
    Row = CsvRow<Columns, Header, NullValue>,
  >(path: string, ...rest: WithOptions<TypedCsvOptions<Columns, Header, NullValue>>): RDD<Row>;
  /**
   * Reads CSV files, as an object for each row, keyed by the header. Without a `schema`, every field is a string.
   *
   * @example
   * ```ts
   * const items = sc.csvFile("orders").map((order) => order.item);
   * ```
   */
  csvFile<Row = Record<string, string>>(path: string, ...rest: FileArguments<CsvOptions>): RDD<Row>;
  csvFile(path: string, ...rest: FileArguments<CsvOptions>): RDD<unknown> {
    return this.files("csvFile", path, CSV_OPTIONS, csvFormat, rest);
  }

  /** The output of the `validate` schema for each JSON value. A value that fails is a bad record. */
  jsonFile<Output = unknown>(
    path: string,
    ...rest: WithOptions<JsonOptions & ValidateWithoutOrigin<Output>>
  ): RDD<Output>;
  /** Each JSON value as `{ value, origin }`, which tells its file and its offset there. */
  jsonFile<Value = unknown>(
    path: string,
    ...rest: WithOptions<JsonOptions & OriginOptions<Value>>
  ): RDD<WithOrigin<Value>>;
  /** With a `withOrigin` that may be true or false, a record has either type. */
  jsonFile<Value = unknown>(
    path: string,
    ...rest: WithOptions<JsonOptions & MaybeOriginOptions<Value>>
  ): RDD<Value | WithOrigin<Value>>;
  /** The output of the `validate` schema, for options that have a declared type. */
  jsonFile<Output = unknown>(path: string, ...rest: WithOptions<JsonOptions & ValidateOptions<Output>>): RDD<Output>;
  /**
   * Reads a JSON value from each line, or from each element if a file is one array.
   *
   * @example
   * ```ts
   * const users = sc.jsonFile<{ user: string }>("events").map((event) => event.user).distinct();
   * ```
   */
  jsonFile<Value = unknown>(path: string, ...rest: FileArguments<JsonOptions>): RDD<Value>;
  jsonFile(path: string, ...rest: FileArguments<JsonOptions>): RDD<unknown> {
    return this.files("jsonFile", path, JSON_OPTIONS, jsonFormat, rest);
  }

  /** The output of the `validate` schema for each Avro record. A record that fails is a bad record. */
  avroFile<Output = Record<string, unknown>>(
    path: string,
    ...rest: WithOptions<AvroOptions & ValidateWithoutOrigin<Output>>
  ): RDD<Output>;
  /** Each Avro record as `{ value, origin }`, which tells its file and the offset of its block. */
  avroFile<Value = Record<string, unknown>>(
    path: string,
    ...rest: WithOptions<AvroOptions & OriginOptions<Value>>
  ): RDD<WithOrigin<Value>>;
  /** With a `withOrigin` that may be true or false, a record has either type. */
  avroFile<Value = Record<string, unknown>>(
    path: string,
    ...rest: WithOptions<AvroOptions & MaybeOriginOptions<Value>>
  ): RDD<Value | WithOrigin<Value>>;
  /** The output of the `validate` schema, for options that have a declared type. */
  avroFile<Output = Record<string, unknown>>(
    path: string,
    ...rest: WithOptions<AvroOptions & ValidateOptions<Output>>
  ): RDD<Output>;
  /** The records of Avro container files, as plain values. A large file is split at its block boundaries. */
  avroFile<Value = Record<string, unknown>>(path: string, ...rest: FileArguments<AvroOptions>): RDD<Value>;
  avroFile(path: string, ...rest: FileArguments<AvroOptions>): RDD<unknown> {
    return this.files("avroFile", path, AVRO_OPTIONS, avroFormat, rest);
  }

  /** The output of the `validate` schema for each MailRecord. A message that fails is a bad record. */
  mailFile<Output = MailRecord>(
    path: string,
    ...rest: WithOptions<MailOptions & ValidateWithoutOrigin<Output>>
  ): RDD<Output>;
  /** Each MailRecord as `{ value, origin }`, which tells its file and its offset there. */
  mailFile<Field extends MailField = MailField, Value = Pick<MailRecord, Field>>(
    path: string,
    ...rest: WithOptions<MailOptions<Field> & OriginOptions<Value>>
  ): RDD<WithOrigin<Value>>;
  /** With a `withOrigin` that may be true or false, a record has either type. */
  mailFile<Field extends MailField = MailField, Value = Pick<MailRecord, Field>>(
    path: string,
    ...rest: WithOptions<MailOptions<Field> & MaybeOriginOptions<Value>>
  ): RDD<Value | WithOrigin<Value>>;
  /** The output of the `validate` schema, for options that have a declared type. */
  mailFile<Output = MailRecord>(path: string, ...rest: WithOptions<MailOptions & ValidateOptions<Output>>): RDD<Output>;
  /**
   * A MailRecord for each message in mail trees, Maildirs, and `.eml`, `.emlx`, `.msg`, mbox, PST and Avro files.
   * Formats may be mixed, and are detected from the content.
   */
  mailFile<Field extends MailField = MailField>(
    path: string,
    ...rest: FileArguments<MailOptions<Field>>
  ): RDD<Pick<MailRecord, Field>>;
  mailFile(path: string, ...rest: FileArguments<MailOptions>): RDD<unknown> {
    const { options, ...reading } = this.fileArguments("mailFile", path, MAIL_OPTIONS, rest);
    const warn = (message: string): void => this.driver.engine.warn(message);
    const listing = new FileListing(originOf("mailFile"), [path]);
    const list = (): MailFile[] => {
      const files = closedFiles(listMail(path, warn, listing), warn);
      return reading.withOrigin ? files.map((file) => withOriginUnder(file.root, file)) : files;
    };
    const node = mailNode(listing.origin, list, mailSettings("mailFile", options), reading);
    return this.rddOf(readingFiles(node, listing));
  }

  /** Kafka's records, each with the output of the `validate` schema as its `value`. One that fails is a bad record. */
  kafkaRDD<Output = string, Key extends KafkaFormat = "text">(
    options: KafkaRDDOptions<Key, KafkaFormat> & ValidateOptions<Output>,
  ): Promise<RDD<ValidatedKafkaRecord<Key, Output>>>;
  /**
   * The committed records of Kafka topics between two sets of offsets. The offsets are fixed when the promise resolves,
   * so every job on the RDD reads the same offset ranges.
   */
  kafkaRDD<Key extends KafkaFormat = "text", Value extends KafkaFormat = "text">(
    options: KafkaRDDOptions<Key, Value>,
  ): Promise<RDD<KafkaRecordOf<Key, Value>>>;
  async kafkaRDD(given: KafkaRDDOptions<KafkaFormat, KafkaFormat>): Promise<RDD<unknown>> {
    const origin = originOf("kafkaRDD");
    const [options, validate] = splitValidate(origin.name, given, KAFKA_RDD_OPTIONS);
    return this.rddOfScan<unknown>(origin, await kafkaScan(options, this.defaultParallelism), validate);
  }

  /**
   * A step's state in a stream's checkpoint, as `[key, value]` pairs, like Spark's state data source. The stream may be
   * running. The first job on the RDD copies the state of the last commit, and later jobs read that copy.
   *
   * @example
   * ```ts
   * const totals = sc.checkpointState<string, number>("state", { step: "totals" });
   * const large = totals.filter(([, total]) => total > 1000);
   * ```
   */
  checkpointState<Key = unknown, Value = unknown>(
    checkpoint: string,
    options: CheckpointStateOptions = {},
  ): RDD<[Key, Value]> {
    return this.rddOf(checkpointStateNode(originOf("checkpointState"), this, checkpoint, options));
  }

  /** @internal */
  rddOfScan<T>(origin: Origin, scan: Scan<T>, validate?: StandardSchemaV1): RDD<T> {
    return this.rddOf(scan.plan({ origin, planOf: (rdd) => nodeOf(this, origin.name, rdd), validate }));
  }

  /**
   * Takes a snapshot of a large value, which tasks read as `.value`. Each worker decodes it once, whereas a captured
   * variable is copied for each task.
   *
   * @example
   * ```ts
   * const names = sc.broadcast(new Map([["de", "Germany"], ["fr", "France"]]));
   * await sc.parallelize(["fr", "de"]).map((code) => names.value.get(code)).collect(); // => ["France", "Germany"]
   * ```
   */
  broadcast<T>(value: T): Broadcast<T> {
    return new DriverBroadcast(this.driver.engine.backend, originOf("broadcast"), value);
  }

  /**
   * Creates a sum that tasks add to and the driver reads. A retried task counts once.
   *
   * @example
   * ```ts
   * const letters = sc.accumulator(0);
   * await sc.parallelize(["mill", "race"]).foreach((word) => letters.add(word.length));
   * letters.value; // => 8
   * ```
   */
  accumulator(initial?: number, name?: string): Accumulator<number>;
  accumulator(initial: bigint, name?: string): Accumulator<bigint>;
  /**
   * Creates an accumulator of any type. `merge` must be associative and commutative.
   *
   * @example
   * ```ts
   * const largest = sc.accumulator(0, (a, b) => Math.max(a, b));
   * await sc.parallelize([3, 9, 4]).foreach((n) => largest.add(n));
   * largest.value; // => 9
   * ```
   */
  accumulator<T>(initial: T, merge: (a: T, b: T) => T, name?: string): Accumulator<T>;
  accumulator<T>(initial: T | 0 = 0, merge?: string | ((a: T, b: T) => T), name = "accumulator"): Accumulator<T> {
    const isSum = typeof merge !== "function" && (typeof initial === "number" || typeof initial === "bigint");
    if (isSum) return newAccumulator(merge ?? name, initial as T, "sum");
    checkFunction("An accumulator that is not a number", merge);
    return newAccumulator(name, initial as T, merge as (a: T, b: T) => T);
  }

  /** The same as `accumulator(0, name)`, under Spark's name. */
  longAccumulator(name = "accumulator"): Accumulator<number> {
    return this.accumulator(0, name);
  }

  /** The same as `accumulator(0, name)`, under Spark's name. */
  doubleAccumulator(name = "accumulator"): Accumulator<number> {
    return this.accumulator(0, name);
  }

  /** Creates an array that tasks add items to, in no fixed order. */
  collectionAccumulator<T>(name = "accumulator"): Accumulator<T[], T> {
    return newAccumulator<T[], T>(name, [], "list");
  }

  /**
   * Runs `fn` once on each worker, before its first task, to apply settings that are not copied from the driver. Hooks
   * run in order, and may be async. A worker that has already run tasks runs a new hook before its next one.
   *
   * @example
   * ```ts
   * sc.onWorkerStart(() => {
   *   Error.stackTraceLimit = 50;
   * });
   * await sc.range(1).map(() => Error.stackTraceLimit).collect(); // => [50]
   * ```
   */
  onWorkerStart(fn: () => unknown): void {
    checkFunction("onWorkerStart", fn);
    this.driver.engine.startHooks.add(originOf("onWorkerStart"), fn);
  }

  /** Sets the directory that `rdd.checkpoint()` writes to. By default it is the system's temporary directory. */
  setCheckpointDir(path: string): void {
    this.driver.setCheckpointDir(absolutePath(checkText("The checkpoint directory", path)));
  }

  /** Cancels the running actions, which reject with an error named `AbortError`. The Context stays usable. */
  cancelAllJobs(): void {
    this.driver.engine.cancelAll("The job was cancelled.");
  }

  /**
   * Lets streams and SQL commands end gracefully, cancels other jobs, closes the `perWorker` values, ends the workers
   * and removes temporary files.
   */
  async stop(): Promise<void> {
    if (this.stoppers.size > 0) await Promise.allSettled([...this.stoppers].map((stop) => stop()));
    if (this.sqlSession.isBusy) await this.sqlSession.settled();
    await this.driver.stop();
    await this.sqlEngine.close();
    await this.monitor.stop();
  }

  /** @internal */
  rddOf<T>(node: PlanNode): RDD<T> {
    return new RDD(this, node);
  }

  /** @internal */
  get [NOT_SERIALIZABLE](): string {
    return "A Context works only on the driver. Make RDDs outside the function, and join them or collect the small one.";
  }

  /** @internal */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return `Context(${this.appName} on ${this.master})`;
  }

  private files<T, Options extends object>(
    name: string,
    path: string,
    optionNames: readonly string[],
    formatOf: (owner: string, options?: Options) => Format,
    rest: FileArguments<Options>,
  ): RDD<T> {
    const { minPartitions, options, validate, withOrigin } = this.fileArguments(name, path, optionNames, rest);
    const listing = new FileListing(originOf(name), [path]);
    const warn = (message: string): void => this.driver.engine.warn(message);
    const list = (): FileRange[] =>
      closedFiles(listing.note(withOrigin ? listWithOrigins(path) : listInput(path)), warn);
    const format = { ...formatOf(name, options), withOrigin };
    return this.rddOf(readingFiles(filesNode(listing.origin, list, format, minPartitions, validate), listing));
  }

  private fileArguments<Options extends object>(
    name: string,
    path: string,
    optionNames: readonly string[],
    rest: FileArguments<Options>,
  ): { minPartitions: number; options: Options; validate: StandardSchemaV1 | undefined; withOrigin: boolean } {
    const [count = this.defaultParallelism, given = {} as Options] = optionalThenOptions<number, Options>(
      rest[0],
      rest[1],
    );
    checkText(`The path given to ${name}`, path);
    const minPartitions = checkPartitionCount(name, count);
    const [options, own] = splitOptions<[Options, object]>(name, given, [optionNames, ["validate", "withOrigin"]]);
    return { minPartitions, options, validate: checkValidate(name, own), withOrigin: checkWithOrigin(name, own) };
  }
}

warnOfIgnoredArguments(Context, CONTEXT_ARITIES, (context) => context);
