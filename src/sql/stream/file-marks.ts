// A stream's records do not say which file they came from. For CSV with no schema, inference needs each file's header,
// and its warnings and dead letters need the path, so the first row of each split is wrapped in a mark.
// The mark of a JSON file has only its path.
import type { CsvFormat } from "../../formats/csv/options.js";
import type { CsvTable } from "../../formats/csv/table.js";
import type { Format } from "../../formats/index.js";
import { type FileTag, isTagged, MARK, type TaggedRecord, tagUnpacker } from "../../task/file-tags.js";
import { isReadme } from "../files/documents.js";
import type { TableHead } from "../text-inference/tables.js";

interface MarkedRow {
  readonly [MARK]: TableHead;
  readonly row: object;
}

export const marked = (row: object, table: TableHead): MarkedRow => ({ [MARK]: table, row });

export function withFileMarks(format: Format): CsvFormat {
  let current: CsvTable | undefined;
  const refine = (row: object, table: CsvTable): object | string => {
    if (table === current) return row;
    const { path, delimiter, columns, head } = table;
    if (isReadme(path)) return "its file is a document, not CSV";
    current = table;
    return marked(row, { path, delimiter, columns, head });
  };
  return { ...(format as CsvFormat), refine };
}

/** A reference to `withFileMarks` that a worker can load. */
export const fileMarksRefiner: Format["refiner"] = { moduleUrl: import.meta.url, name: withFileMarks.name, data: null };

/** Wraps a consumer of a partition's records, so that it gets each one bare, with its file's head and its tag. */
export function unmarking(
  consume: (record: unknown, table: TableHead | undefined, tag: FileTag | undefined) => void,
): (record: unknown) => void {
  let table: TableHead | undefined;
  const unpack = tagUnpacker();
  return (given) => {
    const tag = isTagged(given) ? unpack(given) : undefined;
    const record = tag ? (given as TaggedRecord).row : given;
    const mark = (record as Partial<MarkedRow> | null | undefined)?.[MARK];
    table = mark ?? table;
    consume(mark ? (record as MarkedRow).row : record, table, tag);
  };
}

type JsonRefine = (value: unknown, text: string) => object | string;

/** Makes a JSON reader's `refine` mark the first record of a split with its file. */
export function markingJson(path: string, refine: JsonRefine): JsonRefine {
  let isFirst = true;
  return (value, text) => {
    const row = refine(value, text);
    // A record that has the mark's key is wrapped too, so that it is not taken for a mark.
    if (typeof row === "string" || !(isFirst || MARK in row)) return row;
    isFirst = false;
    return { [MARK]: { path }, row };
  };
}
