// Translates a query of the Spark dialect to DuckDB's SQL.
import type { Query } from "../query.js";
import { quoteIdentifier } from "../quote.js";
import type { Namespace } from "../text/namespace.js";
import { TableSources } from "../text/table-sources.js";
import type { Token } from "../text/tokens.js";
import { cast } from "./cast.js";
import { columnsOfSelect } from "./duckdb-types.js";
import { type Selection, translate, translateList } from "./expression.js";
import { asInput, type QueryEnvironment, renamed, selection, within } from "./from.js";
import { asResult, withIntervalRestored } from "./interval-columns.js";
import { parseChecked } from "./references.js";
import { placed, Refusal } from "./refusal.js";
import { isNamed, type Scope } from "./scope.js";
import { orderClause, translateSelect } from "./select.js";
import type { Expression, From, QueryBody, QueryTree } from "./syntax/tree.js";
import type { Typed } from "./typed.js";
import { commonType, isIntegral } from "./types.js";

type TableNode = From & { readonly kind: "table" };

/** Thrown when a table's columns are needed. Translation is synchronous, so it starts again once they are known. */
class UnknownTable extends Error {
  constructor(readonly table: TableNode) {
    super();
  }
}

/** Casts each column of the rows to its common type. */
function aligned(rows: readonly (readonly Typed[])[], what: string): Typed[][] {
  if (rows.some(({ length }) => length !== rows[0].length))
    throw new Refusal(`${what} must all have the same number of columns`);
  const types = rows[0].map((_, at) => commonType(rows.map((row) => row[at].type)));
  return rows.map((row) => row.map((cell, at) => cast(cell, types[at])));
}

function translateBody(body: QueryBody, env: QueryEnvironment): Selection {
  if (body.kind === "query") return env.subquery(body, env.scope);
  if (body.kind === "select") return translateSelect(body, undefined, env);
  if (body.kind === "values") {
    const rows = aligned(
      body.rows.map((row) => translateList(row, env)),
      "The rows of VALUES",
    );
    const columns = rows[0].map(({ type }, at) => ({ sql: `col${at}`, type, name: `col${at + 1}` }));
    return selection(
      columns,
      `FROM (VALUES ${rows.map((row) => `(${row.map(({ sql }) => sql).join(", ")})`).join(", ")})`,
    );
  }
  const sides = body.sides.map((side) => asInput(translateBody(side, env), env));
  const names = sides[0].columns.map(({ name }) => name);
  const selects = aligned(
    sides.map(({ columns }) => columns),
    `The queries of ${body.operator}`,
  ).map((row, side) =>
    selection(
      row.map(({ sql, type }, at) => ({ sql, type, name: names[at] })),
      `FROM ${sides[side].sql}`,
    ),
  );
  return { sql: selects.map(({ sql }) => `(${sql})`).join(` ${body.operator} `), columns: selects[0].columns };
}

function countIn(clause: string, expression: Expression | undefined, env: QueryEnvironment): string {
  if (!expression) return "";
  const { sql, type } = translate(expression, env);
  if (isIntegral(type)) return ` ${clause} ${sql}`;
  throw placed(new Refusal(`${clause} needs an integer`), env.query.origin, expression.token);
}

function translateTree({ ctes = [], body, orderBy, limit, offset }: QueryTree, outer: QueryEnvironment): Selection {
  let env = outer;
  const definitions = ctes.map((cte) => {
    const { sql, columns } = env.subquery(cte.query, env.scope);
    const [name, { table }] = [env.newAlias(), env];
    const rows = { sql: `SELECT * FROM ${name}`, columns: renamed(columns, cte), qualifier: [cte.alias] };
    const isCte = ({ parts, written }: TableNode): boolean =>
      parts.length === 1 && written[0].kind !== "string" && isNamed({ name: cte.alias }, parts[0]);
    env = environmentOf({ ...env, table: (from) => (isCte(from) ? rows : table(from)) });
    return `${name} AS (${sql})`;
  });
  const sorted = ({ sql, columns }: ReturnType<typeof asInput>): Selection =>
    selection(columns, `FROM ${sql}${orderClause(orderBy, columns, within(env, columns))}`);
  const { sql, columns } =
    body.kind === "select" ? translateSelect(body, orderBy, env) : sorted(asInput(translateBody(body, env), env));
  return {
    sql: `${definitions.length > 0 ? `WITH ${definitions.join(", ")} ` : ""}${sql}${countIn("LIMIT", limit, env)}${countIn("OFFSET", offset, env)}`,
    columns,
  };
}

function environmentOf(base: Omit<QueryEnvironment, "subquery">): QueryEnvironment {
  const env: QueryEnvironment = {
    ...base,
    subquery(tree: QueryTree, scope: Scope): Selection {
      try {
        return translateTree(tree, { ...env, scope });
      } catch (error) {
        throw placed(error, env.query.origin, tree.token);
      }
    },
  };
  return env;
}

/** Calls `use` with an environment in which the tables of `namespace` can be read, and returns its result and their CTEs. */
export async function withTables<Result>(
  query: Query,
  namespace: Namespace | undefined,
  use: (env: QueryEnvironment) => Result,
): Promise<[Result, withClause: string]> {
  const sources = namespace && new TableSources(query, namespace);
  const known = new Map<TableNode, ReturnType<QueryEnvironment["table"]>>();
  for (;;) {
    let aliases = 0;
    const table = (from: TableNode): ReturnType<QueryEnvironment["table"]> => {
      if (known.has(from)) return known.get(from)!;
      throw sources ? new UnknownTable(from) : new Refusal("An expression cannot read a table. Use sc.sql");
    };
    try {
      const env = environmentOf({
        query,
        database: namespace?.database ?? "default",
        scope: [],
        table,
        newAlias: () => `_t${aliases++}`,
      });
      return [use(env), sources?.withClause ?? ""];
    } catch (error) {
      if (!(error instanceof UnknownTable)) throw error;
      const { parts, written } = error.table;
      const { name, alias, relation } = await sources!.add(parts, written);
      const columns = await columnsOfSelect(query, await query.sqlOf(relation), written[0].source);
      const qualifier = [parts.length > 1 ? parts[0] : namespace!.database, alias];
      known.set(error.table, {
        ...selection(
          columns.map((column) => withIntervalRestored(query, column)),
          `FROM ${name}`,
        ),
        qualifier,
      });
    }
  }
}

export async function translateQuery(query: Query, tokens: readonly Token[], namespace: Namespace): Promise<string> {
  const tree = parseChecked(query, tokens);
  const [select, withClause] = await withTables(query, namespace, (env) => {
    const { sql, columns } = asInput(env.subquery(tree, []), env);
    try {
      return `SELECT ${columns
        .map((column) => asResult(query, column))
        .map((column) => `${column.sql} AS ${quoteIdentifier(column.name.replaceAll("\0", " ") || "_")}`)
        .join(", ")} FROM ${sql}`;
    } catch (error) {
      throw placed(error, query.origin, tree.token);
    }
  });
  return `${withClause}SELECT * FROM (${select})`;
}
