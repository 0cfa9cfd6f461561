import { type PartFile, storageFor } from "../storage/index.js";
import type { OutputFormat } from "./format.js";
import { recordSupportOf } from "./table.js";

/** Takes a record that the format cannot hold. The part goes on without it, unless this throws. */
export type OnBadRecord = (record: unknown, error: unknown) => void;

export interface PartWriter {
  add(record: unknown): void;
  /** Writes the text that is waiting, and lets go of it. */
  flush(): void;
  /** Returns the name to publish this attempt by. */
  finish(): string;
  /** Removes what was written. It is safe after any failure, and never throws. */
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

/** A part that keeps nothing, for finding the records that a real one left out. */
export async function openTrialPart(format: OutputFormat, onBadRecord: OnBadRecord): Promise<PartWriter> {
  return recordSupportOf(format).openWriter(format, () => ({ write() {}, finish: () => "", abort() {} }), onBadRecord);
}

function rethrow(_record: unknown, error: unknown): never {
  throw error;
}
