// Streams query results to standard output, in full.
import { once } from "node:events";
import { CsvEncoder } from "../../formats/csv/write.js";
import type { Query } from "../../sql/query.js";
import { quoteIdentifier } from "../../sql/quote.js";
import type { DataType, Schema } from "../../sql/schema.js";
import { cellText, tableText } from "../../sql/table-text.js";
import type { Row } from "../../sql/values.js";
import { asPlainText, safeJson } from "../../support/show.js";

export type ResultFormat = "table" | "csv" | "jsonl";

/** A table's column widths depend on all its rows, so a long result is printed as several tables. */
const MIN_ROWS_IN_A_TABLE = 50_000;
const MAX_HELD_CHARS = 4_000_000;
const TEXT: DataType = { kind: "string" };

interface Printer {
  start(): string;
  add(rows: readonly Row[]): string;
  end(): string;
}

function objectText(fields: Schema, object: Row): string {
  return `{${fields.map(({ name, type }) => `${safeJson(name)}:${jsonOf(object[name], type)}`).join(",")}}`;
}

/** A value without JSON's quotes. Numbers keep every digit. */
function plainOf(value: unknown, type: DataType): string {
  switch (type.kind) {
    case "float":
      return String(Number(cellText(value, type)));
    case "date":
      return cellText(value, type);
    case "timestamp":
      return (value as Date).toISOString();
    case "binary":
      return Buffer.from(value as Uint8Array).toString("base64");
    case "array":
      return `[${(value as unknown[]).map((item) => jsonOf(item, type.element)).join(",")}]`;
    case "map": {
      const entries = [...(value as Map<unknown, unknown>)];
      return `{${entries.map(([key, item]) => `${safeJson(plainOf(key, type.key))}:${jsonOf(item, type.value)}`).join(",")}}`;
    }
    case "struct":
      return objectText(type.fields, value as Row);
    default:
      return String(value);
  }
}

function jsonOf(value: unknown, type: DataType): string {
  if (value === null) return "null";
  const isText =
    ["string", "date", "timestamp", "binary"].includes(type.kind) ||
    (typeof value === "number" && !Number.isFinite(value));
  return isText ? safeJson(plainOf(value, type)) : plainOf(value, type);
}

const PRINTERS: Record<ResultFormat, (schema: Schema) => Printer> = {
  jsonl: (schema) => ({
    start: () => "",
    add: (rows) => rows.map((row) => `${objectText(schema, row)}\n`).join(""),
    end: () => "",
  }),

  csv(schema) {
    const columns = schema.map(({ name }) => name);
    const encoder = new CsvEncoder({ header: true, columns, delimiter: ",", escapeFormulas: true });
    const fieldsOf = (row: Row): unknown[] =>
      schema.map(({ name, type }) => (row[name] === null ? null : plainOf(row[name], type)));
    return {
      start: () => encoder.start(),
      add: (rows) => rows.map((row) => encoder.encode(fieldsOf(row))).join(""),
      end: () => "",
    };
  },

  table(schema) {
    const buffered: unknown[][] = [];
    const flush = (): string => tableText(schema, buffered.splice(0), 0);
    return {
      start: () => "",
      add(rows) {
        const full = buffered.length >= MIN_ROWS_IN_A_TABLE ? flush() : "";
        for (const row of rows) buffered.push(schema.map(({ name }) => row[name]));
        return full;
      },
      end: flush,
    };
  },
};

async function write(text: string, signal: AbortSignal): Promise<void> {
  if (text === "" || process.stdout.write(process.stdout.isTTY ? asPlainText(text) : text)) return;
  await once(process.stdout, "drain", { signal });
}

/** A Date would drop the microseconds, so DuckDB writes the text. */
function timestampText(column: string, format: ResultFormat): string {
  if (format === "table") return `${column}::TIMESTAMP::VARCHAR`;
  return `replace(strftime(${column}::TIMESTAMP, '%Y-%m-%dT%H:%M:%S.%fZ'), '000Z', 'Z')`;
}

export async function printResult(query: Query, sql: string, format: ResultFormat): Promise<void> {
  const schema = await query.describe(sql);
  const selected = schema.map(({ name, type }) => {
    const column = quoteIdentifier(name);
    return type.kind === "timestamp" ? `${timestampText(column, format)} AS ${column}` : column;
  });
  const printer = PRINTERS[format](
    schema.map(({ name, type }) => ({ name, type: type.kind === "timestamp" ? TEXT : type })),
  );
  // The header waits for the first rows, so that a query which fails at once prints nothing.
  let held = printer.start();
  for await (const rows of query.chunks(`SELECT ${selected.join(", ")} FROM (${sql}\n)`)) {
    held += printer.add(rows);
    // If a file changes under DuckDB, the query starts again, and what has been printed cannot be taken back.
    if (held.length > MAX_HELD_CHARS) query.files.requireCopies();
    if (query.files.hasFilesInPlace) continue;
    await write(held, query.signal);
    held = "";
  }
  await write(held + printer.end(), query.signal);
}

/** A plan is a multi-line drawing, so it is printed as it is and not as a table cell. */
export async function printPlan(query: Query, sql: string): Promise<void> {
  const [{ plan }] = await query.rows<{ plan: string }>(sql);
  await write(asPlainText(plan), query.signal);
}
