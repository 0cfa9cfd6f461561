// Warns of the files whose values would be missing from a column, because their keys are not the other files'.
import { operatorNode } from "../../../builders/narrow.js";
import type { CheckedFiles } from "../../../sql/direct/check-files.js";
import { isStruct } from "../../../sql/exchange/json-text.js";
import type { TableScan } from "../../../sql/files/format-hooks.js";
import {
  addKeys,
  type FileKeys,
  filesWithout,
  looseKey,
  newFileKeys,
  paddedKeysOf,
  paddingWarnings,
  strayFiles,
  strayWarnings,
  wholeFiles,
} from "../../../sql/json-inference/file-keys.js";
import { type DataType, foldCase, type Schema } from "../../../sql/schema.js";
import type { Row } from "../../../sql/values.js";
import { FileError, type FileRange, storageFor } from "../../../storage/index.js";
import { KIB } from "../../../support/units.js";
import { operator, type OperatorRun } from "../../../task/operator.js";
import { readSplit } from "../../read.js";
import type { JsonTableRead } from "../index.js";
import type { JsonFormat } from "../options.js";
import type { JsonSummary } from "./check-split.js";
import { asObject } from "./survey.js";

/** The keys of a file's first record that has any, those of all its records, or its padded keys at any depth. */
type Extent = "first" | "all" | "padded";

interface KeysData {
  readonly files: readonly FileRange[];
  readonly format: JsonFormat;
  readonly extent: Extent;
}

const HEAD_BYTES = 4 * KIB;
/** Stops the parser in the middle of a chunk. */
const ENOUGH = new Error("The first record has been read.");
const ignore = (): void => {};
/** The read that follows reports what is wrong with a file. */
const SILENT = { bytesRead: ignore, warn: ignore, badRecord: ignore };

function addPaddedKeys(value: unknown, keys: Set<string>): void {
  if (Array.isArray(value)) for (const item of value) addPaddedKeys(item, keys);
  for (const [key, inner] of isStruct(value) ? Object.entries(value) : []) {
    if (key !== key.trim()) keys.add(key);
    addPaddedKeys(inner, keys);
  }
}

/** The object on a plain file's first line. Opening the reader as well would double the time for many small files. */
function firstLineOf(range: FileRange, { recordPath, layout }: JsonFormat): Row | undefined {
  if (recordPath !== undefined || layout === "array" || range.start > 0) return undefined;
  const stored = storageFor(range.path).open(range);
  try {
    const head = stored.read(0, Math.min(range.end, HEAD_BYTES));
    const line = head.toString("utf8", 0, head.indexOf("\n") + 1 || head.length).trimEnd();
    if (!line.startsWith('{"') || !line.endsWith("}") || line.includes("\ufffd")) return undefined;
    return JSON.parse(line) as Row;
  } catch {
    // The reader makes sense of the rest.
    return undefined;
  } finally {
    stored.close();
  }
}

export const readKeys = operator(import.meta.url, async function readKeys(run: OperatorRun<undefined, KeysData>) {
  const { files, format, extent } = run.data;
  for (const range of files) {
    run.task.throwIfCancelled();
    const file = newFileKeys(range.path);
    const refine = (value: unknown): object => {
      if (extent === "padded") addPaddedKeys(value, file.keys);
      else addKeys(file, asObject(value));
      if (extent === "first" && file.keys.size > 0) throw ENOUGH;
      return file;
    };
    const reading: JsonFormat = { ...format, onBadRecord: "skip", refine };
    try {
      const first = extent === "first" && firstLineOf(range, format);
      if (first) refine(first);
      const chunks = readSplit({ range, from: range.start, to: range.end }, reading, SILENT);
      while (!(await chunks.next()).done) run.task.throwIfCancelled();
    } catch (error) {
      if (error !== ENOUGH && !(error instanceof FileError)) throw error;
    }
    run.output.add(file);
  }
});

async function keysOf(
  { query, origin, files, settings }: TableScan<JsonTableRead>,
  extent: Extent,
): Promise<FileKeys[]> {
  const count = Math.min(files.length, query.driver.engine.backend.parallelism);
  const startOf = (partition: number): number => Math.floor((partition * files.length) / count);
  const node = operatorNode(origin, readKeys, [], {
    countPartitions: () => count,
    dataFor: (at): KeysData => ({ files: files.slice(startOf(at), startOf(at + 1)), format: settings.format, extent }),
  });
  return wholeFiles((await query.driver.submit(node).records({ signal: query.signal })) as FileKeys[]);
}

/** Compares the files with each other. They are read to their ends only if their first records disagree. */
export async function warnOfStrayFiles(
  scan: TableScan<JsonTableRead>,
  checked: CheckedFiles<JsonSummary>,
): Promise<void> {
  const known = [...checked.values()].flatMap(({ summaries }) => summaries.map(({ file }) => file));
  if (checked.size === scan.files.length && strayFiles(known).length === 0) return;
  if (scan.files.length < 2 || strayFiles(await keysOf(scan, "first")).length === 0) return;
  for (const warning of strayWarnings(strayFiles(await keysOf(scan, "all")))) scan.query.driver.engine.warn(warning);
}

/** Compares the files with a schema. One is read to its end only if its first record has none of the columns. */
export async function warnOfUnmatchedFiles(scan: TableScan<JsonTableRead>, schema: Schema): Promise<void> {
  // A table's schema may have the names that were made up for keys such as "e" and "E", or an empty one.
  const names = schema.map(({ name }) => name);
  const keys = names.flatMap((name) => [name, name === "_empty" ? "" : name.replace(/_\d+$/, "")]);
  if (names.length === 0) return;
  const suspects = new Set(filesWithout(await keysOf(scan, "first"), keys).map(({ path }) => path));
  if (suspects.size === 0) return;
  const found = await keysOf({ ...scan, files: scan.files.filter(({ path }) => suspects.has(path)) }, "all");
  for (const warning of strayWarnings(filesWithout(found, keys), names)) scan.query.driver.engine.warn(warning);
}

/** The names, at any depth, that stand beside a padded spelling of themselves. */
function namesWithPaddedTwins(type: DataType): string[] {
  if (type.kind === "array") return namesWithPaddedTwins(type.element);
  if (type.kind === "map") return namesWithPaddedTwins(type.value);
  if (type.kind !== "struct") return [];
  const padded = new Set(type.fields.flatMap(({ name }) => (name === name.trim() ? [] : looseKey(name))));
  return type.fields.flatMap(({ name, type }) => [
    ...(padded.has(foldCase(name)) ? [name] : []),
    ...namesWithPaddedTwins(type),
  ]);
}

/** `sql` selects the columns that were inferred. */
export async function warnOfPaddedKeys(scan: TableScan<JsonTableRead>, sql: string): Promise<void> {
  const names = namesWithPaddedTwins({ kind: "struct", fields: await scan.query.describe(sql) });
  if (names.length === 0) return;
  const found = paddedKeysOf(await keysOf(scan, "padded"), names);
  for (const warning of paddingWarnings(found)) scan.query.driver.engine.warn(warning);
}
