import {
  DIRECTORY_OPTION_NAMES,
  fileSource,
  treeSource,
  type DirectoryOptions,
} from "../../../sources/directory/index.js";
import {
  KAFKA_STREAM_OPTIONS,
  kafkaSource,
  type KafkaFormat,
  type KafkaRecordOf,
  type KafkaStreamOptions,
  type ValidatedKafkaRecord,
} from "../../../sources/kafka/index.js";
import { QueueSource } from "../../../sources/queue/index.js";
import {
  SOCKET_SERVER_TEXT_OPTIONS,
  SOCKET_TEXT_OPTIONS,
  socketClientText,
  socketServerText,
  type SocketOptions,
  type SocketServerOptions,
} from "../../../sources/socket/index.js";
import { checksumJob } from "../../backends/checksum-job.js";
import { blocksNode } from "../../builders/inputs.js";
import { inputFormatOf } from "../../connectors/input-format.js";
import { Scan, validatedNode } from "../../connectors/scan.js";
import {
  AVRO_OPTIONS,
  avroFormat,
  CSV_OPTIONS,
  csvFormat,
  JSON_OPTIONS,
  jsonFormat,
  TEXT_OPTIONS,
  textFormat,
  type AvroOptions,
  type CsvOptions,
  type CsvRow,
  type CsvSchema,
  type Format,
  type JsonOptions,
  type SocketOrigin,
  type TextOptions,
  type TypedCsvOptions,
  type WithOrigin,
} from "../../formats/index.js";
import { MAIL_OPTIONS, type MailOptions } from "../../mail/options.js";
import type { MailField, MailRecord } from "../../mail/record.js";
import { mailTree } from "../../mail/stream.js";
import type { PlanNode } from "../../plan/node.js";
import { originOf, type Origin } from "../../plan/origin.js";
import { declareFileFeed } from "../../sql/stream/file-feeds.js";
import { InputStream } from "../../streaming/input-stream.js";
import type { StreamGraph, StreamNode } from "../../streaming/graph.js";
import type { StreamSettings } from "../../streaming/settings.js";
import type { Source } from "../../streaming/source.js";
import { MillraceError } from "../../support/errors.js";
import type { Json } from "../../support/json.js";
import { checkBoolean, checkFunction, checkText } from "../../support/options.js";
import { show } from "../../support/show.js";
import { checkNumber } from "../arguments.js";
import type { Context } from "../context.js";
import {
  checkWithOrigin,
  type MaybeOriginOptions,
  type OriginOptions,
  type ValidateWithoutOrigin,
} from "../origin-option.js";
import { nodeOf } from "../rdd/base.js";
import type { RDD } from "../rdd/rdd.js";
import { checkValidate, type ValidateOptions } from "../validate-option.js";
import type { DStream } from "./dstream.js";
import { checkMaxRate } from "./options.js";
import { splitOptions } from "../../support/split-options.js";

export interface SourceOptions {
  /** Identifies the source's offsets in the checkpoint, so that they are still found if its description changes. */
  readonly name?: string | undefined;
  /** The maximum records per second to read from this source. It overrides the StreamingContext's `maxRate`. */
  readonly maxRate?: number | undefined;
}

export interface SocketServerDStream extends DStream<string> {
  /** The bound address, once the stream has started. Use it to find the port that `{ port: 0 }` chose. */
  address(): { host: string; port: number } | undefined;
}

type FileStreamOptions<Options> = Options & DirectoryOptions & SourceOptions;
type MailStreamOptions<Field extends MailField = MailField> = MailOptions<Field> & DirectoryOptions;
type LineOptions = Pick<TextOptions, "encoding"> & SourceOptions;

const SOURCE_OPTIONS = ["name", "maxRate", "validate"];
const ORIGIN_SOURCE_OPTIONS = [...SOURCE_OPTIONS, "withOrigin"];
const QUEUE_ITEM = "Each item of queueStream";

function checkSource(source: Source<unknown>): void {
  checkText("The description of a source", source?.description);
  checkFunction("The nextRange method of a source", source.nextRange);
  checkFunction("The read method of a source", source.read);
  if (source.checkpointIdentity !== undefined)
    checkFunction("The checkpointIdentity method of a source", source.checkpointIdentity);
  if (source.initialRate !== undefined) checkNumber("The initialRate of a source", source.initialRate, 0);
}

