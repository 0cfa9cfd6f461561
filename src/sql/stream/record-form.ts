import { isStruct } from "../exchange/json-text.js";
import type { TextSettings } from "../files/convert-values.js";
import type { Row } from "../values.js";

/** How a stream's records map to rows. Plain data, so that it can be sent to workers. */
export interface RecordForm {
  /** With `json`, a string may represent a date or a number. With `csv`, every value is a string. */
  readonly values: "javascript" | "json" | "csv";
  /** Column names for the items of an array record, or for a record that is a plain value. */
  readonly names: readonly string[];
  /** For `csv`. */
  readonly text?: TextSettings | undefined;
}

export const textSettingsOf = ({ text }: RecordForm): TextSettings => text ?? { notation: {}, nullValue: undefined };

export function rowOf(record: unknown, { values, names }: RecordForm): Row {
  if (record === null || record === undefined) return {};
  if (isStruct(record)) return record;
  if (!Array.isArray(record)) return { [names[0] ?? "value"]: record };
  const nameAt = (at: number): string => names[at] ?? (values === "csv" ? `_c${at}` : `_${at + 1}`);
  return Object.fromEntries(record.map((value, at) => [nameAt(at), value]));
}
