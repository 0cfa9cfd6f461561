import { isStruct } from "../exchange/json-text.js";
import type { Row } from "../values.js";

/** How a stream's records stand for rows. It is plain data. */
export interface RecordForm {
  /** With `json`, text may stand for a date or a number. With `csv`, every value is text. */
  readonly values: "javascript" | "json" | "csv";
  /** For the items of an array, or for a plain value. */
  readonly names: readonly string[];
}

export function rowOf(record: unknown, { values, names }: RecordForm): Row {
  if (record === null || record === undefined) return {};
  if (isStruct(record)) return record;
  if (!Array.isArray(record)) return { [names[0] ?? "value"]: record };
  const nameAt = (at: number): string => names[at] ?? (values === "csv" ? `_c${at}` : `_${at + 1}`);
  return Object.fromEntries(record.map((value, at) => [nameAt(at), value]));
}
