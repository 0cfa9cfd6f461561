// The Spark dialect in a DataFrame's operations: `expr`, `selectExpr`, `filter` and `cast`.
import { subquery } from "../frames/frame.js";
import type { NameResolver, ResolvedExpression } from "../frames/name-resolver.js";
import type { Query } from "../query.js";
import { type DataType, duckDbTypeOf } from "../schema.js";
import { labelOf } from "../../plan/origin.js";
import { MillraceError } from "../../support/errors.js";
import type { Token } from "../text/tokens.js";
import { cast } from "./cast.js";
import { columnNameOf } from "./column-name.js";
import { columnsOfSelect } from "./duckdb-types.js";
import { translate, translateAnyCall, translateList } from "./expression.js";
import { renamed, rowsOf, within } from "./from.js";
import { placed, Refusal } from "./refusal.js";
import type { Column } from "./scope.js";
import { generatorIn } from "./select.js";
import { parseNamed } from "./syntax/expressions.js";
import { parseWhole } from "./syntax/queries.js";
import { withTables } from "./translate-query.js";
import { fieldsOf, typed } from "./typed.js";
import { containsKind, elementOf } from "./types.js";

/** As text, an interval would sort wrongly in the DataFrame's next step. */
function withoutInterval(column: Column): Column {
  if (!containsKind(column.type, "interval")) return column;
  throw new Refusal(
    "A DataFrame's column cannot be an interval. CAST it to INT or STRING, or use datediff or timestampdiff",
  );
}

export async function translateExpression(
  tokens: readonly Token[],
  resolver: NameResolver,
): Promise<ResolvedExpression> {
  const { query, frame } = resolver;
  const item = parseWhole(tokens, parseNamed);
  const operand = item.kind === "alias" ? item.operand : item;
  if (item.kind === "star" && item.except.length === 0) return resolver.star(item.qualifier.at(-1));
  const reference = item.kind === "name" ? resolver.termOf(item.parts) : undefined;
  if (reference) return reference;
  resolver.mayAggregate ||= operand.kind !== "name";

  const typedColumns = await query.once(frame, () =>
    columnsOfSelect(query, `SELECT * FROM ${subquery(frame)}`, tokens[0].source),
  );
  const all = frame.columns.map(({ name, qualifier }, at): Column => ({
    ...typedColumns[at],
    name,
    qualifier: qualifier === undefined ? undefined : [qualifier],
  }));
  const [visible, dropped] = [false, true].map((isHidden) =>
    all.filter((_, at) => !!frame.columns[at].isHidden === isHidden),
  );
  const [columns] = await withTables(query, undefined, (empty) => {
    const env = within(within(empty, dropped), visible);
    const call = generatorIn(item);
    try {
      if (item.kind === "star") return translateList([item], env) as Column[];
      if (!call) return [withoutInterval({ ...translate(item, env), name: columnNameOf(item) })];
      const rows = rowsOf(call.name, translateAnyCall(call, env));
      // DuckDB steps through equal calls of unnest together.
      const fields = fieldsOf({ sql: `unnest(${rows.sql})`, type: elementOf(rows.type) });
      return renamed(fields, { columnNames: item.kind === "alias" ? item.names : undefined }).map(withoutInterval);
    } catch (error) {
      throw placed(error, query.origin, item.token);
    }
  });
  const [{ sql, name }] = columns;
  return { sql, name, expansion: columns.length > 1 ? columns.map((column) => resolver.outputOf(column)) : undefined };
}

/** `from` is as a result reports it, so an untyped null appears as an integer, and is first cast to one. */
export function castValue(query: Query, sql: string, from: DataType, to: DataType): string {
  if (from.kind === "hugeint" || containsKind(to, "hugeint")) return `CAST(${sql} AS ${duckDbTypeOf(to)})`;
  try {
    return cast(typed(sql, from), to).sql;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    // DuckDB's own cast passes a null, and fails on any other value of such a type.
    if (containsKind(from, "int")) return `CAST(${sql} AS ${duckDbTypeOf(to)})`;
    throw new MillraceError(`${labelOf(query.origin)}: ${error.message}.`);
  }
}
