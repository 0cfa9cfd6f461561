// Rows and schemas as Spark prints them.
import { asPlainText } from "../support/show.js";
import { treeNameOf, type DataType, type Schema } from "./schema.js";

const MIN_COLUMN_WIDTH = 3;
const ESCAPES: Record<string, string> = {
  "\n": "n",
  "\r": "r",
  "\t": "t",
  "\f": "f",
  "\b": "b",
  "\v": "v",
  "\x07": "a",
};
const FULL_WIDTH =
  /[\u1100-\u115F\u2E80-\uA4CF\uAC00-\uD7A3\uF900-\uFAFF\uFE10-\uFE19\uFE30-\uFE6F\uFF00-\uFF60\uFFE0-\uFFE6]/g;

/**
 * Each row is an array in the schema's order. Cells are truncated to `truncate` characters, or with 0 are left whole
 * and aligned left.
 */
export function tableText(schema: Schema, rows: readonly (readonly unknown[])[], truncate: number): string {
  const header = schema.map(({ name }) => cut(escaped(name), 0));
  const body = rows.map((row) => schema.map(({ type }, index) => cut(escaped(cellText(row[index], type)), truncate)));
  const widths = header.map((name, index) =>
    body.reduce((max, cells) => Math.max(max, widthOf(cells[index])), Math.max(MIN_COLUMN_WIDTH, widthOf(name))),
  );
  const padded = (cell: string, index: number): string => {
    const padding = " ".repeat(widths[index] - widthOf(cell));
    return truncate > 0 ? padding + cell : cell + padding;
  };
  const line = (cells: string[]): string => `|${cells.map(padded).join("|")}|\n`;
  const rule = `+${widths.map((width) => "-".repeat(width)).join("+")}+\n`;
  return rule + line(header) + rule + body.map(line).join("") + rule;
}

const widthOf = (text: string): number => text.length + (text.match(FULL_WIDTH)?.length ?? 0);

function escaped(text: string): string {
  return asPlainText(text.replace(/\p{Cc}/gu, (code) => (code in ESCAPES ? `\\${ESCAPES[code]}` : code)));
}

function cut(text: string, max: number): string {
  if (max === 0 || text.length <= max) return text;
  return max < 4 ? text.slice(0, max) : `${text.slice(0, max - 3)}...`;
}

export function cellText(value: unknown, type: DataType): string {
  if (value === null) return "NULL";
  switch (type.kind) {
    case "float":
    case "double":
      return javaNumberText(value as number, type.kind === "float");
    case "binary":
      return `[${Buffer.from(value as Uint8Array)
        .toString("hex")
        .toUpperCase()
        .replace(/..(?!$)/g, "$& ")}]`;
    case "date":
      return (value as Date).toISOString().split("T")[0];
    case "timestamp":
      return (value as Date)
        .toISOString()
        .replace("T", " ")
        .replace(/(?:\.000|0*)Z$/, "");
    case "array":
      return `[${(value as unknown[]).map((item) => cellText(item, type.element)).join(", ")}]`;
    case "map": {
      const entries = [...(value as Map<unknown, unknown>)];
      return `{${entries.map(([key, item]) => `${cellText(key, type.key)} -> ${cellText(item, type.value)}`).join(", ")}}`;
    }
    case "struct":
      return `{${type.fields.map((field) => cellText((value as Record<string, unknown>)[field.name], field.type)).join(", ")}}`;
    default:
      return String(value);
  }
}

/** Formats a number as Java does: always with a decimal point, and with an exponent outside 0.001 to 10,000,000. */
function javaNumberText(exact: number, isSingle: boolean): string {
  if (!Number.isFinite(exact)) return String(exact);
  if (exact === 0) return Object.is(exact, -0) ? "-0.0" : "0.0";
  const value = isSingle ? shortestSingle(exact) : exact;
  const withPoint = (digits: string): string => (digits.includes(".") ? digits : `${digits}.0`);
  if (Math.abs(value) >= 1e-3 && Math.abs(value) < 1e7) return withPoint(String(value));
  const [digits, exponent] = value.toExponential().split("e");
  return `${withPoint(digits)}E${Number(exponent)}`;
}

function shortestSingle(value: number): number {
  for (let digits = 1; digits <= 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return value;
}

export function schemaText(schema: Schema): string {
  return `root\n${fieldLines(schema, " |")}`;
}

function fieldLines(fields: Schema, indent: string): string {
  return fields.map(({ name, type }) => treeLines(escaped(name), type, " (nullable = true)", indent)).join("");
}

function treeLines(name: string, type: DataType, note: string, indent: string): string {
  const line = `${indent}-- ${name}: ${treeNameOf(type)}${note}\n`;
  const inner = `${indent}    |`;
  if (type.kind === "struct") return line + fieldLines(type.fields, inner);
  if (type.kind === "array") return line + treeLines("element", type.element, " (containsNull = true)", inner);
  if (type.kind !== "map") return line;
  return (
    line + treeLines("key", type.key, "", inner) + treeLines("value", type.value, " (valueContainsNull = true)", inner)
  );
}
