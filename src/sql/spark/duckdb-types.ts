// Finds the Spark types of DuckDB's values. A result's schema would not do, since it reports an untyped null as an integer.
import type { Query } from "../query.js";
import { quoteIdentifier } from "../quote.js";
import { FILLER_FIELD, type SimpleKind, unnamedField } from "../schema.js";
import { TokenCursor } from "../text/cursor.js";
import { tokenize } from "../text/tokens.js";
import type { Column } from "./scope.js";
import { typed, type Typed } from "./typed.js";
import { arrayType, decimalType, type SparkField, type SparkType, TIMESTAMP } from "./types.js";

const KINDS: Readonly<Record<string, SimpleKind>> = {
  ...{ NULL: "void", BOOLEAN: "boolean", FLOAT: "float", DOUBLE: "double", BLOB: "binary", DATE: "date" },
  ...{ TINYINT: "tinyint", UTINYINT: "smallint", SMALLINT: "smallint", USMALLINT: "int", INTEGER: "int" },
  ...{ UINTEGER: "bigint", BIGINT: "bigint", HUGEINT: "bigint", UHUGEINT: "bigint" },
  ...{ TIMESTAMP: "timestamp", TIMESTAMP_S: "timestamp", TIMESTAMP_MS: "timestamp", TIMESTAMP_NS: "timestamp" },
};

/** A timestamp that DuckDB holds as a TIMESTAMPTZ, as it does those of Parquet files. */
const ZONED: SparkType = { kind: "timestamp" };

function readFields(cursor: TokenCursor): SparkField[] {
  let at = 0;
  const fields = cursor.list(() => {
    const isNamed = /word|name/.test(cursor.peek(1)!.kind) && !cursor.sees("TIMESTAMP WITH");
    return { name: isNamed ? cursor.name("a field") : unnamedField(at), type: (at++, readType(cursor)) };
  });
  return fields.filter(({ name }) => name !== FILLER_FIELD);
}

function readSingle(cursor: TokenCursor): SparkType {
  const name = cursor.name("a type");
  if (name === "STRUCT") return { kind: "struct", fields: readFields(cursor) };
  if (name === "MAP") {
    const [key, value] = cursor.list(() => readType(cursor));
    return { kind: "map", key, value };
  }
  const [precision, scale] = cursor.sees("(") ? cursor.list(() => Number(cursor.take().text)) : [20, 0];
  if (cursor.accept("WITH TIME ZONE") && name === "TIMESTAMP") return ZONED;
  // As in a result, a type that Spark lacks is a string.
  return name === "DECIMAL" || name === "UBIGINT" ? decimalType(precision, scale) : { kind: KINDS[name] ?? "string" };
}

function readType(cursor: TokenCursor): SparkType {
  let type = readSingle(cursor);
  for (; cursor.accept("["); type = arrayType(type)) while (!cursor.accept("]")) cursor.take();
  return type;
}

/** The fields of a struct type that DuckDB has printed. */
export function fieldsOfStruct(text: string): readonly SparkField[] {
  const type = readType(new TokenCursor(tokenize(text)));
  return type.kind === "struct" ? type.fields : [];
}

/** A value of DuckDB's, cast to the type that Spark has for it. */
export function adopted(sql: string, type: SparkType): Typed {
  if (type.kind === "void") return { sql: "NULL", type };
  // A cast would consult the calendar for each value.
  return type === ZONED ? typed(`make_timestamp(epoch_us(${sql}))`, TIMESTAMP) : typed(sql, type);
}

/** The columns of a SELECT. `sql` is how the query in `userText` reads each. */
export async function columnsOfSelect(query: Query, select: string, userText: string): Promise<Column[]> {
  await query.alternatives.fixFor(userText);
  const row = query.engine.uniqueName("row");
  const [{ type }] = await query.rows<{ type: string }>(
    `SELECT typeof(any_value(${row})) AS type FROM (SELECT * FROM (${select}\n) LIMIT 0) AS ${row}`,
  );
  return fieldsOfStruct(type).map(({ name, type }) => ({ ...adopted(quoteIdentifier(name), type), name }));
}
