import { closeSync, openSync, readSync } from "node:fs";
import { GIB } from "../../support/units.js";
import { StructColumn } from "../../task/codec/struct-column.js";
import { operator, type OperatorRun } from "../../task/operator.js";
import { type DataType, type Schema } from "../schema.js";
import { dateOfMicros, integerOf, type Row } from "../values.js";
import { readRowGroup, type RowGroup } from "./parquet/reader.js";
import { entriesOf, isNested, storageOf } from "./wire.js";

export interface ReadRowsData {
  /** Where the row groups begin in the file that DuckDB wrote, or their bytes if the task runs on another machine. */
  readonly source: { readonly path: string; readonly start: number } | Uint8Array;
  readonly groups: readonly RowGroup[];
  /** How many rows of the first group belong to earlier partitions. */
  readonly skipped: number;
  readonly rowCount: number;
  readonly schema: Schema;
}

/** Converts a non-null value of a column, or a non-null result of JSON.parse, to its JavaScript value. */
type Reviver = (value: never) => unknown;

/** Reads one split of the rows that DuckDB wrote. */
export const readRows = operator(import.meta.url, async function readRows(run: OperatorRun<undefined, ReadRowsData>) {
  for await (const rows of rowChunksOf(run.data)) run.output.addAll(rows);
});

export async function* rowChunksOf(data: ReadRowsData): AsyncGenerator<Row[]> {
  const { schema } = data;
  const names = schema.map(({ name }) => name);
  const storages = schema.map(({ type }) => storageOf(type.kind));
  const revivers = schema.map(({ type }) => columnReviverOf(type));
  let { skipped, rowCount: left } = data;
  for await (const { bytes, rowCount } of groupsOf(data)) {
    const count = Math.min(left, rowCount - skipped);
    const columns = readRowGroup(bytes, rowCount, storages).map((whole, at) => {
      const [values, revive] = [count < rowCount ? whole.slice(skipped, skipped + count) : whole, revivers[at]];
      return revive ? values.map((value) => (value === null ? null : revive(value as never))) : values;
    });
    yield new StructColumn(count, columns, names).toArray() as Row[];
    left -= count;
    skipped = 0;
  }
}

async function* groupsOf({ source, groups }: ReadRowsData): AsyncGenerator<{ bytes: Buffer; rowCount: number }> {
  const file = "path" in source ? openSync(source.path, "r") : source;
  let start = "path" in source ? source.start : 0;
  try {
    for (const { byteLength, rowCount } of groups) {
      const bytes =
        typeof file === "number"
          ? readBytes(file, start, byteLength)
          : Buffer.from(file.buffer, file.byteOffset + start, byteLength);
      yield { bytes, rowCount };
      start += byteLength;
    }
  } finally {
    if (typeof file === "number") closeSync(file);
  }
}

export function readBytes(file: number, start: number, byteLength: number): Buffer {
  const bytes = Buffer.allocUnsafeSlow(byteLength);
  for (let filled = 0; filled < byteLength;) {
    const count = readSync(file, bytes, filled, Math.min(byteLength - filled, GIB), start + filled);
    if (count === 0) throw new Error("A scratch file of rows from DuckDB is cut short.");
    filled += count;
  }
  return bytes;
}

function columnReviverOf(type: DataType): Reviver | undefined {
  if (type.kind === "date" || type.kind === "timestamp") return dateOfMicros;
  if (type.kind === "decimal" || type.kind === "hugeint") return reviverOf(type);
  if (!isNested(type.kind)) return undefined;
  const revive = reviverOf(type);
  return revive ? (text: string) => revive(JSON.parse(text) as never) : (text: string): unknown => JSON.parse(text);
}

function reviverOf(type: DataType): Reviver | undefined {
  switch (type.kind) {
    case "bigint":
    case "hugeint":
      return integerOf;
    case "float":
    case "double":
      return (text: string) => (text === "inf" ? Infinity : text === "-inf" ? -Infinity : Number(text));
    case "decimal":
      // DuckDB leaves out the 0 of a decimal that has no digits before its point.
      return type.precision === type.scale ? (text: string) => text.replace(/^(-?)\./, "$10.") : undefined;
    case "date":
    case "timestamp":
      return (micros: string) => dateOfMicros(BigInt(micros));
    case "binary":
      return (text: string) => new Uint8Array(Buffer.from(text, "base64"));
    case "array": {
      const revive = reviverOf(type.element);
      return revive && ((items: never[]) => items.map((item) => (item === null ? null : revive(item))));
    }
    case "map": {
      const revive = reviverOf(entriesOf(type))!;
      return (entries) => new Map((revive(entries) as Row[]).map(({ key, value }) => [key, value]));
    }
    case "struct":
      return type.fields.length > 0 ? structReviver(type.fields) : () => ({});
    default:
      return undefined;
  }
}

function structReviver(schema: Schema): (struct: Row) => Row {
  const fields = schema.flatMap(({ name, type }) => {
    const revive = reviverOf(type);
    return revive ? [{ name, revive }] : [];
  });
  return (struct) => {
    for (const { name, revive } of fields) if (struct[name] !== null) struct[name] = revive(struct[name] as never);
    return struct;
  };
}
