// Puts records into columns, checking them against a schema or inferring one.
import { types } from "node:util";
import type { DataType, Schema } from "../schema.js";
import type { Row } from "../values.js";
import { encoderOf, recordWalker, sureFitOf } from "./conform.js";
import { ConversionError } from "./conversion-error.js";
import { formOf, inferringText, kindOf, type RecordKind, sameForm } from "./infer.js";
import { childOf, type InferredKind, type InferredType, newInferredType, widen } from "./inferred-type.js";
import { dateText, stringText } from "./json-text.js";
import type { ColumnBuffer } from "./parquet/column-buffer.js";
import type { ParquetWriter } from "./parquet/writer.js";
import { inferredColumnName, isNested, storageOf } from "./wire.js";

/** Adds a value that is not null, and that the column's type holds. */
function addValue(column: ColumnBuffer, value: unknown): void {
  switch (column.storage) {
    case "text":
      // `stringText` throws the error for text that was refused.
      if (!column.addText(typeof value === "string" ? value : `${BigInt(value as number)}`))
        stringText(value as string);
      return;
    case "double":
      return column.addDouble(Number(value));
    case "boolean":
      return column.addBoolean(value as boolean);
    case "bytes":
      return column.addBytes(value as Uint8Array);
    case "int64":
      if (Number.isSafeInteger(value)) return column.addInteger(value as number);
      if (!types.isDate(value)) return column.addBigInt(BigInt(value as number));
      // As `dateText` does for an invalid Date.
      if (Number.isNaN(value.getTime())) dateText(value);
      return column.addInteger(value.getTime());
  }
}

function cellWriter(column: ColumnBuffer, type: DataType): (value: unknown) => void {
  const [encode, isSureToFit] = [encoderOf(type), sureFitOf(type)];
  const [isJson, isDecimal] = [isNested(type.kind), type.kind === "decimal"];
  return (value) => {
    if (value === null || value === undefined) return;
    if (isSureToFit(value)) return addValue(column, isDecimal ? `${value}` : value);
    const text = encode(value);
    addValue(column, isJson ? text : isDecimal ? text.slice(1, -1) : value);
  };
}

/** Gives a function that adds the values of one record to the writer's current row. */
export function conformingWriter(writer: ParquetWriter, schema: Schema): (record: unknown) => void {
  return recordWalker(
    schema,
    schema.map(({ name, type }) => cellWriter(writer.addColumn(name, storageOf(type.kind)), type)),
  );
}

interface InferredColumn {
  readonly name: string;
  readonly shape: InferredType;
  readonly buffer: ColumnBuffer;
}

/** The column names of a tuple (`_1`, `_2`, …), cached so that they are not built for each record. */
const POSITIONS: string[] = [];

export class InferringWriter {
  readonly shape: InferredType = { ...newInferredType(), kind: "struct" };
  form: RecordKind | undefined;
  /** A field that has only been null has no column. */
  private readonly columns = new Map<string, InferredColumn>();
  /** The column that each position last had. Most records have the keys of the one before. */
  private readonly recent: (InferredColumn | undefined)[] = [];

  constructor(private readonly writer: ParquetWriter) {}

  add(record: unknown): void {
    if (record === null || record === undefined) return;
    this.form = sameForm(this.form, formOf(record));
    if (this.form === "a plain value") return this.addField(0, "value", record);
    if (Array.isArray(record)) {
      for (let at = 0; at < record.length; at++) this.addField(at, (POSITIONS[at] ??= `_${at + 1}`), record[at]);
      return;
    }
    let position = 0;
    // Unlike a loop over `Object.keys`, this one makes no array, and reads each value by its place.
    for (const name in record as Row) {
      if (Object.prototype.hasOwnProperty.call(record, name)) this.addField(position++, name, (record as Row)[name]);
    }
  }

  private addField(position: number, name: string, value: unknown): void {
    let column = this.recent[position];
    if (column?.name !== name) column = this.recent[position] = this.columns.get(name);
    const shape = column?.shape ?? childOf(this.shape, name);
    if (value === null || value === undefined) return;
    try {
      const kind = kindOf(value);
      if (kind !== shape.kind) column = this.widened(name, shape, kind);
      addValue(column!.buffer, isNested(kind) ? inferringText(value, shape, 0) : value);
    } catch (error) {
      throw ConversionError.within(`.${name}`, error);
    }
  }

  private widened(name: string, shape: InferredType, kind: InferredKind): InferredColumn {
    widen(shape, kind);
    const storage = storageOf(shape.kind);
    const column = this.columns.get(name);
    if (column?.buffer.storage === storage) return column;
    const next = { name, shape, buffer: this.writer.addColumn(inferredColumnName(name, storage), storage) };
    this.columns.set(name, next);
    if (column) this.recent.length = 0;
    return next;
  }
}
