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
import { blocksNode } from "../../builders/inputs.js";
import { inputFormatOf } from "../../connectors/input-format.js";
import { Scan } from "../../connectors/scan.js";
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
  type Format,
  type JsonOptions,
  type TextOptions,
} from "../../formats/index.js";
import { MAIL_OPTIONS, type MailOptions } from "../../mail/options.js";
import type { MailField, MailRecord } from "../../mail/record.js";
import { mailTree } from "../../mail/stream.js";
import type { PlanNode } from "../../plan/node.js";
import { originOf, type Origin } from "../../plan/origin.js";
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
import { nodeOf } from "../rdd/base.js";
import type { RDD } from "../rdd/rdd.js";
import type { DStream } from "./dstream.js";
import { checkMaxRate } from "./options.js";
import { splitOptions } from "../../support/split-options.js";

export interface SourceOptions {
  /** Ties the source to its part of the checkpoint. */
  readonly name?: string | undefined;
  /** The most records a second to take from it. */
  readonly maxRate?: number | undefined;
}

export interface SocketServerDStream extends DStream<string> {
  /** Where it listens, once the stream has started. It is how to learn the port after `{ port: 0 }`. */
  address(): { host: string; port: number } | undefined;
}

type FileStreamOptions<Options> = Options & DirectoryOptions & SourceOptions;
type MailStreamOptions<Field extends MailField = MailField> = MailOptions<Field> & DirectoryOptions;
type LineOptions = Pick<TextOptions, "encoding"> & SourceOptions;

const SOURCE_OPTIONS = ["name", "maxRate"];
const QUEUE_ITEM = "Each item of queueStream";

function checkSource(source: Source<unknown>): void {
  checkText("The description of a source", source?.description);
  checkFunction("The nextRange method of a source", source.nextRange);
  checkFunction("The read method of a source", source.read);
  if (source.checkpointIdentity !== undefined)
    checkFunction("The checkpointIdentity method of a source", source.checkpointIdentity);
  if (source.initialRate !== undefined) checkNumber("The initialRate of a source", source.initialRate, 0);
}

/** The ways that a StreamingContext makes a stream from outside. A bad record goes to the dead letters. */
export abstract class StreamSources {
  /** The Context that the batches run on. */
  abstract readonly sparkContext: Context;
  /** @internal */
  abstract readonly graph: StreamGraph;
  /** @internal */
  abstract readonly settings: StreamSettings & { readonly maxRate: number };
  /** @internal */
  abstract streamOf<T>(node: StreamNode): DStream<T>;

  /** The lines of the files in a directory, each once: those that are there, and those that arrive or grow. */
  textFileStream(directory: string, options: FileStreamOptions<TextOptions> = {}): DStream<string> {
    return this.fileStream("textFileStream", directory, options, TEXT_OPTIONS, textFormat);
  }

  /** Like `textFileStream`, with the records of `sc.csvFile`. */
  csvFileStream(
    directory: string,
    options: FileStreamOptions<CsvOptions> & { header: false; schema?: undefined },
  ): DStream<string[]>;
  csvFileStream<Row = Record<string, string>>(directory: string, options?: FileStreamOptions<CsvOptions>): DStream<Row>;
  csvFileStream(directory: string, options: FileStreamOptions<CsvOptions> = {}): DStream<unknown> {
    return this.fileStream("csvFileStream", directory, options, CSV_OPTIONS, csvFormat);
  }

  /** Like `textFileStream`, with the records of `sc.jsonFile`. */
  jsonFileStream<Value = unknown>(directory: string, options: FileStreamOptions<JsonOptions> = {}): DStream<Value> {
    return this.fileStream("jsonFileStream", directory, options, JSON_OPTIONS, jsonFormat);
  }

  /** Like `textFileStream`, with the records of `sc.avroFile`. A file is read once it is finished. */
  avroFileStream<Value = Record<string, unknown>>(
    directory: string,
    options: FileStreamOptions<AvroOptions> = {},
  ): DStream<Value> {
    return this.fileStream("avroFileStream", directory, options, AVRO_OPTIONS, avroFormat);
  }