/** The methods of a StreamingContext that create input streams. By default, a bad record becomes a dead letter. */
export abstract class StreamSources {
  /** The Context that the batches run on. */
  abstract readonly sparkContext: Context;
  /** @internal */
  abstract readonly graph: StreamGraph;
  /** @internal */
  abstract readonly settings: StreamSettings & { readonly maxRate: number };
  /** @internal */
  abstract streamOf<T>(node: StreamNode): DStream<T>;

  /** The output of the `validate` schema for each line of a directory's files. A line that fails is a bad record. */
  textFileStream<Output = string>(
    directory: string,
    options: FileStreamOptions<TextOptions> & ValidateWithoutOrigin<Output>,
  ): DStream<Output>;
  /** Each line as `{ value, origin }`, which tells its file and its offset there. */
  textFileStream<Value = string>(
    directory: string,
    options: FileStreamOptions<TextOptions> & OriginOptions<Value>,
  ): DStream<WithOrigin<Value>>;
  /** With a `withOrigin` that may be true or false, a record has either type. */
  textFileStream<Value = string>(
    directory: string,
    options: FileStreamOptions<TextOptions> & MaybeOriginOptions<Value>,
  ): DStream<Value | WithOrigin<Value>>;
  /** The output of the `validate` schema, for options that have a declared type. */
  textFileStream<Output = string>(
    directory: string,
    options: FileStreamOptions<TextOptions> & ValidateOptions<Output>,
  ): DStream<Output>;
  /**
   * Watches a directory and reads the lines of its files: existing files, new files and appended lines. Each line is
   * read exactly once, across restarts too if the stream has a checkpoint.
   *
   * @example
   * ```ts
   * ssc.textFileStream("logs", { glob: "*.log" }).print();
   * ```
   */
  textFileStream(directory: string, options?: FileStreamOptions<TextOptions>): DStream<string>;
  textFileStream(directory: string, options: FileStreamOptions<TextOptions> = {}): DStream<unknown> {
    return this.fileStream("textFileStream", directory, options, TEXT_OPTIONS, textFormat);
  }

  /** The output of the `validate` schema for each row of a directory's CSV files. A row that fails is a bad record. */
  csvFileStream<Output = string[]>(
    directory: string,
    options: FileStreamOptions<CsvOptions> & ValidateWithoutOrigin<Output>,
  ): DStream<Output>;
  /** Each row as `{ value, origin }`, which tells its file and its offset there. */
  csvFileStream<Value = string[]>(
    directory: string,
    options: FileStreamOptions<CsvOptions & { header: false; schema?: undefined }> & OriginOptions<Value>,
  ): DStream<WithOrigin<Value>>;
  csvFileStream<
    const Columns extends CsvSchema,
    Header extends boolean,
    NullValue extends string = never,
    Value = CsvRow<Columns, Header, NullValue>,
  >(
    directory: string,
    options: FileStreamOptions<TypedCsvOptions<Columns, Header, NullValue>> & OriginOptions<Value>,
  ): DStream<WithOrigin<Value>>;
  csvFileStream<Value = Record<string, string>>(
    directory: string,
    options: FileStreamOptions<CsvOptions> & OriginOptions<Value>,
  ): DStream<WithOrigin<Value>>;
  /** With a `withOrigin` that may be true or false, a record has either type. */
  csvFileStream<Value = string[]>(
    directory: string,
    options: FileStreamOptions<CsvOptions & { header: false; schema?: undefined }> & MaybeOriginOptions<Value>,
  ): DStream<Value | WithOrigin<Value>>;
  csvFileStream<
    const Columns extends CsvSchema,
    Header extends boolean,
    NullValue extends string = never,
    Value = CsvRow<Columns, Header, NullValue>,
  >(
    directory: string,
    options: FileStreamOptions<TypedCsvOptions<Columns, Header, NullValue>> & MaybeOriginOptions<Value>,
  ): DStream<Value | WithOrigin<Value>>;
  csvFileStream<Value = Record<string, string>>(
    directory: string,
    options: FileStreamOptions<CsvOptions> & MaybeOriginOptions<Value>,
  ): DStream<Value | WithOrigin<Value>>;
  /** The output of the `validate` schema, for options that have a declared type. */
  csvFileStream<Output = string[]>(
    directory: string,
    options: FileStreamOptions<CsvOptions> & ValidateOptions<Output>,
  ): DStream<Output>;
  /** Like `textFileStream`, but parses the files as `sc.csvFile` does. */
  csvFileStream(
    directory: string,
    options: FileStreamOptions<CsvOptions> & { header: false; schema?: undefined },
  ): DStream<string[]>;
  /** The `schema` converts its columns, and gives the rows their type. */
  csvFileStream<
    const Columns extends CsvSchema,
    Header extends boolean,
    NullValue extends string = never,
    Row = CsvRow<Columns, Header, NullValue>,
  >(directory: string, options: FileStreamOptions<TypedCsvOptions<Columns, Header, NullValue>>): DStream<Row>;
  /** Like `textFileStream`, but parses the files as `sc.csvFile` does. Without a `schema`, every field is a string. */
  csvFileStream<Row = Record<string, string>>(directory: string, options?: FileStreamOptions<CsvOptions>): DStream<Row>;
  csvFileStream(directory: string, options: FileStreamOptions<CsvOptions> = {}): DStream<unknown> {
    return this.fileStream("csvFileStream", directory, options, CSV_OPTIONS, csvFormat);
  }

