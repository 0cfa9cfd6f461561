// Finds the JSON files that do not belong with the others, by their records' keys. Queries and streams share this.
import { sumOf } from "../../support/arrays.js";
import { show } from "../../support/show.js";
import { isStruct } from "../exchange/json-text.js";
import { foldCase } from "../schema.js";
import type { Row } from "../values.js";

/** What was seen of one file's records. It is plain data, so a worker can send it. */
export interface FileKeys {
  readonly path: string;
  readonly keys: Set<string>;
  records: number;
  /** How to read the file, if its first record looks like a wrapper of records. */
  cure?: string | undefined;
}

const MAX_KEYS = 10_000;
const MAX_NAMED_FILES = 5;
const MAX_NAMED_KEYS = 4;
const MAX_WRAPPER_DEPTH = 3;

/** Keys that are equal by this were meant to be the same. */
export const looseKey = (key: string): string => foldCase(key.trim());

export const newFileKeys = (path: string): FileKeys => ({ path, keys: new Set(), records: 0 });

export function addKeys(file: FileKeys, record: Row, keys: readonly string[] = Object.keys(record)): void {
  if (file.records++ === 0) file.cure = cureFor(record);
  if (file.keys.size < MAX_KEYS) for (const key of keys) file.keys.add(key);
}

export function cureFor(record: Row): string | undefined {
  const path = recordPathIn(record, MAX_WRAPPER_DEPTH);
  if (path !== undefined)
    return `If its records are in ${show(path)}, read it apart, with { recordPath: ${show(path)} }.`;
  const isSplit = Array.isArray(record.columns) && Array.isArray(record.data);
  return isSplit ? `If pandas wrote it with orient="split", write it again with orient="records".` : undefined;
}

/** The path of the longest array of objects, among those that are nested least. */
function recordPathIn(record: Row, depth: number): string | undefined {
  const entries = Object.entries(record);
  const lists = entries.filter((entry): entry is [string, Row[]] => Array.isArray(entry[1]) && isStruct(entry[1][0]));
  if (lists.length > 0) return lists.reduce((best, list) => (list[1].length > best[1].length ? list : best))[0];
  for (const [key, value] of depth > 1 ? entries : []) {
    const inner = isStruct(value) ? recordPathIn(value, depth - 1) : undefined;
    if (inner !== undefined) return `${key}.${inner}`;
  }
  return undefined;
}

/** Joins the splits of each file, which must be in order, and drops the files that have no key. */
export function wholeFiles(splits: readonly FileKeys[]): FileKeys[] {
  const files = new Map<string, FileKeys>();
  for (const split of splits) {
    const file = files.get(split.path);
    if (file) for (const key of split.keys) file.keys.add(key);
    files.set(split.path, file ? { ...file, records: file.records + split.records } : split);
  }
  return [...files.values()].filter(({ keys }) => keys.size > 0);
}

export function filesWithout(files: readonly FileKeys[], columns: readonly string[]): FileKeys[] {
  const wanted = new Set(columns.map(looseKey));
  return files.filter(({ keys }) => ![...keys].some((key) => wanted.has(looseKey(key))));
}

/** The files that share no key, even by way of other files, with the group of files that has the most records. */
export function strayFiles(files: readonly FileKeys[]): FileKeys[] {
  const holders = new Map<string, FileKeys[]>();
  for (const file of files) {
    for (const key of [...file.keys].map(looseKey)) {
      if (holders.has(key)) holders.get(key)!.push(file);
      else holders.set(key, [file]);
    }
  }
  const left = new Set(files);
  let main = { group: new Set<FileKeys>(), weight: -1 };
  for (const first of left) {
    const group = new Set([first]);
    for (const file of group) {
      left.delete(file);
      for (const key of [...file.keys].map(looseKey)) {
        for (const holder of holders.get(key) ?? []) group.add(holder);
        holders.delete(key);
      }
    }
    // A wrapper loses a tie.
    const weight = sumOf([...group], ({ records }) => records) - (first.cure ? 0.5 : 0);
    if (weight > main.weight) main = { group, weight };
  }
  return files.filter((file) => !main.group.has(file));
}

function listOf(names: readonly string[]): string {
  const shown = names.slice(0, MAX_NAMED_KEYS).map((name) => show(name));
  return shown.join(", ") + (names.length > MAX_NAMED_KEYS ? " and others" : "");
}

/** A warning for each of the first few files. The last also counts the rest. */
function bounded<File>(files: readonly File[], warningOf: (file: File) => string): string[] {
  const warnings = files.slice(0, MAX_NAMED_FILES).map(warningOf);
  const more = files.length - MAX_NAMED_FILES;
  return more > 0
    ? warnings.with(-1, `${warnings.at(-1)} There ${more > 1 ? `are ${more}` : "is 1"} more like it.`)
    : warnings;
}

/** `columns` are those that the files lack. Without them, the files were compared with the others. */
export function strayWarnings(files: readonly FileKeys[], columns?: readonly string[]): string[] {
  const fault = columns ? `has none of the columns ${listOf(columns)}` : "shares no field with the other files";
  return bounded(
    files,
    ({ path, keys, cure = "If it does not belong, move it, or leave it out with a glob." }) =>
      `${path} ${fault}, so its rows are null in those. It has ${listOf([...keys])}. ${cure}`,
  );
}

/** The first key of each file that is one of `names` but for its padding. */
export function paddedKeysOf(files: readonly FileKeys[], names: readonly string[]): { path: string; key: string }[] {
  const plain = new Set(names.map(foldCase));
  return files.flatMap(({ path, keys }) => {
    const key = [...keys].find((each) => each !== each.trim() && plain.has(looseKey(each)));
    return key === undefined ? [] : { path, key };
  });
}

export function paddingWarnings(found: readonly { path: string; key: string }[]): string[] {
  return bounded(
    found,
    ({ path, key }) =>
      `${path} has the key ${show(key)}, whose values are not in ${show(key.trim())}, since it is padded. ` +
      `Mend the key, or give a schema, which ignores padding.`,
  );
}
