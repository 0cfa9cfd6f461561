import type { DuckDBDataChunk, DuckDBType, DuckDBVector } from "@duckdb/node-api";
import type { DuckDb } from "./library.js";

/** The private fields in which the pinned version of the library keeps a vector's native handle. */
interface Handles {
  readonly vector: Parameters<typeof DuckDBVector.create>[0];
  readonly listVector?: Handles;
}

/**
 * Reads a column with its strings as bytes and its struct fields by position. By default the library drops a byte order
 * mark from the start of a string, and loses a field that is named `__proto__` or has no name.
 */
export function vectorOf(duckdb: DuckDb, chunk: DuckDBDataChunk, column: number): DuckDBVector {
  const own = chunk.getColumnVector(column);
  const type = losslessType(duckdb, own.type);
  if (type === own.type) return own;
  const handles = own as unknown as Handles;
  return duckdb.DuckDBVector.create((handles.listVector ?? handles).vector, chunk.rowCount, type);
}

function losslessType(duckdb: DuckDb, type: DuckDBType): DuckDBType {
  const inner = (part: DuckDBType): DuckDBType => losslessType(duckdb, part);
  switch (type.typeId) {
    case duckdb.DuckDBTypeId.VARCHAR:
      return duckdb.BLOB;
    case duckdb.DuckDBTypeId.LIST:
      return duckdb.LIST(inner(type.valueType));
    case duckdb.DuckDBTypeId.ARRAY:
      return duckdb.ARRAY(inner(type.valueType), type.length);
    case duckdb.DuckDBTypeId.MAP:
      return duckdb.MAP(inner(type.keyType), inner(type.valueType));
    case duckdb.DuckDBTypeId.STRUCT:
      return new duckdb.DuckDBStructType(Object.keys(type.entryNames), type.entryTypes.map(inner));
    default:
      return type;
  }
}
