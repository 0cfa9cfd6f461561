// The types that a stream would infer from the JavaScript records of a checked split.
import type { DirectColumn } from "../../../sql/direct/definition.js";
import { type Form, WHOLE } from "../../../sql/direct/forms.js";
import type { DataType } from "../../../sql/schema.js";
import type { ColumnTypeCounts } from "../../../sql/stream/schema-inference.js";
import { isSqlName } from "../../../sql/stream/value-types.js";
import type { CsvColumnType } from "../options.js";
import type { CsvSummary } from "./check-split.js";

/** For each type in the reader's `schema` option: the forms that it converts as DuckDB does, and the types that hold it. */
const CONVERSIONS: Record<Exclude<CsvColumnType, "string">, [readonly Form[], readonly DataType["kind"][]]> = {
  number: [
    [...WHOLE, "fraction", "longFraction"],
    ["int", "bigint", "double"],
  ],
  integer: [WHOLE, ["int", "bigint", "double"]],
  bigint: [
    [...WHOLE, "longInteger"],
    ["int", "bigint"],
  ],
  boolean: [["boolean"], ["boolean"]],
  date: [["day", "time", "timeWithOffset"], ["timestamp"]],
};

const statedTypeOf = ({ format, table }: CsvSummary, at: number): CsvColumnType =>
  format.schema?.find(([name]) => name === table.columns[at])?.[1] ?? "string";

/** Whether a column takes the field at this position as the record has it. */
export function holdsRecordField(summary: CsvSummary, at: number, { name, type: { kind } }: DirectColumn): boolean {
  const stated = statedTypeOf(summary, at);
  if (name !== summary.table.columns[at]) return false;
  return stated === "string" ? kind === "string" : kind === "void" || CONVERSIONS[stated][1].includes(kind);
}

function kindOf(
  stated: CsvColumnType,
  forms: ReadonlySet<Form>,
): "boolean" | "timestamp" | "double" | "bigint" | "int" {
  if (stated === "boolean" || stated === "date") return stated === "date" ? "timestamp" : stated;
  return forms.has("fraction") ? "double" : forms.has("longInteger") ? "bigint" : "int";
}

export function typeCountsOf(summary: CsvSummary): ColumnTypeCounts[] | undefined {
  const { table, columns, records, format } = summary;
  if (table.columns.length === 0 || !table.columns.every(isSqlName) || format.nullValue !== undefined) return undefined;
  const found: ColumnTypeCounts[] = [];
  // A record lists a name such as 2024 before the others.
  for (const [name, at] of Object.entries(Object.fromEntries(table.columns.map((each, place) => [each, place])))) {
    const [stated, forms] = [statedTypeOf(summary, at), columns[at]?.forms];
    if (!forms) continue;
    if (stated === "string") {
      const count = records - table.profiles[at]!.counts.placeholder;
      found.push({ name, votes: [{ type: { kind: "string" }, count }] });
      continue;
    }
    // A number such as 1e3 may be whole.
    const isOpen = forms.has("longFraction") && !forms.has("fraction");
    if (isOpen || ![...forms].every((form) => CONVERSIONS[stated][0].includes(form))) return undefined;
    found.push({ name, votes: forms.size === 0 ? [] : [{ type: { kind: kindOf(stated, forms) }, count: records }] });
  }
  return found;
}
