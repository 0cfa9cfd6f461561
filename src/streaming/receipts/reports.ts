// What `millrace inspect` and the console show of a checkpoint's receipts. A count is `null` where no receipt has it.
import type { Json } from "../../support/json.js";

export const FILE_STATUSES = ["waiting", "read", "set aside"] as const;
export type FileStatus = (typeof FILE_STATUSES)[number];

/** One delivery of a file, or one generation of a followed log. */
export interface FileReport {
  /** Its latest name, within the watched directory. */
  readonly name: string;
  readonly status: FileStatus;
  /** Why it was set aside, or what else there is to know of its status. */
  readonly reason?: string | undefined;
  /** What its reader gave to the job. */
  readonly records: number | null;
  /** Its dead letters, from its reader and from later steps. */
  readonly badRecords: number | null;
  /** Set if the counts leave out the file's start, since no receipt has that. */
  readonly countedFromByte?: number | undefined;
  /** The times of the committed batches that read it, oldest first. */
  readonly batches: readonly number[];
  /** The name that it had at first, if it has been renamed. */
  readonly formerName?: string | undefined;
  /** `null` if the checkpoint is too old to say where the directory is. */
  readonly path: string | null;
  /** Its size and its modification time in ms, when it was last seen. */
  readonly size: number | null;
  readonly modified: number | null;
  readonly source: string;
}

export interface FileQuery {
  /** A name or a path. If no file has exactly that, it is a glob, or a part of a name. */
  readonly search?: string | undefined;
  readonly status?: FileStatus | undefined;
  /** Keeps only this many, from the end. */
  readonly limit?: number | undefined;
  /** Told of an unfinished rewind, and of a directory whose waiting files cannot be listed. */
  readonly warn?: ((message: string) => void) | undefined;
}

export interface BatchFile {
  readonly name: string;
  /** The bytes that the batch read. */
  readonly start: number;
  readonly end: number;
  readonly records: number | null;
  readonly badRecords: number | null;
  /** Why the batch was redone without it. */
  readonly missing?: string | undefined;
}

export interface BatchInput {
  readonly source: string;
  readonly records: number | null;
  /** For a directory. */
  readonly files?: readonly BatchFile[] | undefined;
  /** For any other source: its range, as it described that. */
  readonly offsets?: Json | undefined;
}

export interface BatchOutput {
  readonly name: string;
  readonly records: number;
  readonly directory?: string | undefined;
}

export interface BatchReport {
  readonly time: number;
  /** `planned` is running, or was cut short. `failed` stopped the stream. Both run again at the next start. */
  readonly status: "committed" | "redone" | "to redo" | "planned" | "failed";
  readonly error?: string | undefined;
  readonly records: number | null;
  /** The dead letters, which include the input that was set aside. */
  readonly badRecords: number | null;
  readonly lateRecords: number | null;
  readonly recordsWritten: number | null;
  /** The dead letters that `millrace redrive` gave it. Their records are among `records`. */
  readonly redrivenLetters: number | null;
  readonly inputs: readonly BatchInput[];
  readonly setAside: readonly { readonly origin: string; readonly reason: string }[];
  /** A sentence for each part of its input that it was redone without. */
  readonly missing: readonly string[];
  readonly outputs: readonly BatchOutput[];
  /** The directory of its dead letters. */
  readonly deadLetters: string | null;
}

export interface BatchesQuery {
  /** Both bounds are inclusive. */
  readonly sinceMs?: number | undefined;
  readonly untilMs?: number | undefined;
  readonly skipEmpty?: boolean | undefined;
  /** Keeps only this many, from the end. */
  readonly limit?: number | undefined;
  /** Told of an unfinished rewind. */
  readonly warn?: ((message: string) => void) | undefined;
}

/** The receipts of one checkpoint. Each call reads it anew, and yields to the event loop as it goes. */
export interface Receipts {
  /** In the order in which they were last read, and then those that wait. */
  files(query?: FileQuery): Promise<FileReport[]>;
  /** Oldest first. */
  batches(query?: BatchesQuery): AsyncIterable<BatchReport>;
}

/** Whether a batch has nothing to tell: no input, and no record written. */
export function isEmptyBatch(batch: BatchReport): boolean {
  const { status, inputs, setAside, recordsWritten, badRecords, redrivenLetters } = batch;
  const hasInput =
    batch.missing.length > 0 || inputs.some(({ files, records }) => (files ? files.length > 0 : records !== 0));
  return (
    status !== "failed" && !hasInput && setAside.length === 0 && !recordsWritten && !badRecords && !redrivenLetters
  );
}
