import { open, readFile, rename, rm, type FileHandle } from "node:fs/promises";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { syncDirectory } from "../../storage/durable.js";
import { errorCode, MillraceError } from "../../support/errors.js";
import type { Json } from "../../support/json.js";
import { KIB } from "../../support/units.js";
import { corruptFileError } from "./errors.js";

/** The format version of the journal, and of the delta files and the history that it refers to. */
const VERSION = 4;
const HEADER = /^millrace checkpoint, version (\d+)$/;
const RECORD = /^([0-9a-f]{8}) (\{.*\})$/s;
const MIN_COMPACTION_BYTES = 64 * KIB;

export const JOURNAL_NAME = "journal";

const checksumOf = (text: string): string => crc32(text).toString(16).padStart(8, "0");

/** A plan may name thousands of files, and is written twice: to the journal, and later to a segment. */
const planTexts = new WeakMap<object, string>();

export const batchTextOf = ({ plan, commit }: { readonly plan: object; readonly commit: object }): string =>
  `{"plan":${planTexts.get(plan) ?? JSON.stringify(plan)},"commit":${JSON.stringify(commit)}}`;

export function lineOf(record: Json): string {
  const text = JSON.stringify(record);
  if ((record as { type?: Json } | null)?.type === "plan") planTexts.set(record as object, text);
  return `${checksumOf(text)} ${text}\n`;
}

export const headOf = (summary: Json): string => `millrace checkpoint, version ${VERSION}\n${lineOf(summary)}`;

/** Compacting only when the journal has doubled keeps the amortised cost proportional to what each batch wrote. */
export const isWorthCompacting = (length: number, summaryLength: number): boolean =>
  length > 2 * summaryLength + MIN_COMPACTION_BYTES;

/** Returns the journal's records, or `undefined` if there is no journal. A last record torn by a crash is ignored. */
export async function readJournal(directory: string): Promise<Json[] | undefined> {
  const path = join(directory, JOURNAL_NAME);
  const content = await readFile(path, "utf8").catch((error: unknown) => {
    if (errorCode(error) !== "ENOENT") throw error;
  });
  return content === undefined ? undefined : parseJournal(directory, path, content);
}

export function parseJournal(directory: string, path: string, content: string): Json[] {
  const [header, ...lines] = content.split("\n").slice(0, -1);
  const version = Number(HEADER.exec(header ?? "")?.[1] ?? 0);
  if (version === 0) throw corruptFileError(path, "it does not start with a version");
  if (version > VERSION) {
    throw new MillraceError(
      `The checkpoint ${directory} has format version ${version}, from a newer Millrace; this one reads up to ` +
        `version ${VERSION}. Upgrade Millrace. Nothing has been deleted.`,
    );
  }
  // A power cut can leave zeroes in the last write. A complete line with a wrong checksum is corruption instead.
  const last = lines.at(-1) ?? "";
  if (lines.length > 1 && content.endsWith("\n") && (last.includes("\0") || !RECORD.test(last))) lines.pop();
  if (lines.length === 0) throw corruptFileError(path, "it ends before its first record");
  return lines.map((line, index) => {
    const [, checksum, text] = RECORD.exec(line) ?? [];
    if (text === undefined || checksum !== checksumOf(text))
      throw corruptFileError(path, `line ${index + 2} fails its checksum`);
    return JSON.parse(text) as Json;
  });
}

/** The checkpoint's write-ahead log, in checksummed JSON lines: a summary, then a plan and a commit for each batch. */
export class Journal {
  private handle: FileHandle | undefined;
  private length = 0;
  private summaryLength = 0;

  constructor(private readonly directory: string) {}

  get isWorthCompacting(): boolean {
    return isWorthCompacting(this.length, this.summaryLength);
  }

  /** Atomically replaces the whole journal with a summary. */
  async compact(summary: Json): Promise<void> {
    const path = join(this.directory, JOURNAL_NAME);
    const content = Buffer.from(headOf(summary));
    const handle = await open(`${path}.new`, "w");
    try {
      await handle.writeFile(content);
      await handle.datasync();
      await rename(`${path}.new`, path);
    } catch (error) {
      await handle.close();
      await rm(`${path}.new`, { force: true });
      throw error;
    }
    await this.close();
    this.handle = handle;
    this.length = this.summaryLength = content.length;
    await syncDirectory(this.directory);
  }

  async append(record: Json): Promise<void> {
    const handle = this.handle!;
    const line = Buffer.from(lineOf(record));
    try {
      for (let written = 0; written < line.length;) {
        written += (await handle.write(line, written, line.length - written, this.length + written)).bytesWritten;
      }
      await handle.datasync();
    } catch (error) {
      // Remove the partial line, so that a retry does not leave it in the middle of the journal.
      await handle.truncate(this.length).catch(() => undefined);
      throw error;
    }
    this.length += line.length;
  }

  async close(): Promise<void> {
    await this.handle?.close();
    this.handle = undefined;
  }
}
