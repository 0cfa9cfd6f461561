import {
  type BatchDirectorySettings,
  BatchDirectorySink,
  type Retention,
} from "../../../sinks/batch-directories/batch-directory-sink.js";
import { consoleSink } from "../../../sinks/console/index.js";
import { findBadRecords, saveDirectory, type SaveSettings } from "../../backends/save-directory.js";
import {
  AVRO_OUTPUT_OPTIONS,
  avroOutput,
  CSV_OUTPUT_OPTIONS,
  csvOutput,
  jsonOutput,
  TEXT_OUTPUT_OPTIONS,
  textOutput,
  type AvroOutputOptions,
  type CsvOutputOptions,
  type OutputFormat,
  type OutputOptions,
  type TextOutputOptions,
} from "../../formats/index.js";
import { formatNamed } from "../../formats/table.js";
import type { TableOptions } from "../../formats/table-options.js";
import type { PlanNode } from "../../plan/node.js";
import { atCallSite, labelOf, originOf, type Origin } from "../../plan/origin.js";
import { writeSettingsOf } from "../../sql/files/options.js";
import type { Row } from "../../sql/values.js";
import type { KafkaWritable } from "../../../sinks/kafka/messages.js";
import type { KafkaOutputOptions } from "../../../sources/kafka/types.js";
import { currentAttempt } from "../../streaming/attempts.js";
import type { Sink } from "../../streaming/sink.js";
import { MillraceError } from "../../support/errors.js";
import { checkFunction, checkOptions, checkText, checkWholeNumber } from "../../support/options.js";
import { parseDuration, type Duration } from "../../support/units.js";
import { DSTREAM_ARITIES } from "../arities.js";
import { warnOfIgnoredArguments } from "../ignored-arguments.js";
import { checkBoolean, optionalThenOptions } from "../arguments.js";
import type { RDD } from "../rdd/rdd.js";
import { kafkaSink } from "./kafka.js";
import { ResultSink } from "./result-sink.js";
import { splitOptions } from "./split-options.js";
import { isQueried, sqlStream, type StreamSqlOptions } from "./sql.js";
import { Stateful } from "./stateful.js";

export interface BatchDirectoryOptions {
  /** Writes no directory for a batch with no records. */
  readonly skipEmpty?: boolean | undefined;
  /** Removes this output's directories beyond the newest `count`, or older than `age`. By default all stay. */
  readonly retain?: { readonly count?: number | undefined; readonly age?: Duration | undefined } | undefined;
}

type SaveArguments<Options> =
  [options?: Options & BatchDirectoryOptions] | [suffix: string | undefined, options?: Options & BatchDirectoryOptions];

function retentionOf(retain: BatchDirectoryOptions["retain"]): Retention | undefined {
  if (retain === undefined) return undefined;
  checkOptions("retain", retain, ["count", "age"]);
  return {
    count: retain.count === undefined ? Infinity : checkWholeNumber("The count of retain", retain.count, 1),
    ageMs: retain.age === undefined ? Infinity : parseDuration("The age of retain", retain.age),
  };
}

export interface ParquetOutputOptions {
  /** The default is `"snappy"`. */
  readonly compression?: "snappy" | "zstd" | "gzip" | "lz4_raw" | "none" | undefined;
  /** As for `sql`. */
  readonly schema?: StreamSqlOptions["schema"];
}

function saveSettings<Options extends object>(
  owner: string,
  prefix: string,
  rest: SaveArguments<object>,
  formatNames: readonly string[],
): { place: Omit<BatchDirectorySettings<PlanNode>, "save">; skipEmpty: boolean; formatOptions: Options } {
  const [suffix, options = {}] = optionalThenOptions<string, object>(rest[0], rest[1]);
  const [own, formatOptions] = splitOptions<[BatchDirectoryOptions, Options]>(owner, options, [
    ["skipEmpty", "retain"],
    formatNames,
  ]);
  return {
    place: {
      owner,
      prefix: checkText(`The prefix given to ${owner}`, prefix),
      suffix,
      retention: retentionOf(own.retain),
    },
    skipEmpty: checkBoolean("skipEmpty", own.skipEmpty ?? false),
    formatOptions,
  };
}

/** A stream of RDDs, one for each batch. Steps return a new stream; outputs say what to do with each batch. */
export class DStream<out T> extends Stateful<T> {
  /**
   * Runs a query on each batch, which is the view `batch`. It may join temporary views and tables. A batch with no records
   * gives no rows, and a record that does not fit the columns goes to the dead letters.
   *
   *     words.sql("SELECT word, count(*) AS n FROM batch WHERE length(word) > ? GROUP BY word", [3]).print();
   */
  sql<Result = Row>(text: string, options: StreamSqlOptions | readonly unknown[] = {}): DStream<Result> {
    const settings = Array.isArray(options) ? { params: options } : (options as StreamSqlOptions);
    return sqlStream(originOf("sql"), this, text, settings);
  }

  /** Prints the first records of each batch. */
  print(count = 10): void {
    checkWholeNumber("The number given to print", count, 0);
    const origin = originOf("print");
    const take = (plan: PlanNode, wanted: number): Promise<T[]> =>
      atCallSite(origin.callSite, () => this.rddOf(plan).take(wanted));
    this.output(origin, consoleSink(count, take));
  }

  /** Writes each batch to `prefix-<batch time in ms>.suffix`. A directory appears whole, and exactly once. */
  saveAsTextFiles(prefix: string, ...rest: SaveArguments<TextOutputOptions>): void {
    this.saveEach("saveAsTextFiles", prefix, rest, textOutput, TEXT_OUTPUT_OPTIONS);
  }

