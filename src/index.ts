export type { Accumulator } from "./api/accumulator.js";
export type { ActionOptions } from "./api/arguments.js";
export type { Broadcast } from "./api/broadcast.js";
export { Context } from "./api/context.js";
export { HashPartitioner } from "./task/keys/hash-partitioner.js";
export type { RDD } from "./api/rdd/rdd.js";
export type { ContextOptions } from "./api/settings.js";
export type { StatCounter } from "./api/stat-counter.js";
export type { EngineEvent } from "./backends/events.js";
export { JobError } from "./backends/job-error.js";
export type {
  CsvColumnType,
  CsvOptions,
  CsvOutputOptions,
  JsonOptions,
  OutputOptions,
  TextOptions,
} from "./formats/index.js";
export type { Partitioner } from "./plan/partitioning.js";
export { StorageLevel } from "./plan/storage-level.js";
export { MillraceError } from "./support/errors.js";
export type { Duration, Size } from "./support/units.js";
