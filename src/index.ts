import "./support/unbundled.js";

export type { Accumulator } from "./api/accumulator.js";
export type { ActionOptions } from "./api/arguments.js";
export type { Broadcast } from "./api/broadcast.js";
export { Context } from "./api/context.js";
export { HashPartitioner } from "./task/keys/hash-partitioner.js";
export type { RDD } from "./api/rdd/rdd.js";
export type { CheckpointStateOptions } from "./api/checkpoint-state.js";
export type { ContextOptions } from "./api/settings.js";
export { col, expr, lit, type Column } from "./api/sql/column.js";
export type { GroupedData } from "./api/sql/grouped.js";
export type { DataFrame } from "./api/sql/dataframe.js";
export type { DataFrameReader } from "./api/sql/reader.js";
export type { DataFrameWriter } from "./api/sql/writer.js";
export type { DataType, Field, Schema } from "./sql/schema.js";
export type { Row } from "./sql/values.js";
export type { StatCounter } from "./api/stat-counter.js";
export type { OriginOptions } from "./api/origin-option.js";
export type { ValidateOptions } from "./api/validate-option.js";
export type { UiOptions } from "./monitor/ui-options.js";
export type { EngineEvent } from "./backends/events.js";
export type { SparkOptions } from "./backends/spark/options.js";
export { JobError } from "./backends/job-error.js";
export type {
  AvroCodec,
  AvroOptions,
  AvroOutputOptions,
  AvroSchema,
  CsvColumnType,
  CsvOptions,
  CsvOutputOptions,
  CsvRow,
  CsvSchema,
  FileOrigin,
  JsonOptions,
  OutputOptions,
  SocketOrigin,
  TextOptions,
  TextOutputOptions,
  WithOrigin,
} from "./formats/index.js";
export type { MailOptions } from "./mail/options.js";
export { type Attachment, MAIL_RECORD_SCHEMA, type MailRecord } from "./mail/record.js";
export { type PerWorker, perWorker } from "./api/per-worker.js";
export type { Partitioner } from "./plan/partitioning.js";
export { StorageLevel } from "./plan/storage-level.js";
export type { StorageOptions } from "./storage/remote/settings.js";
export { MillraceError } from "./support/errors.js";
export type { Duration, Size } from "./support/units.js";

export type { DirectoryOptions } from "../sources/directory/index.js";
export type { SocketOptions, SocketServerOptions, SocketTlsOptions } from "../sources/socket/index.js";
export type { BatchDirectoryOptions } from "../sinks/batch-directories/index.js";
export type { DStream, ParquetOutputOptions } from "./api/stream/dstream.js";
export type {
  EventTimeDStream,
  EventTimeOptions,
  EventTimeValueOptions,
  EventTimeWindows,
} from "./api/stream/event-time.js";
export type { LookupOptions } from "./api/stream/lookup.js";
export type { StreamingOptions } from "./api/stream/options.js";
export type { SocketServerDStream, SourceOptions } from "./api/stream/sources.js";
export type { StreamSqlOptions } from "./api/stream/sql.js";
export type { MapWithStateDStream, MapWithStateOptions, StateOptions } from "./api/stream/stateful.js";
export { StreamingContext } from "./api/stream/streaming-context.js";
export type { BatchInfo, StreamingEvent, StreamingListener } from "./streaming/events.js";
export type { Sink, SinkBatch, SinkContext } from "./streaming/sink.js";
export type { RangeLimit, Source, SourceContext } from "./streaming/source.js";
export type { Windowed } from "./task/operators/stream-event-time.js";
export type { State } from "./task/state/state-handle.js";

export type { KafkaRDDOptions, KafkaStreamOptions } from "../sources/kafka/index.js";
export type { KafkaMessage, KafkaWritable } from "../sinks/kafka/index.js";
export type { KafkaConnectionOptions, KafkaOffsets } from "../sources/kafka/index.js";
export type { KafkaOutputOptions } from "../sinks/kafka/index.js";
export type { KafkaRecord } from "../sources/kafka/index.js";