  /** The output of the `validate` schema for each JSON value in a directory's files. A value that fails is a bad record. */
  jsonFileStream<Output = unknown>(
    directory: string,
    options: FileStreamOptions<JsonOptions> & ValidateWithoutOrigin<Output>,
  ): DStream<Output>;
  /** Each JSON value as `{ value, origin }`, which tells its file and its offset there. */
  jsonFileStream<Value = unknown>(
    directory: string,
    options: FileStreamOptions<JsonOptions> & OriginOptions<Value>,
  ): DStream<WithOrigin<Value>>;
  /** With a `withOrigin` that may be true or false, a record has either type. */
  jsonFileStream<Value = unknown>(
    directory: string,
    options: FileStreamOptions<JsonOptions> & MaybeOriginOptions<Value>,
  ): DStream<Value | WithOrigin<Value>>;
  /** The output of the `validate` schema, for options that have a declared type. */
  jsonFileStream<Output = unknown>(
    directory: string,
    options: FileStreamOptions<JsonOptions> & ValidateOptions<Output>,
  ): DStream<Output>;
  /** Like `textFileStream`, but parses the files as `sc.jsonFile` does. */
  jsonFileStream<Value = unknown>(directory: string, options?: FileStreamOptions<JsonOptions>): DStream<Value>;
  jsonFileStream(directory: string, options: FileStreamOptions<JsonOptions> = {}): DStream<unknown> {
    return this.fileStream("jsonFileStream", directory, options, JSON_OPTIONS, jsonFormat);
  }

  /** The output of the `validate` schema for each Avro record in a directory's files. One that fails is a bad record. */
  avroFileStream<Output = Record<string, unknown>>(
    directory: string,
    options: FileStreamOptions<AvroOptions> & ValidateWithoutOrigin<Output>,
  ): DStream<Output>;
  /** Each Avro record as `{ value, origin }`, which tells its file and the offset of its block. */
  avroFileStream<Value = Record<string, unknown>>(
    directory: string,
    options: FileStreamOptions<AvroOptions> & OriginOptions<Value>,
  ): DStream<WithOrigin<Value>>;
  /** With a `withOrigin` that may be true or false, a record has either type. */
  avroFileStream<Value = Record<string, unknown>>(
    directory: string,
    options: FileStreamOptions<AvroOptions> & MaybeOriginOptions<Value>,
  ): DStream<Value | WithOrigin<Value>>;
  /** The output of the `validate` schema, for options that have a declared type. */
  avroFileStream<Output = Record<string, unknown>>(
    directory: string,
    options: FileStreamOptions<AvroOptions> & ValidateOptions<Output>,
  ): DStream<Output>;
  /** Like `textFileStream`, but parses the files as `sc.avroFile` does. A file is read only once it is complete. */
  avroFileStream<Value = Record<string, unknown>>(
    directory: string,
    options?: FileStreamOptions<AvroOptions>,
  ): DStream<Value>;
  avroFileStream(directory: string, options: FileStreamOptions<AvroOptions> = {}): DStream<unknown> {
    return this.fileStream("avroFileStream", directory, options, AVRO_OPTIONS, avroFormat);
  }