  /** The messages of `sc.mailFile` that are in a directory tree or arrive there, each once, wherever a client moves it. */
  mailStream<Field extends MailField = MailField>(
    directory: string,
    options: MailStreamOptions<Field> & SourceOptions = {},
  ): DStream<Pick<MailRecord, Field>> {
    const origin = originOf("mailStream");
    const names = [SOURCE_OPTIONS, DIRECTORY_OPTION_NAMES, MAIL_OPTIONS] as const;
    const [own, watching, reading] = splitOptions<[SourceOptions, DirectoryOptions, MailOptions]>(
      origin.name,
      options,
      names,
    );
    const tree = mailTree(origin.name, reading, this.sparkContext.defaultParallelism);
    return this.addSource(origin, treeSource(origin.name, directory, watching, tree), own);
  }

  /** The lines that a server sends. It connects, and connects again whenever the connection ends. */
  socketTextStream(host: string, port: number, options: SocketOptions & LineOptions = {}): DStream<string> {
    const origin = originOf("socketTextStream");
    const [own, rest] = splitOptions<[SourceOptions, SocketOptions]>(origin.name, options, [
      SOURCE_OPTIONS,
      SOCKET_TEXT_OPTIONS,
    ]);
    return this.addSource(origin, socketClientText(host, port, rest, this.sparkContext.defaultParallelism), own);
  }

  /** The lines of every sender that connects. It listens on 127.0.0.1 unless given a `host`. */
  socketServerStream(options: SocketServerOptions & LineOptions): SocketServerDStream {
    const origin = originOf("socketServerStream");
    const names = [SOURCE_OPTIONS, SOCKET_SERVER_TEXT_OPTIONS] as const;
    const [own, rest] = splitOptions<[SourceOptions, SocketServerOptions]>(origin.name, options, names);
    const source = socketServerText(rest, this.sparkContext.defaultParallelism);
    return Object.assign(this.addSource<string>(origin, source, own), { address: () => source.address() });
  }

  /** The committed records of Kafka topics, each once. Their offsets are kept in the checkpoint. */
  kafkaStream<Key extends KafkaFormat = "text", Value extends KafkaFormat = "text">(
    options: KafkaStreamOptions<Key, Value> & SourceOptions,
  ): DStream<KafkaRecordOf<Key, Value>> {
    const origin = originOf("kafkaStream");
    const names = [SOURCE_OPTIONS, KAFKA_STREAM_OPTIONS] as const;
    const [own, rest] = splitOptions<[SourceOptions, KafkaStreamOptions]>(origin.name, options, names);
    return this.addSource(origin, kafkaSource(rest, this.sparkContext.defaultParallelism), own);
  }

  /** For tests: takes the next RDD or array off `queue` for each batch, or with `oneAtATime` false all that are there. */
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

  /** The records of a source of your own, whose `read` returns an RDD. */
  sourceStream<T, Range extends Json>(source: Source<RDD<T>, Range>, options?: SourceOptions): DStream<T>;
  /** The records of a source that is built on `millrace/connectors`, whose `read` returns a `Scan`. */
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
    const names = [SOURCE_OPTIONS, DIRECTORY_OPTION_NAMES, formatNames] as const;
    const [own, watching, reading] = splitOptions<[SourceOptions, DirectoryOptions, Options]>(owner, options, names);
    const { onBadRecord = "skip" }: TextOptions = reading;
    const format = formatOf(owner, formatNames.includes("onBadRecord") ? { ...reading, onBadRecord } : reading);
    const source = fileSource(owner, directory, watching, inputFormatOf(format), this.sparkContext.defaultParallelism);
    return this.addSource(origin, source, own);
  }

  /** Every source, built in or not, enters the stream here. `rddOwner` names an RDD of its `read` in errors. */
  private addSource<T>(
    origin: Origin,
    source: Source<unknown>,
    options: SourceOptions,
    rddOwner = `The read method of ${source.description}`,
  ): DStream<T> {
    const planOf = (rdd: unknown): PlanNode => nodeOf(this.sparkContext, rddOwner, rdd);
    const { intervalMs } = this.settings;
    const name = options.name === undefined ? undefined : checkText(`The name given to ${origin.name}`, options.name);
    const maxRate = checkMaxRate(options.maxRate ?? this.settings.maxRate);
    const inputStream = new InputStream(source, {
      id: this.graph.inputStreamCount,
      origin,
      identity: () => source.checkpointIdentity?.(this.settings.checkpoint) ?? source.description,
      planOf: (data) => (data instanceof Scan ? data.plan({ origin, planOf }) : planOf(data)),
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
