// Converts DuckDB's types to ours, and its values to plain JavaScript values.
import type * as Duck from "@duckdb/node-api";
import { FILLER_FIELD, unnamedField, type DataType, type Schema, type SimpleKind } from "../schema.js";
import { dateOfMicros, integerOf, MS_PER_DAY, setField, type Row } from "../values.js";
import type { DuckDb } from "./library.js";
import { vectorOf } from "./vectors.js";

/** `read` is never called with null. */
interface ValueReader {
  readonly type: DataType;
  readonly read: (value: never) => unknown;
}

const same = (value: unknown): unknown => value;
const simple = (kind: SimpleKind, read: ValueReader["read"] = same): ValueReader => ({ type: { kind }, read });
const apply = ({ read }: ValueReader, value: unknown): unknown => (value === null ? null : read(value as never));

/** DuckDB has infinite dates, which no Date can hold. */
function temporal<Value extends { isFinite: boolean }>(kind: SimpleKind, dateOf: (value: Value) => Date): ValueReader {
  return simple(kind, (value: Value) => (value.isFinite ? dateOf(value) : null));
}

function readerOf(duckdb: DuckDb, type: Duck.DuckDBType): ValueReader {
  const Id = duckdb.DuckDBTypeId;
  switch (type.typeId) {
    case Id.SQLNULL:
      return simple("void");
    case Id.BOOLEAN:
      return simple("boolean");
    case Id.TINYINT:
      return simple("tinyint");
    case Id.SMALLINT:
    case Id.UTINYINT:
      return simple("smallint");
    case Id.INTEGER:
    case Id.USMALLINT:
      return simple("int");
    case Id.BIGINT:
    case Id.UINTEGER:
      return simple("bigint", integerOf);
    case Id.UBIGINT:
    case Id.HUGEINT:
    case Id.UHUGEINT:
    case Id.BIGNUM:
      return simple("hugeint", integerOf);
    case Id.FLOAT:
      return simple("float");
    case Id.DOUBLE:
      return simple("double");
    case Id.DECIMAL:
      return { type: { kind: "decimal", precision: type.width, scale: type.scale }, read: decimalText };
    case Id.VARCHAR:
      return simple("string", ({ bytes }: Duck.DuckDBBlobValue) => (bytes as Buffer).toString());
    case Id.BLOB:
      return simple("binary", ({ bytes }: Duck.DuckDBBlobValue) => new Uint8Array(bytes));
    case Id.DATE:
      return temporal("date", ({ days }: Duck.DuckDBDateValue) => new Date(days * MS_PER_DAY));
    case Id.TIMESTAMP:
    case Id.TIMESTAMP_TZ:
      return temporal("timestamp", ({ micros }: Duck.DuckDBTimestampValue) => dateOfMicros(micros));
    case Id.TIMESTAMP_S:
      return temporal("timestamp", ({ seconds }: Duck.DuckDBTimestampSecondsValue) => new Date(Number(seconds) * 1000));
    case Id.TIMESTAMP_MS:
      return temporal("timestamp", ({ millis }: Duck.DuckDBTimestampMillisecondsValue) => new Date(Number(millis)));
    case Id.TIMESTAMP_NS:
      return temporal("timestamp", ({ nanos }: Duck.DuckDBTimestampNanosecondsValue) => dateOfMicros(nanos / 1000n));
    case Id.LIST:
    case Id.ARRAY:
      return listReader(readerOf(duckdb, type.valueType));
    case Id.MAP:
      return mapReader(readerOf(duckdb, type.keyType), readerOf(duckdb, type.valueType));
    case Id.STRUCT:
      return structReader(duckdb, type);
    default:
      // Types that Spark lacks are read as strings: UUIDs, enums, times of day and intervals.
      return simple("string", String);
  }
}

function decimalText({ value, scale }: Duck.DuckDBDecimalValue): string {
  const digits = String(value < 0n ? -value : value).padStart(scale + 1, "0");
  return (value < 0n ? "-" : "") + (scale === 0 ? digits : `${digits.slice(0, -scale)}.${digits.slice(-scale)}`);
}

function listReader(element: ValueReader): ValueReader {
  return {
    type: { kind: "array", element: element.type },
    read: ({ items }: Duck.DuckDBListValue) => items.map((item) => apply(element, item)),
  };
}

function mapReader(key: ValueReader, value: ValueReader): ValueReader {
  return {
    type: { kind: "map", key: key.type, value: value.type },
    read: ({ entries }: Duck.DuckDBMapValue) =>
      new Map(entries.map((entry) => [apply(key, entry.key), apply(value, entry.value)])),
  };
}

function structReader(duckdb: DuckDb, { entryNames, entryTypes }: Duck.DuckDBStructType): ValueReader {
  const fields = entryNames
    .map((name, index) => ({ name: name || unnamedField(index), index, reading: readerOf(duckdb, entryTypes[index]) }))
    .filter(({ name }) => name !== FILLER_FIELD);
  return {
    type: { kind: "struct", fields: fields.map(({ name, reading }) => ({ name, type: reading.type })) },
    read({ entries }: Duck.DuckDBStructValue) {
      const struct: Row = {};
      for (const { name, index, reading } of fields) setField(struct, name, apply(reading, entries[index]));
      return struct;
    },
  };
}

/** Reads the chunks of one result. */
export class ResultReader {
  readonly schema: Schema;
  private readonly readers: ValueReader[];

  constructor(
    private readonly duckdb: DuckDb,
    result: Duck.DuckDBResult,
  ) {
    this.readers = result.columnTypes().map((type) => readerOf(duckdb, type));
    this.schema = result.deduplicatedColumnNames().map((name, index) => ({ name, type: this.readers[index].type }));
  }

  rowsOf(chunk: Duck.DuckDBDataChunk): Row[] {
    const rows = Array.from({ length: chunk.rowCount }, (): Row => ({}));
    for (const [column, reading] of this.readers.entries()) {
      const { name } = this.schema[column];
      const vector = vectorOf(this.duckdb, chunk, column);
      for (let row = 0; row < rows.length; row++) setField(rows[row], name, apply(reading, vector.getItem(row)));
    }
    return rows;
  }
}
