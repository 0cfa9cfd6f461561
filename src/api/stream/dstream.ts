import {
  BATCH_DIRECTORY_OPTIONS,
  batchDirectorySink,
  type BatchDirectoryOptions,
} from "../../../sinks/batch-directories/index.js";
import { consoleSink } from "../../../sinks/console/index.js";
import { KafkaSink, type KafkaOutputOptions, type KafkaWritable } from "../../../sinks/kafka/index.js";
import type { Dataset } from "../../connectors/dataset.js";
import { formatWriter, type DirectoryWriter } from "../../connectors/directory-writer.js";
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
import { formatNamed } from "../../formats/registry.js";
import type { TableOptions } from "../../formats/table-options.js";
import type { PlanNode } from "../../plan/node.js";
import { atCallSite, labelOf, originOf, type Origin } from "../../plan/origin.js";
import { writeSettingsOf } from "../../sql/files/options.js";
import { resultWriter } from "../../sql/stream/save.js";
import type { Row } from "../../sql/values.js";
import type { Sink } from "../../streaming/sink.js";
import { checkFunction, checkText, checkWholeNumber } from "../../support/options.js";
import { splitOptions } from "../../support/split-options.js";
import { optionalThenOptions } from "../arguments.js";
import { DSTREAM_ARITIES } from "../arities.js";
import { warnOfIgnoredArguments } from "../ignored-arguments.js";
import type { RDD } from "../rdd/rdd.js";
import { isQueried, markSaved, sqlStream, type StreamSqlOptions } from "./sql.js";
import { Stateful } from "./stateful.js";

type SaveArguments<Options> =
  [options?: Options & BatchDirectoryOptions] | [suffix: string | undefined, options?: Options & BatchDirectoryOptions];

export interface ParquetOutputOptions {
  /** The default is `"snappy"`. */
  readonly compression?: "snappy" | "zstd" | "gzip" | "lz4_raw" | "none" | undefined;
  /** The columns, as in the `schema` option of `DStream.sql`. By default they are inferred. */
  readonly schema?: StreamSqlOptions["schema"];
}

/**
 * A discretized stream: a sequence of RDDs, one for each batch. Transformations return a new stream. Output operations,
 * such as `print` and `saveAsTextFiles`, say what to do with each batch.
 */
export class DStream<out T> extends Stateful<T> {
  /**
   * Runs a SQL query on each batch, which the query sees as the view `batch`. It may join temporary views and tables.
   * An empty batch produces no rows, and a record that does not match the columns becomes a dead letter.
   *
   * @example
   * ```ts
   * const words = ssc.socketTextStream("localhost", 9999).map((word) => ({ word }));
   * words.sql("SELECT word, count(*) AS n FROM batch WHERE length(word) > ? GROUP BY word", [3]).print();
   * ```
   */
  sql<Result = Row>(text: string, options: StreamSqlOptions | readonly unknown[] = {}): DStream<Result> {
    const settings = Array.isArray(options) ? { params: options } : (options as StreamSqlOptions);
    return sqlStream(originOf("sql"), this, text, settings);
  }

  /** Prints the first `count` records of each batch. A batch that is replayed after a crash is printed again. */
  print(count = 10): void {
    checkWholeNumber("The number given to print", count, 0);
    this.addBuiltInSink(originOf("print"), consoleSink(count));
  }

