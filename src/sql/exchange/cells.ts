// Puts records into columns, checking them against a schema or inferring one.
import { valueTextOf } from "../../support/value-types/index.js";
import type { DataType, Schema } from "../schema.js";
import type { Row } from "../values.js";
import { encoderOf, exactIntegerOf, exactNumberOf, recordWalker, sureFitOf } from "./conform.js";
import { ConversionError } from "./conversion-error.js";
import {
  checkNotHollow,
  formOf,
  inferringScalarText,
  inferringText,
  kindOf,
  type RecordKind,
  sameForm,
} from "./infer.js";
import { childOf, type InferredKind, type InferredType, newInferredType, widen } from "./inferred-type.js";
import { stringText } from "./json-text.js";
import { checkPackageInstance } from "./package-instances.js";
import type { ColumnBuffer } from "./parquet/column-buffer.js";
import type { ParquetWriter } from "./parquet/writer.js";
import { dateMicrosOf, timestampMicrosOf } from "./value-scalars.js";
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
      return Number.isSafeInteger(value)
        ? column.addInteger(value as number)
        : column.addBigInt(BigInt(value as number));
  }
}

/** What `addValue` takes for an object that a column of this kind holds, if that is not nested or a decimal. */
function cellOf(value: object, kind: DataType["kind"] | InferredKind): unknown {
  if (kind === "timestamp") return timestampMicrosOf(value);
  if (kind === "date") return dateMicrosOf(value);
  if (kind === "binary") return value;
  if (kind === "string") return valueTextOf(value);
  return kind === "float" || kind === "double" ? exactNumberOf(value) : exactIntegerOf(value);
}

function cellWriter(column: ColumnBuffer, type: DataType): (value: unknown) => void {
  const [encode, isSureToFit] = [encoderOf(type), sureFitOf(type)];
  const [isJson, isDecimal] = [isNested(type.kind), type.kind === "decimal"];
  return (value) => {
    if (value === null || value === undefined) return;
    if (!isSureToFit(value)) {
      const text = encode(value);
      if (isJson || isDecimal) return addValue(column, isJson ? text : text.slice(1, -1));
    }
    addValue(column, isDecimal ? `${value}` : typeof value === "object" ? cellOf(value, type.kind) : value);
  };
}

/** Gives a function that adds the values of one record to the writer's current row. */
export function conformingWriter(writer: ParquetWriter, schema: Schema): (record: unknown) => void {
  return recordWalker(
    schema,
    schema.map(({ name, type }) => cellWriter(writer.addColumn(name, storageOf(type.kind)), type)),
  );
}

function inferringCell(value: object, shape: InferredType): unknown {
  if (isNested(shape.kind)) return inferringText(value, shape, 0);
  return shape.kind === "decimal" ? inferringScalarText(value, shape) : cellOf(value, shape.kind);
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
    const knownCount = this.shape.children.size;
    try {
      this.addFields(record);
    } catch (error) {
      checkPackageInstance(record);
      throw error;
    }
    if (this.shape.children.size > knownCount) checkPackageInstance(record);
  }

  private addFields(record: object): void {
    let position = 0;
    // Unlike a loop over `Object.keys`, this one makes no array, and reads each value by its place.
    for (const name in record as Row) {
      if (Object.prototype.hasOwnProperty.call(record, name)) this.addField(position++, name, (record as Row)[name]);
    }
    if (position === 0) checkNotHollow(record);
  }

  private addField(position: number, name: string, value: unknown): void {
    let column = this.recent[position];
    if (column?.name !== name) column = this.recent[position] = this.columns.get(name);
    const shape = column?.shape ?? childOf(this.shape, name);
    if (value === null || value === undefined) return;
    try {
      const kind = kindOf(value);
      if (kind !== shape.kind) column = this.widened(name, shape, kind);
      addValue(column!.buffer, typeof value === "object" ? inferringCell(value, shape) : value);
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
