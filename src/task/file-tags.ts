// A stream's query may need the file of each record. The record is then wrapped in a tag, which a window stores with it.
import type { FileRange } from "../storage/file-range.js";
import { operator, type OperatorRun } from "./operator.js";

/** No column of SQL can have this name. */
export const MARK = "\0table";

export interface TaggedRecord {
  /** The file's path. */
  readonly [MARK]: string;
  /** Its name within the watched directory. */
  readonly name: string;
  /** For a window, `placeTags` adds these: what the file's letters share, and the record's line and source text. */
  readonly fields?: string | undefined;
  readonly line?: number | undefined;
  readonly input?: string | undefined;
  readonly row: unknown;
}

export type FileTag = Omit<TaggedRecord, "row">;

export const tagOf = ({ path, origin }: FileRange): FileTag => ({
  [MARK]: origin?.path ?? path,
  name: origin?.name ?? "",
});

export const tagged = (row: unknown, tag: FileTag | undefined): unknown =>
  tag ? { [MARK]: tag[MARK], name: tag.name, row } : row;

export const isTagged = (record: unknown): record is TaggedRecord =>
  typeof (record as Partial<TaggedRecord> | null | undefined)?.[MARK] === "string";

/** Stands for the file of the record before. A cache and a window keep each partition whole and in order. */
const SAME_FILE = "";

/** Like `tagged`, for one partition's records. It keeps their places, and names a file only at the start of its run. */
export function tagPacker(): (row: unknown, tag: FileTag | undefined) => unknown {
  let last: FileTag | undefined;
  return (row, tag) => {
    if (!tag) return row;
    const { name, fields, line, input } = tag;
    if (last?.[MARK] === tag[MARK] && last.fields === fields)
      return { [MARK]: SAME_FILE, name: "", fields: "", line, input, row };
    last = tag;
    return { [MARK]: tag[MARK], name, fields, line, input, row };
  };
}

/** Gives the whole tag of each of one partition's records. */
export function tagUnpacker(): (record: TaggedRecord) => FileTag {
  let file: FileTag;
  return (record) => {
    if (record[MARK] !== SAME_FILE) return (file = record);
    return { [MARK]: file[MARK], name: file.name, fields: file.fields, line: record.line, input: record.input };
  };
}

export const addTags = operator(import.meta.url, async function addTags(run: OperatorRun<undefined, FileTag>) {
  await run.inputs[0].forEach((record) => run.output.add(tagged(record, run.data)));
});

export const removeTags = operator(import.meta.url, async function removeTags(run: OperatorRun) {
  await run.inputs[0].forEach((record) => run.output.add(isTagged(record) ? record.row : record));
});