  /**
   * Writes each batch to the directory `prefix-<batch time in ms>.suffix`, one record per line. Each directory appears
   * atomically and exactly once, even if its batch is replayed.
   *
   * @example
   * ```ts
   * ssc.textFileStream("incoming").saveAsTextFiles("out/lines", "txt", { skipEmpty: true });
   * ```
   */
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
    const [suffix, given = {}] = optionalThenOptions<string, ParquetOutputOptions>(rest[0], rest[1]);
    const names = [["schema"], [...BATCH_DIRECTORY_OPTIONS, "compression"]] as const;
    const [{ schema }, options] = splitOptions<[ParquetOutputOptions, object]>(origin.name, given, names);
    const name = `${origin.name} ${prefix}-*${suffix ? `.${suffix}` : ""}`;
    const isTyped = isQueried(this) && schema === undefined;
    const rows = isTyped
      ? this
      : sqlStream(origin, this, "SELECT * FROM batch", { schema, name }, { ignoresFiles: true });
    rows.saveResults(origin, prefix, [suffix, options], "parquet");
  }

  /** Like `saveAsTextFiles`, with each record as a CSV row. */
  saveAsCsvFiles(prefix: string, ...rest: SaveArguments<CsvOutputOptions>): void {
    this.saveEach("saveAsCsvFiles", prefix, rest, csvOutput, CSV_OUTPUT_OPTIONS);
  }

  /** Like `saveAsTextFiles`, with each part file an Avro container file. The `schema` option is required. */
  saveAsAvroFiles(prefix: string, ...rest: SaveArguments<AvroOutputOptions>): void {
    this.saveEach("saveAsAvroFiles", prefix, rest, avroOutput, AVRO_OUTPUT_OPTIONS);
  }

  /**
   * Calls `fn` on the driver with each batch's RDD and time, and awaits it. Delivery is at least once: after a failure
   * or a crash, `fn` is called again with the same records and the same `timeMs`, so use `timeMs` to deduplicate.
   * After a rewind, `isRedo` is true and the records may differ. A function that takes no third argument must be waived
   * when the stream is rewound.
   *
   * @example
   * ```ts
   * ssc.textFileStream("incoming").foreachRDD(async (rdd, timeMs, { isRedo }) => {
   *   console.log(isRedo ? "corrected" : "new", timeMs, await rdd.count());
   * });
   * ```
   */
  foreachRDD(fn: (rdd: RDD<T>, timeMs: number, batch: { readonly isRedo: boolean }) => unknown): void;
  /** The same, for a function that does not handle a rewind. */
  foreachRDD(fn: (rdd: RDD<T>, timeMs: number) => unknown): void;
  foreachRDD(fn: (rdd: RDD<T>, timeMs: number, batch: { readonly isRedo: boolean }) => unknown): void {
    checkFunction("foreachRDD", fn);
    const origin = originOf("foreachRDD");
    this.output(origin, {
      description: labelOf(origin),
      write: async (plan, { timeMs, isRedo = false }) => void (await fn(this.rddOf(plan), timeMs, { isRedo })),
      // A function that asks whether a batch is redone takes back its own effects.
      undo: fn.length >= 3 ? () => {} : undefined,
    });
  }

  /**
   * Writes each batch to a Kafka topic in one transaction, so a `read_committed` consumer sees each record exactly
   * once. It shuffles the records by Kafka partition.
   *
   * @example
   * ```ts
   * ssc.textFileStream("incoming").saveToKafka({ brokers: "localhost:9092", topic: "lines" });
   * ```
   */
  saveToKafka(this: DStream<KafkaWritable>, options: KafkaOutputOptions): void {
    const origin = originOf("saveToKafka");
    this.addBuiltInSink(origin, new KafkaSink(origin.name, options));
  }

  /**
   * Writes each batch to a custom sink. A batch may be replayed, so delivery is exactly once only if the sink's `write`
   * is idempotent.
   */
  saveTo(sink: Sink<RDD<T>>): void {
    checkFunction("The write method of a sink", sink?.write);
    checkText("The description of a sink", sink.description);
    this.addSink(originOf("saveTo"), sink, (rdd, batch) => sink.write(rdd, batch));
  }

  /** @internal Saves the direct result of a SQL query, using the DataFrame writers. */
  saveResults(origin: Origin, prefix: string, rest: SaveArguments<object>, format: string): void {
    markSaved(this);
    this.saveDirectories<TableOptions>(origin, prefix, rest, ["compression"], (formatOptions) => {
      const options = { ...formatOptions, ...formatNamed(format).dataFrame.streamWriteOptions };
      // Validate the options now, instead of at the first batch.
      writeSettingsOf(origin.name, format, options);
      return resultWriter(this.context.sparkContext.sqlEngine, origin, { format, options });
    });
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
    this.saveDirectories<Options>(origin, prefix, rest, formatNames, (options) =>
      formatWriter(origin, formatOf(owner, options)),
    );
  }

  private saveDirectories<Options extends object>(
    origin: Origin,
    prefix: string,
    rest: SaveArguments<object>,
    formatNames: readonly string[],
    writerFor: (options: Options) => DirectoryWriter,
  ): void {
    const [suffix, options = {}] = optionalThenOptions<string, object>(rest[0], rest[1]);
    const names = [BATCH_DIRECTORY_OPTIONS, formatNames] as const;
    const [own, formatOptions] = splitOptions<[BatchDirectoryOptions, Options]>(origin.name, options, names);
    this.addBuiltInSink(origin, batchDirectorySink(origin.name, { prefix, suffix }, own, writerFor(formatOptions)));
  }

  /** No user code is on the stack when a built-in sink writes, so its jobs take the call site that added the sink. */
  private addBuiltInSink(origin: Origin, sink: Sink<Dataset<T>>): void {
    this.addSink(origin, sink, (rdd, batch) => atCallSite(origin.callSite, () => sink.write(rdd, batch)));
  }

  /** Registers a sink, built-in or custom, as an output of the stream graph. */
  private addSink(origin: Origin, sink: Sink<RDD<T>>, write: Sink<RDD<T>>["write"]): void {
    this.output(origin, {
      description: sink.description,
      exclusiveClaim: sink.exclusiveClaim,
      write: (plan, batch) => write(this.rddOf(plan), batch),
      start: sink.start?.bind(sink),
      close: sink.close?.bind(sink),
      undo: sink.undo?.bind(sink),
      isTaken: sink.isTaken?.bind(sink),
      writesTo: sink.writesTo?.bind(sink),
      get lastRecordCount() {
        return sink.lastRecordCount;
      },
      get lastDirectory() {
        return sink.lastDirectory;
      },
    });
  }
}

warnOfIgnoredArguments(DStream, DSTREAM_ARITIES, (stream) => stream.context.sparkContext);
