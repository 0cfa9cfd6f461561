// The connector kit, exported as "millrace/connectors". The built-in sources and sinks import nothing else of ours.

// The contracts.
export type { MissingInputFinder, Reread, SourceLocation } from "../streaming/source.js";
export type { RedoneBatch, Sink, SinkBatch, SinkClaim, SinkContext } from "../streaming/sink.js";
export type { Backlog, RangeLimit, Recovered, Source, SourceContext, SourceEvent } from "../streaming/source.js";
export type { Json } from "../support/json.js";

// Reading and writing on the workers.
export type { Arrival, BadRecord } from "../formats/index.js";
export { deadLetterText } from "../formats/index.js";
export type { ConnectorTask } from "./connector-task.js";
export { shuffle, writePartitions, type Dataset, type Shuffled } from "./dataset.js";
export type { PartitionReader, ReaderTask } from "./read-partition.js";
export { scan, union, type Scan } from "./scan.js";
export type { ScanOptions } from "./validate-scan.js";
export type { PartitionWriter, Router, WriterTask } from "./write-partition.js";

// Ranges and backlogs.
export { splitEvenly, sumOf } from "../support/arrays.js";
export { Mutex } from "../support/mutex.js";
export { markWhenReachable } from "./mark-when-reachable.js";
export { checkVersion } from "./stored-version.js";

// Options and errors.
export { JobError } from "../backends/job-error.js";
export { errorCode, errorMessage, FinalError, MillraceError, type Warn } from "../support/errors.js";
export { formatDuration } from "../support/format-duration.js";
export { checkBoolean, checkChoice, checkOptions, checkText, checkWholeNumber } from "../support/options.js";
export { show } from "../support/show.js";
export { splitOptions } from "../support/split-options.js";
export { formatSize, GIB, KIB, MIB, parseDuration, parseSize, type Duration, type Size } from "../support/units.js";

// Files and their formats.
export { decompress, sniff } from "../formats/index.js";
export type { Compression, FileBytes, Framing, RecordBoundaries, TextOptions } from "../formats/index.js";
export { syncDirectory } from "../storage/durable.js";
export { FileError, fileIdOf, type FileFailure, type FileRange } from "../storage/index.js";
export { absolutePath, isCommitted, isRemotePath, joinPath, localPath } from "../storage/index.js";
export { openLocal } from "../storage/local-read.js";
export { moveAside } from "../storage/move-aside.js";
export { lockName, type NameLock } from "../storage/name-lock.js";
export { withoutLinks } from "../storage/real-path.js";
export { sampledChecksum, WHOLE_CHECKSUM_BYTES } from "../storage/sampled-checksum.js";
export type { DirectoryWriter } from "./directory-writer.js";
export { fileStoreOf, type FileStore } from "./file-store.js";
export { textInputFormat, type InputFormat } from "./input-format.js";
export { outputStoreOf, type OutputStore } from "./output-store.js";

// HDFS and S3.
export { isNameless, isS3Path } from "../storage/paths.js";
export { OPEN_FILE_CAUSE } from "../storage/remote/closed-files.js";
export type { InputFilter } from "../storage/remote/list.js";
export { NO_IDENTITY, RemoteError } from "../storage/remote/store.js";
export type { ClosedSize, RemoteEntry, RemoteErrorKind } from "../storage/remote/store.js";
export { remoteFiles, type RemoteFiles } from "./remote-files.js";

// The driver's process.
export { Scratch } from "../backends/scratch.js";
export { writeOutput } from "../support/closed-pipe.js";
export { descriptorLimit, openDescriptorCount } from "../support/descriptors.js";
export { processResources } from "../support/resources.js";
export { asPlainText } from "../support/show.js";