  /** The output of the `validate` schema for each MailRecord in a directory tree. A message that fails is a bad record. */
  mailStream<Output = MailRecord>(
    directory: string,
    options: FileStreamOptions<MailOptions> & ValidateWithoutOrigin<Output>,
  ): DStream<Output>;
  /** Each MailRecord as `{ value, origin }`, which tells its file and its offset there. */
  mailStream<Field extends MailField = MailField, Value = Pick<MailRecord, Field>>(
    directory: string,
    options: FileStreamOptions<MailOptions<Field>> & OriginOptions<Value>,
  ): DStream<WithOrigin<Value>>;
  /** With a `withOrigin` that may be true or false, a record has either type. */
  mailStream<Field extends MailField = MailField, Value = Pick<MailRecord, Field>>(
    directory: string,
    options: FileStreamOptions<MailOptions<Field>> & MaybeOriginOptions<Value>,
  ): DStream<Value | WithOrigin<Value>>;
  /** The output of the `validate` schema, for options that have a declared type. */
  mailStream<Output = MailRecord>(
    directory: string,
    options: FileStreamOptions<MailOptions> & ValidateOptions<Output>,
  ): DStream<Output>;
  /**
   * Watches a directory tree and reads its existing and new mail, as `sc.mailFile` does. Each message is read once,
   * even if a mail client moves it to another folder.
   */
  mailStream<Field extends MailField = MailField>(
    directory: string,
    options?: MailStreamOptions<Field> & SourceOptions,
  ): DStream<Pick<MailRecord, Field>>;
  mailStream(directory: string, options: MailStreamOptions & SourceOptions = {}): DStream<unknown> {
    const origin = originOf("mailStream");
    const names = [ORIGIN_SOURCE_OPTIONS, DIRECTORY_OPTION_NAMES, MAIL_OPTIONS] as const;
    const [own, watching, reading] = splitOptions<[SourceOptions, DirectoryOptions, MailOptions]>(
      origin.name,
      options,
      names,
    );
    const tree = mailTree(
      origin.name,
      reading,
      this.sparkContext.defaultParallelism,
      checkWithOrigin(origin.name, own),
    );
    return this.addSource(origin, treeSource(origin.name, directory, watching, tree), own);
  }

  /** The output of the `validate` schema for each line from a TCP server. A line that fails is a bad record. */
  socketTextStream<Output = string>(
    host: string,
    port: number,
    options: SocketOptions & LineOptions & ValidateWithoutOrigin<Output>,
  ): DStream<Output>;
  /** Each line as `{ value, origin }`, which tells the server's address and when the line was received. */
  socketTextStream<Value = string>(
    host: string,
    port: number,
    options: SocketOptions & LineOptions & OriginOptions<Value>,
  ): DStream<WithOrigin<Value, SocketOrigin>>;
  /** With a `withOrigin` that may be true or false, a record has either type. */
  socketTextStream<Value = string>(
    host: string,
    port: number,
    options: SocketOptions & LineOptions & MaybeOriginOptions<Value>,
  ): DStream<Value | WithOrigin<Value, SocketOrigin>>;
  /** The output of the `validate` schema, for options that have a declared type. */
  socketTextStream<Output = string>(
    host: string,
    port: number,
    options: SocketOptions & LineOptions & ValidateOptions<Output>,
  ): DStream<Output>;
  /**
   * Connects to a TCP server and reads lines, reconnecting whenever the connection closes. With a checkpoint, the lines
   * go to a write-ahead log; without one, a crash loses those that are not yet committed.
   *
   * @example
   * ```ts
   * ssc.socketTextStream("localhost", 9999).print();
   * ```
   */
  socketTextStream(host: string, port: number, options?: SocketOptions & LineOptions): DStream<string>;
  socketTextStream(host: string, port: number, options: SocketOptions & LineOptions = {}): DStream<unknown> {
    const origin = originOf("socketTextStream");
    const [own, rest] = splitOptions<[SourceOptions, SocketOptions]>(origin.name, options, [
      ORIGIN_SOURCE_OPTIONS,
      SOCKET_TEXT_OPTIONS,
    ]);
    const { defaultParallelism } = this.sparkContext;
    const source = socketClientText(host, port, rest, defaultParallelism, checkWithOrigin(origin.name, own));
    return this.addSource(origin, source, own);
  }

