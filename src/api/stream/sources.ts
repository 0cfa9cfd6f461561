import { DIRECTORY_OPTION_NAMES, type DirectoryOptions } from "../../../sources/directory/index.js";
import { QueueSource } from "../../../sources/queue/index.js";
import {
  SOCKET_OPTION_NAMES,
  SOCKET_SERVER_OPTION_NAMES,
  socketClientSource,
  socketServerSource,
  type SocketOptions,
  type SocketPiece,
  type SocketServerOptions,
} from "../../../sources/socket/index.js";
import { blocksNode, collectionNode, readerNode } from "../../builders/inputs.js";
import { unionNode } from "../../builders/narrow.js";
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
import type { KafkaFormat } from "../../../sources/kafka/types.js";
import type { MailField, MailRecord } from "../../mail/record.js";
import type { PlanNode } from "../../plan/node.js";
import { originOf, type Origin } from "../../plan/origin.js";
import { InputStream, type InputStreamSettings } from "../../streaming/input-stream.js";
import type { StreamGraph, StreamNode } from "../../streaming/graph.js";
import type { StreamSettings } from "../../streaming/settings.js";
import type { Source } from "../../streaming/source.js";
import { MillraceError } from "../../support/errors.js";
import type { Json } from "../../support/json.js";
import { checkFunction, checkText } from "../../support/options.js";
import { show } from "../../support/show.js";
import { checkBoolean } from "../arguments.js";
import type { Context } from "../context.js";
import type { KafkaRecordOf, KafkaStreamOptions } from "../kafka.js";
import { nodeOf } from "../rdd/base.js";
import type { RDD } from "../rdd/rdd.js";
import { directoryIdentity, fileSource, watchedPlace } from "../../../sources/directory/file-source.js";
import type { DStream } from "./dstream.js";
import { KAFKA_STREAM_OPTIONS, kafkaFeed } from "./kafka.js";
import { mailSource, MAIL_STREAM_OPTIONS, type MailStreamOptions } from "../../../sources/directory/mail-source.js";
import { checkMaxRate } from "./options.js";
import { socketPartitions } from "../../../sources/socket/partitions.js";
import { splitOptions } from "./split-options.js";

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
type LineOptions = Pick<TextOptions, "encoding"> & SourceOptions;

