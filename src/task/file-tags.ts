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

export const addTags = operator(import.meta.url, async function addTags(run: OperatorRun<undefined, FileTag>) {
  await run.inputs[0].forEach((record) => run.output.add(tagged(record, run.data)));
});

export const removeTags = operator(import.meta.url, async function removeTags(run: OperatorRun) {
  await run.inputs[0].forEach((record) => run.output.add(isTagged(record) ? record.row : record));
});
