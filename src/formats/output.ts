import { type PartFile, storageFor } from "../storage/index.js";
import type { OutputFormat } from "./format.js";
import { recordSupportOf } from "./registry.js";

/** Called with a record that the format cannot encode. Unless this throws, the record is skipped. */
export type OnBadRecord = (record: unknown, error: unknown) => void;

export interface PartWriter {
  add(record: unknown): void;
  /** Writes the buffered records to the file, and frees the buffer. */
  flush(): void;
  /** Closes the file, and returns the staged name under which this attempt can be published. */
  finish(): string;
  /** Removes what was written. It is safe to call after any error, and never throws. */
  abort(): void;
}

export async function openPart(
  stagingPath: string,
  partition: number,
  attempt: number,
  format: OutputFormat,
  { folder = "", onBadRecord = rethrow }: { folder?: string | undefined; onBadRecord?: OnBadRecord | undefined } = {},
): Promise<PartWriter> {
  const name = `${folder && `${folder}/`}part-${String(partition).padStart(5, "0")}`;
  const createFile = (extension: string): PartFile =>
    storageFor(stagingPath).createPart(stagingPath, name + extension, attempt);
  return recordSupportOf(format).openWriter(format, createFile, onBadRecord);
}

/** A writer that discards its output. A replayed batch uses it to find again the records that were skipped. */
export async function openTrialPart(format: OutputFormat, onBadRecord: OnBadRecord): Promise<PartWriter> {
  return recordSupportOf(format).openWriter(format, () => ({ write() {}, finish: () => "", abort() {} }), onBadRecord);
}

function rethrow(_record: unknown, error: unknown): never {
  throw error;
}
