import type { FileRange } from "../storage/index.js";
import { MillraceError } from "../support/errors.js";
import { show } from "../support/show.js";
import type { RecordReader } from "./definition.js";
import type { Format } from "./format.js";
import type { Split } from "./splits.js";
import { recordSupportOf } from "./registry.js";
import type { RecordCheck } from "./validator.js";

export interface BadRecord {
  /** Where the record is. For a file it is `path:line`, counted from 1. */
  readonly origin: string;
  readonly reason: string;
  /** The record's text. It is truncated only if it exceeds the size limit. */
  readonly text: string;
  /** The file that the record, or the one that it was made from, was read from. */
  readonly file?: string | undefined;
  /** The line of `file` on which that record begins, from 1. Avro and mail have none. */
  readonly line?: number | undefined;
  /** For a line from a socket, the address and port that sent it, such as `10.0.0.7:35570`. */
  readonly sender?: string | undefined;
  /** The step or output that rejected it, such as `tryMap at job.js:12`. A reader's bad record has none. */
  readonly step?: string | undefined;
  /** The name of the stream's source that it came from. */
  readonly source?: string | undefined;
  /** The source's own text of the record, if that is not `text`. */
  readonly input?: string | undefined;
  /** The record itself, if `text` was made from it. `millrace redrive` can then make it again. */
  readonly record?: unknown;
  /** The header row of its CSV file. */
  readonly header?: string | undefined;
  /** @internal */
  readonly redrive?: RecordNotes | undefined;
}

/** @internal What a redrive needs to know of a dead letter. The keys are a stored format. */
export interface RecordNotes {
  /** How its file was found to be written. */
  readonly dialect?: unknown;
  /** What `keepRecord` gave. */
  readonly record?: string | undefined;
  /** The field of that record that the text shows, unless it shows all. */
  readonly field?: string | undefined;
  /** What `withOrigin` gives with it. */
  readonly origin?: unknown;
  /** Whether a step's letter has the source's text of its record, as `input` or else as `text`. */
  readonly hasInput?: boolean | undefined;
  /** Whether its source can parse that text again, and no output would then get the record twice. */
  readonly fromSource?: boolean | undefined;
  /** The address of the step or output that rejected it, in `Routes`. */
  readonly step?: string | undefined;
  /** Set if that step does not run in every batch. */
  readonly slideMs?: number | undefined;
  /** Whether that step gets the same record in several batches, as it does below a sliding window. */
  readonly isRepeated?: boolean | undefined;
  /** The rewind in which it was written. */
  readonly rewindId?: string | undefined;
  /** Of `text`, `input` and `header`, to tell which the user has edited. */
  readonly sums?: readonly number[];
  /** A hash of its place and its step's input, if no other step rejected the same. */
  readonly inputKey?: string | undefined;
  /** A hash of its place and the source's text. */
  readonly rowKey?: string | undefined;
  /** A search and replace over the whole line may hit the id or a key, which would make it a new letter. */
  readonly idSum?: number;
}

/**
 * Processes whole lines without decoding them all, and returns their number. Returns `undefined` to have them as records.
 * A line that needs an origin is handed back to `keep`, with its place in the bytes.
 */
export type LineScanner = (utf8: Buffer, keep?: (line: string, start: number) => void) => number | undefined;

/** Where the records of one chunk are in their file. */
export interface ChunkPlaces {
  /** What a CSV file's letters need. */
  readonly header: string | undefined;
  readonly dialect: unknown;
  readonly lines: readonly number[];
  /** The source's text of each record, unless the record's own text would be parsed as the same record. */
  readonly inputs: readonly (string | undefined)[];
  readonly withOrigin: boolean | undefined;
}

export interface ReadReport {
  /** Called for each chunk, with its size after decompression. */
  bytesRead(count: number): void;
  /** Every split of a file reports the same message for the same cause, so that duplicates can be dropped. */
  warn(message: string): void;
  /** Called only with `onBadRecord: "skip"`. */
  badRecord(bad: BadRecord): void;
  /** A format whose records are its lines may offer them here first. */
  readonly scanLines?: LineScanner | undefined;
  /** @internal The reader yields its outputs instead of the records, and those that it rejects are bad records. */
  readonly validator?: RecordCheck | undefined;
  /** @internal A reader of text calls it before it yields each chunk. */
  readonly notePlaces?: ((places: ChunkPlaces) => void) | undefined;
}

export function badRecordError({ origin, reason, text }: BadRecord): MillraceError {
  return new MillraceError(
    `Bad record at ${origin}: ${reason}. It reads ${show(text)}. Mend it, or pass { onBadRecord: "skip" }.`,
  );
}

/** Fails the job or reports the record, as `onBadRecord` says. */
export function rejectRecord(bad: BadRecord, { onBadRecord }: Pick<Format, "onBadRecord">, report: ReadReport): void {
  if (onBadRecord === "fail") throw badRecordError(bad);
  report.badRecord(bad);
}

/** The same format for files that one RDD reads together. */
export function formatForFiles(format: Format, files: readonly FileRange[]): Format {
  return recordSupportOf(format).forFiles?.(format, files) ?? format;
}

/** `undefined` if the format makes every field anyway. A refiner looks at the whole record. */
export function formatWithFields(format: Format, fields: readonly string[]): Format | undefined {
  return format.refiner ? undefined : recordSupportOf(format).withFields?.(format, fields);
}

/** Cached, since even a repeated `import()` is slow beside reading a tiny file. */
const readers = new Map<string, RecordReader>();

/** Yields a split's records, a chunk of input at a time. */
export async function* readSplit(split: Split, format: Format, report: ReadReport): AsyncGenerator<unknown[]> {
  let reader = readers.get(format.kind);
  if (!reader) readers.set(format.kind, (reader = await recordSupportOf(format).loadReader()));
  yield* reader.read(split, format, report);
}