const SOURCE_OPTIONS = ["name", "maxRate"];
const LINE_OPTIONS = ["encoding", "maxRecordSize"];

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
    const [own, rest] = splitOptions<[SourceOptions, MailStreamOptions]>(origin.name, options, [
      SOURCE_OPTIONS,
      MAIL_STREAM_OPTIONS,
    ]);
    const { path, glob } = watchedPlace(origin.name, directory, rest.glob);
    const source = mailSource(origin, path, { ...rest, glob }, this.sparkContext.defaultParallelism);
    return this.directoryStream(origin, source, own, path);
  }

  /** The lines that a server sends. It connects, and connects again whenever the connection ends. */
  socketTextStream(host: string, port: number, options: SocketOptions & LineOptions = {}): DStream<string> {
    const origin = originOf("socketTextStream");
    const { own, socket, read } = this.socketParts<SocketOptions>(
      origin,
      options,
      SOCKET_OPTION_NAMES,
      () => source.description,
    );
    const source: Source<PlanNode> = socketClientSource(host, port, socket, read);
    return this.feedStream(origin, source, own);
  }

  /** The lines of every sender that connects. It listens on 127.0.0.1 unless given a `host`. */
  socketServerStream(options: SocketServerOptions & LineOptions): SocketServerDStream {
    const origin = originOf("socketServerStream");
    const names = SOCKET_SERVER_OPTION_NAMES;
    const { own, socket, read } = this.socketParts<SocketServerOptions>(
      origin,
      options,
      names,
      (): string => source.description,
    );
    const source = socketServerSource(socket, read, this.sparkContext.defaultParallelism);
    return Object.assign(this.feedStream<string>(origin, source, own), { address: () => source.address() });
  }

  /** The committed records of Kafka topics, each once. Their offsets are kept in the checkpoint. */
  kafkaStream<Key extends KafkaFormat = "text", Value extends KafkaFormat = "text">(
    options: KafkaStreamOptions<Key, Value> & SourceOptions,
  ): DStream<KafkaRecordOf<Key, Value>> {
    const origin = originOf("kafkaStream");
    const names = [SOURCE_OPTIONS, KAFKA_STREAM_OPTIONS] as const;
    const [own, rest] = splitOptions<[SourceOptions, KafkaStreamOptions]>(origin.name, options, names);
    const { source, traits } = kafkaFeed(origin, rest, this.sparkContext.defaultParallelism);
    return this.feedStream(origin, source, own, traits);
  }

  /** For tests: takes the next RDD or array off `queue` for each batch, or with `oneAtATime` false all that are there. */
  queueStream<T>(queue: (RDD<T> | readonly T[])[], oneAtATime = true): DStream<T> {
    if (!Array.isArray(queue))
      throw new MillraceError(`queueStream needs an array of RDDs or of arrays, but got ${show(queue)}.`);
    const origin = originOf("queueStream");
    const { sparkContext } = this;
    const planOf = (item: unknown): PlanNode =>
      Array.isArray(item)
        ? collectionNode(origin, [...(item as unknown[])], sparkContext.defaultParallelism)
        : nodeOf(sparkContext, "Each item of queueStream", item);
    queue.forEach(planOf);
    checkBoolean("The second argument of queueStream, oneAtATime,", oneAtATime);
    const source = new QueueSource(queue, oneAtATime, (items) => unionNode(origin, items.map(planOf)));
    return this.feedStream(origin, source, { maxRate: Infinity }, { wantsEveryTick: () => queue.length > 0 });
  }

  /** The records of a source of your own. */
  sourceStream<T, Range extends Json>(source: Source<RDD<T>, Range>, options: SourceOptions = {}): DStream<T> {
    const origin = originOf("sourceStream");
    checkText("The description of a source", source?.description);
    checkFunction("The nextRange method of a source", source.nextRange);
    checkFunction("The read method of a source", source.read);
    const read = (range: Range): PlanNode =>
      nodeOf(this.sparkContext, `The read method of ${source.description}`, source.read(range));
    const planned = new Proxy(source, {
      get(target, name) {
        const member: unknown = name === "read" ? read : Reflect.get(target, name);
        return typeof member === "function" ? (member.bind(target) as unknown) : member;
      },
    }) as unknown as Source<PlanNode>;
    const [own] = splitOptions<[SourceOptions]>(origin.name, options, [SOURCE_OPTIONS]);
    return this.feedStream(origin, planned, own, { identity: () => source.description });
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
    const { path, glob } = watchedPlace(owner, directory, watching.glob);
    const source = fileSource(origin, path, { ...watching, glob }, format, this.sparkContext.defaultParallelism);
    return this.directoryStream(origin, source, own, path);
  }

  private directoryStream<T>(origin: Origin, source: Source<PlanNode>, own: SourceOptions, path: string): DStream<T> {
    const identity = (): string => directoryIdentity(path, this.settings.checkpoint);
    return this.feedStream(origin, source, own, { identity, canWait: true });
  }

  private socketParts<Options extends object>(
    origin: Origin,
    options: object,
    socketNames: readonly string[],
    description: () => string,
  ): { own: SourceOptions; socket: Options; read: (pieces: readonly SocketPiece[]) => PlanNode } {
    const names = [SOURCE_OPTIONS, socketNames, LINE_OPTIONS] as const;
    const [own, socket, reading] = splitOptions<[SourceOptions, Options, TextOptions]>(origin.name, options, names);
    const format = textFormat(origin.name, { ...reading, onBadRecord: "skip" });
    if (/^(utf-?(16|32)|ucs)/i.test(format.encoding ?? "")) {
      throw new MillraceError(`${origin.name} cannot cut ${format.encoding} into lines. Have the sender use UTF-8.`);
    }
    const read = (pieces: readonly SocketPiece[]): PlanNode => {
      const partitions = socketPartitions(pieces, description(), this.sparkContext.defaultParallelism);
      return readerNode(origin, () => partitions, format, false);
    };
    return { own, socket, read };
  }

  private feedStream<T>(
    origin: Origin,
    source: Source<PlanNode>,
    options: SourceOptions,
    traits: Partial<Pick<InputStreamSettings, "identity" | "canWait" | "wantsEveryTick">> = {},
  ): DStream<T> {
    const { intervalMs } = this.settings;
    const name = options.name === undefined ? undefined : checkText(`The name given to ${origin.name}`, options.name);
    const maxRate = checkMaxRate(options.maxRate ?? this.settings.maxRate);
    const inputStream = new InputStream(source, {
      id: this.graph.inputStreamCount,
      origin,
      identity: () => origin.name,
      name,
      intervalMs,
      maxRate,
      ...traits,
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