  /** Like `saveAsTextFiles`, with a JSON value on each line. */
  saveAsJsonFiles(prefix: string, ...rest: SaveArguments<OutputOptions>): void {
    if (isQueried(this)) this.saveResults(originOf("saveAsJsonFiles"), prefix, rest, "json");
    else this.saveEach("saveAsJsonFiles", prefix, rest, jsonOutput, ["compression"]);
  }

  /** Like `saveAsTextFiles`, in Parquet. Records become rows as they do for `sql`. */
  saveAsParquetFiles(prefix: string, ...rest: SaveArguments<ParquetOutputOptions>): void {
    const origin = originOf("saveAsParquetFiles");
    const [suffix, { schema, ...options } = {}] = optionalThenOptions<string, ParquetOutputOptions>(rest[0], rest[1]);
    const name = `${origin.name} ${prefix}-*${suffix ? `.${suffix}` : ""}`;
    const isTyped = isQueried(this) && schema === undefined;
    const rows = isTyped ? this : sqlStream(origin, this, "SELECT * FROM batch", { schema, name });
    rows.saveResults(origin, prefix, [suffix, options], "parquet");
  }

  saveAsCsvFiles(prefix: string, ...rest: SaveArguments<CsvOutputOptions>): void {
    this.saveEach("saveAsCsvFiles", prefix, rest, csvOutput, CSV_OUTPUT_OPTIONS);
  }

  /** Like `saveAsTextFiles`, with an Avro container for each part. The options must give a `schema`. */
  saveAsAvroFiles(prefix: string, ...rest: SaveArguments<AvroOutputOptions>): void {
    this.saveEach("saveAsAvroFiles", prefix, rest, avroOutput, AVRO_OUTPUT_OPTIONS);
  }

  /**
   * Calls `fn` on the driver for each batch, and awaits it. Delivery is at least once: after a failure or a crash, `fn` is
   * called again with the same records and the same `timeMs`, so use that as the key by which to ignore a repeat.
   */
  foreachRDD(fn: (rdd: RDD<T>, timeMs: number) => unknown): void {
    checkFunction("foreachRDD", fn);
    const origin = originOf("foreachRDD");
    this.output(origin, {
      description: labelOf(origin),
      write: async (plan, { timeMs }) => void (await fn(this.rddOf(plan), timeMs)),
    });
  }

  /** Writes each batch to a Kafka topic in one transaction, so that a reader of committed records gets each once. */
  saveToKafka(this: DStream<KafkaWritable>, options: KafkaOutputOptions): void {
    const origin = originOf("saveToKafka");
    const { sparkContext, graph } = this.context;
    this.output(origin, kafkaSink(sparkContext.driver, graph, origin, options));
  }

  /** Sends each batch to a sink of your own. */
  saveTo(sink: Sink<RDD<T>>): void {
    checkFunction("The write method of a sink", sink?.write);
    this.output(originOf("saveTo"), {
      description: checkText("The description of a sink", sink.description),
      write: (plan, batch) => sink.write(this.rddOf(plan), batch),
      start: sink.start?.bind(sink),
      close: sink.close?.bind(sink),
      isTaken: sink.isTaken?.bind(sink),
      writesTo: sink.writesTo?.bind(sink),
    });
  }

  /** @internal Saves a stream that comes straight from a query, with the writers of DataFrames. */
  saveResults(origin: Origin, prefix: string, rest: SaveArguments<object>, format: string): void {
    const { place, skipEmpty, formatOptions } = saveSettings<TableOptions>(origin.name, prefix, rest, ["compression"]);
    const options = { ...formatOptions, ...formatNamed(format).dataFrame.streamWriteOptions };
    // A wrong option is refused now, and not at the first batch.
    writeSettingsOf(origin.name, format, options);
    const { sqlEngine } = this.context.sparkContext;
    this.outputDirectories(origin, new ResultSink(sqlEngine, origin, place, { format, options, skipEmpty }));
  }

  /** @internal */
  output(origin: Origin, sink: Sink<PlanNode>): void {
    this.context.graph.addOutput({ origin, stream: this.node, sink });
  }

  private saveEach<Options extends object>(
    owner: string,
    prefix: string,
    rest: SaveArguments<Options>,
    formatOf: (owner: string, options: Options) => OutputFormat,
    formatNames: readonly string[],
  ): void {
    const origin = originOf(owner);
    const { place, skipEmpty, formatOptions } = saveSettings<Options>(owner, prefix, rest, formatNames);
    const format = formatOf(owner, formatOptions);
    const { driver } = this.context.sparkContext;
    const settingsFor = (path: string): SaveSettings => ({
      origin,
      path,
      format,
      skipEmpty,
      deadLetters: currentAttempt(),
    });
    const sink = new BatchDirectorySink<PlanNode>({
      ...place,
      save: (plan, path) => saveDirectory(driver, plan, settingsFor(path)),
      findBadRecords: (plan, path) => findBadRecords(driver, plan, settingsFor(path)),
    });
    this.outputDirectories(origin, sink);
  }

  private outputDirectories(origin: Origin, sink: BatchDirectorySink<PlanNode>): void {
    if (
      this.context.graph.sinks.some((other) => other instanceof BatchDirectorySink && other.pattern === sink.pattern)
    ) {
      throw new MillraceError(
        `${labelOf(origin)} writes ${sink.pattern}, as an earlier output does. Give each its own prefix.`,
      );
    }
    this.output(origin, sink);
  }
}

warnOfIgnoredArguments(DStream, DSTREAM_ARITIES, (stream) => stream.context.sparkContext);