  /** The output of the `validate` schema for each line that a sender writes. A line that fails is a bad record. */
  socketServerStream<Output = string>(
    options: SocketServerOptions & LineOptions & ValidateWithoutOrigin<Output>,
  ): DStream<Output> & Pick<SocketServerDStream, "address">;
  /** Each line as `{ value, origin }`, which tells its sender and when it was received. */
  socketServerStream<Value = string>(
    options: SocketServerOptions & LineOptions & OriginOptions<Value>,
  ): DStream<WithOrigin<Value, SocketOrigin>> & Pick<SocketServerDStream, "address">;
  /** With a `withOrigin` that may be true or false, a record has either type. */
  socketServerStream<Value = string>(
    options: SocketServerOptions & LineOptions & MaybeOriginOptions<Value>,
  ): DStream<Value | WithOrigin<Value, SocketOrigin>> & Pick<SocketServerDStream, "address">;
  /** The output of the `validate` schema, for options that have a declared type. */
  socketServerStream<Output = string>(
    options: SocketServerOptions & LineOptions & ValidateOptions<Output>,
  ): DStream<Output> & Pick<SocketServerDStream, "address">;
  /**
   * Listens on a TCP port and reads lines from every sender that connects. It binds to 127.0.0.1 unless `host` is set.
   * The guarantees are those of `socketTextStream`.
   *
   * @example
   * ```ts
   * ssc.socketServerStream({ port: 9999 }).print();
   * ```
   */
  socketServerStream(options: SocketServerOptions & LineOptions): SocketServerDStream;
  socketServerStream(
    options: SocketServerOptions & LineOptions,
  ): DStream<unknown> & Pick<SocketServerDStream, "address"> {
    const origin = originOf("socketServerStream");
    const names = [ORIGIN_SOURCE_OPTIONS, SOCKET_SERVER_TEXT_OPTIONS] as const;
    const [own, rest] = splitOptions<[SourceOptions, SocketServerOptions]>(origin.name, options, names);
    const source = socketServerText(rest, this.sparkContext.defaultParallelism, checkWithOrigin(origin.name, own));
    return Object.assign(this.addSource(origin, source, own), { address: () => source.address() });
  }

  /** Kafka's records, each with the output of the `validate` schema as its `value`. One that fails is a bad record. */
  kafkaStream<Output = string, Key extends KafkaFormat = "text">(
    options: KafkaStreamOptions<Key, KafkaFormat> & SourceOptions & ValidateOptions<Output>,
  ): DStream<ValidatedKafkaRecord<Key, Output>>;
  /**
   * Reads Kafka topics with `read_committed` isolation. Offsets are stored in the checkpoint, so with a checkpoint each
   * record is processed exactly once. It joins no consumer group.
   *
   * @example
   * ```ts
   * const orders = ssc.kafkaStream({ brokers: "localhost:9092", topics: "orders" });
   * orders.map((record) => record.value).print();
   * ```
   */
  kafkaStream<Key extends KafkaFormat = "text", Value extends KafkaFormat = "text">(
    options: KafkaStreamOptions<Key, Value> & SourceOptions,
  ): DStream<KafkaRecordOf<Key, Value>>;
  kafkaStream(options: KafkaStreamOptions<KafkaFormat, KafkaFormat> & SourceOptions): DStream<unknown> {
    const origin = originOf("kafkaStream");
    const names = [SOURCE_OPTIONS, KAFKA_STREAM_OPTIONS] as const;
    const [own, rest] = splitOptions<[SourceOptions, KafkaStreamOptions]>(origin.name, options, names);
    return this.addSource(origin, kafkaSource(rest, this.sparkContext.defaultParallelism), own);
  }

  /**
   * Creates a stream from a queue of RDDs or arrays, for tests. Each batch removes the first item of `queue`, or all
   * its items if `oneAtATime` is false. The queue is not checkpointed.
   *
   * @example
   * ```ts
   * ssc.queueStream([[1, 2], [3]]).print();
   * ```
   */
  queueStream<T>(queue: (RDD<T> | readonly T[])[], oneAtATime = true): DStream<T> {
    if (!Array.isArray(queue))
      throw new MillraceError(`queueStream needs an array of RDDs or of arrays, but got ${show(queue)}.`);
    const origin = originOf("queueStream");
    const { sparkContext } = this;
    for (const item of queue) if (!Array.isArray(item)) nodeOf(sparkContext, QUEUE_ITEM, item);
    checkBoolean("The second argument of queueStream, oneAtATime,", oneAtATime);
    const source = new QueueSource<T>(queue, oneAtATime, sparkContext.defaultParallelism);
    return this.addSource(origin, source, { maxRate: Infinity }, QUEUE_ITEM);
  }

  /** The output of the `validate` schema for each record of a custom source. One that fails is a bad record. */
  sourceStream<T, Range extends Json, Output = T>(
    source: Source<RDD<T>, Range> | Source<Scan<T>, Range>,
    options: SourceOptions & ValidateOptions<Output>,
  ): DStream<Output>;
  /** Creates a stream from a custom source whose `read` returns an RDD. */
  sourceStream<T, Range extends Json>(source: Source<RDD<T>, Range>, options?: SourceOptions): DStream<T>;
  /** Creates a stream from a custom source, built on `millrace/connectors`, whose `read` returns a `Scan`. */
  sourceStream<T, Range extends Json>(source: Source<Scan<T>, Range>, options?: SourceOptions): DStream<T>;
  sourceStream<T>(source: Source<unknown>, options: SourceOptions = {}): DStream<T> {
    const origin = originOf("sourceStream");
    checkSource(source);
    const [own] = splitOptions<[SourceOptions]>(origin.name, options, [SOURCE_OPTIONS]);
    return this.addSource(origin, source, own);
  }

  /** @internal */
  fileStream<T, Options extends object>(
    owner: string,
    directory: string,
    options: object,
    formatNames: readonly string[],
    formatOf: (owner: string, options: Options) => Format,
  ): DStream<T> {
    const origin = originOf(owner);
    const names = [ORIGIN_SOURCE_OPTIONS, DIRECTORY_OPTION_NAMES, formatNames] as const;
    const [own, watching, reading] = splitOptions<[SourceOptions, DirectoryOptions, Options]>(owner, options, names);
    const { onBadRecord = "skip" }: TextOptions = reading;
    const format = {
      ...formatOf(owner, formatNames.includes("onBadRecord") ? { ...reading, onBadRecord } : reading),
      withOrigin: checkWithOrigin(owner, own),
    };
    const { driver, defaultParallelism } = this.sparkContext;
    const checksummer = checksumJob(driver, origin, format);
    const source = fileSource(owner, directory, watching, inputFormatOf(format), defaultParallelism, checksummer);
    const stream = this.addSource<T>(origin, source, own);
    declareFileFeed(stream.node);
    return stream;
  }

  /** Registers a source, built-in or custom. `rddOwner` is what errors name if its `read` returns an invalid RDD. */
  private addSource<T>(
    origin: Origin,
    source: Source<unknown>,
    options: SourceOptions & Partial<ValidateOptions>,
    rddOwner = `The read method of ${source.description}`,
  ): DStream<T> {
    const planOf = (rdd: unknown): PlanNode => nodeOf(this.sparkContext, rddOwner, rdd);
    const planning = { origin, planOf, validate: checkValidate(origin.name, options) };
    const { intervalMs } = this.settings;
    const name = options.name === undefined ? undefined : checkText(`The name given to ${origin.name}`, options.name);
    const maxRate = checkMaxRate(options.maxRate ?? this.settings.maxRate);
    const inputStream = new InputStream(source, {
      id: this.graph.inputStreamCount,
      origin,
      identity: () => source.checkpointIdentity?.(this.settings.checkpoint) ?? source.description,
      planOf: (data) => (data instanceof Scan ? data.plan(planning) : validatedNode(planning, planOf(data))),
      validate: planning.validate,
      withOrigin: checkWithOrigin(origin.name, options),
      name,
      intervalMs,
      maxRate,
    });
    return this.streamOf({
      origin,
      parents: [],
      slideMs: intervalMs,
      inputStream,
      compute(batch) {
        const input = batch.settings.inputs.get(inputStream);
        return input ? batch.watch(input) : blocksNode(origin, () => []);
      },
    });
  }
}
