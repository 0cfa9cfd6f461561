// Translates what follows FROM: tables, joins and generators.
import { quoteIdentifier } from "../quote.js";
import { foldCase } from "../schema.js";
import { cast } from "./cast.js";
import { columnNameOf } from "./column-name.js";
import { type Environment, type Selection, translate, translateAnyCall, translateList } from "./expression.js";
import { translateCall, checkKnown, kindOf } from "./functions/index.js";
import { conditionOf } from "./functions/logic.js";
import { placed, Refusal } from "./refusal.js";
import { type Column, findColumn, isNamed, missingColumn } from "./scope.js";
import { call as callOf } from "./syntax/expressions.js";
import { selectAll } from "./syntax/queries.js";
import {
  type Call,
  type Expression,
  type From,
  type Join,
  nodesIn,
  type Pivot,
  type TableAlias,
} from "./syntax/tree.js";
import { fieldsOf, reusing, type Typed } from "./typed.js";
import { BIGINT, elementOf } from "./types.js";

/** SQL that can follow FROM, and the columns that it provides. */
export interface Input {
  readonly sql: string;
  readonly columns: readonly Column[];
}

export interface QueryEnvironment extends Environment {
  /** The rows of a table, a view or a CTE. */
  table(from: From & { readonly kind: "table" }): Selection & { readonly qualifier: readonly string[] };
  /** A name for a subquery, unique in this query. */
  newAlias(): string;
}

export const NO_INPUT: Input = { sql: "(SELECT 1)", columns: [] };

/** `SELECT items rest`. DuckDB's errors show these names, so they are the user's where that is possible. */
export function selection(items: readonly Column[], rest: string, keyword = "SELECT"): Selection {
  const used = new Set<string>();
  const columns = items.map((item, at) => {
    const name =
      item.name === "" || item.name.includes("\0") || used.has(foldCase(item.name)) ? `column ${at + 1}` : item.name;
    used.add(foldCase(name));
    return {
      sql: quoteIdentifier(name),
      type: item.type,
      name: item.name,
      qualifier: item.qualifier,
      isHidden: item.isHidden,
    };
  });
  return {
    sql: `${keyword} ${items.map(({ sql }, at) => `${sql} AS ${columns[at].sql}`).join(", ")} ${rest}`,
    columns,
  };
}

export function asInput({ sql, columns }: Selection, env: QueryEnvironment): Input {
  const alias = env.newAlias();
  return {
    sql: `(${sql}) AS ${alias}`,
    columns: columns.map((column) => ({ ...column, sql: `${alias}.${column.sql}` })),
  };
}

export function renamed(
  columns: readonly Column[],
  { alias, columnNames }: TableAlias,
  qualifier?: readonly string[],
): Column[] {
  if (columnNames && columnNames.length !== columns.length) {
    throw new Refusal(
      `There are ${columnNames.length} names, ${columnNames.join(", ")}, for ${columns.length} columns`,
    );
  }
  return columns.map((column, at) => ({
    ...column,
    name: columnNames?.[at] ?? column.name,
    qualifier: alias === undefined ? qualifier : [alias],
  }));
}

export const within = <Env extends Environment>(env: Env, columns: readonly Column[]): Env => ({
  ...env,
  scope: [columns, ...env.scope],
  input: columns,
});

/** An outer generator makes one row of nulls in place of none. */
export const rowsOf = (name: string, { sql, type }: Typed): Typed => ({
  sql: name.endsWith("_outer") ? reusing(sql, (rows) => `if(len(${rows}) > 0, ${rows}, [NULL])`) : sql,
  type,
});

/** Repeats each row of the input for each row that a generator makes of it. The new columns are `added`. */
export function generate(
  input: Input,
  call: Call,
  names: TableAlias,
  env: QueryEnvironment,
): Input & { readonly added: Column[] } {
  checkKnown(call.name);
  if (kindOf(call.name) !== "generator")
    throw new Refusal(`${call.name} makes no rows. Use a function such as explode`);
  const rows = rowsOf(call.name, translateAnyCall(call, within(env, input.columns)));
  const row: Column = { sql: `unnest(${rows.sql})`, type: elementOf(rows.type), name: "generated" };
  const { sql, columns } = asInput(selection([...input.columns, row], `FROM ${input.sql}`), env);
  const added = renamed(fieldsOf(columns.at(-1)!), names);
  return { sql, columns: [...columns.slice(0, -1), ...added], added };
}

function range(from: From & { readonly kind: "function" }, env: QueryEnvironment): Input {
  const bounds = translateList(from.call.args, env).map((bound) => cast(bound, BIGINT).sql);
  // A fourth argument is Spark's number of partitions.
  const { sql, columns } = asInput(
    selection([{ sql: "range", type: BIGINT, name: "id" }], `FROM range(${bounds.slice(0, 3).join(", ")})`),
    env,
  );
  return { sql, columns: renamed(columns, from) };
}

function join({ type, using, on, ...sides }: Join, env: QueryEnvironment): Input {
  const left = translateFrom(sides.left, env);
  const isLateral = sides.right.kind === "function" || (sides.right.kind === "derived" && sides.right.isLateral);
  const right = translateFrom(sides.right, isLateral ? within(env, left.columns) : env);
  const visible = left.columns.filter(({ isHidden }) => !isHidden).map(({ name }) => name);
  const names = using === "natural" ? visible.filter((name) => findColumn([right.columns], [name])) : (using ?? []);
  const pairs = names.map((name) =>
    [left, right].map(({ columns }) => {
      const found = findColumn([columns], [name]);
      if (found) return found[0];
      throw missingColumn([columns], [name]);
    }),
  );
  const operate = (name: string, args: Typed[]): Typed =>
    translateCall(name, args, { database: env.database, aggregate: () => "" });
  const both = [...left.columns, ...right.columns];
  const tests = on ? [conditionOf(translate(on, within(env, both)))] : pairs.map((pair) => operate("=", pair).sql);
  const sql = `(${left.sql} ${type} JOIN ${right.sql} ON ${tests.join(" AND ") || "true"})`;
  const keys = pairs.map(([a, b]): Column => ({
    ...(type === "FULL" ? operate("coalesce", [a, b]) : type === "RIGHT" ? b : a),
    name: a.name,
    qualifier: undefined,
  }));
  const kept = type === "SEMI" || type === "ANTI" ? left.columns : both;
  return {
    sql,
    columns: [
      ...keys,
      ...kept.map((column) => (pairs.flat().includes(column) ? { ...column, isHidden: true } : column)),
    ],
  };
}

/** A pivot groups by the columns that it does not mention, and has one filtered aggregate for each value. */
function pivot({ token, input, aggregates, column, values }: Pivot, env: QueryEnvironment): Input {
  const mentioned = [...nodesIn([aggregates, column])].flatMap((node) =>
    node.kind === "name" ? node.parts.slice(-1) : [],
  );
  const keys = translateFrom(input, env)
    .columns.filter((each) => !each.isHidden && !mentioned.some((name) => isNamed(each, name)))
    .map(({ name }): Expression => ({ kind: "name", token, parts: [name] }));
  const bare = (expression: Expression): Expression => (expression.kind === "alias" ? expression.operand : expression);
  const cells = values.flatMap((value) =>
    aggregates.map((aggregate): Expression => {
      const call = bare(aggregate);
      if (call.kind !== "call" || kindOf(call.name) !== "aggregate" || call.filter)
        throw new Refusal("PIVOT takes plain aggregates, such as sum(price)");
      const test = callOf(token, "<=>", column, bare(value));
      const name = [value, ...(aggregates.length > 1 ? [aggregate] : [])].map((each) => columnNameOf(each)).join("_");
      return {
        kind: "alias",
        token,
        names: [name],
        operand: callOf(token, "when", callOf(token, "bool_or", test), { ...call, filter: test }),
      };
    }),
  );
  const body = { ...selectAll(token, input), items: [...keys, ...cells], groupBy: [keys] };
  return asInput(env.subquery({ kind: "query", token, body }, env.scope), env);
}

function translateNode(from: From, env: QueryEnvironment): Input {
  switch (from.kind) {
    case "table": {
      const table = env.table(from);
      const { sql, columns } = asInput(table, env);
      return { sql, columns: renamed(columns, from, table.qualifier) };
    }
    case "derived": {
      const { sql, columns } = asInput(env.subquery(from.query, env.scope), env);
      return { sql, columns: renamed(columns, from) };
    }
    case "function":
      return from.call.name === "range" ? range(from, env) : generate(NO_INPUT, from.call, from, env);
    case "lateralView":
      return generate(from.input ? translateFrom(from.input, env) : NO_INPUT, from.call, from, env);
    case "join":
      return join(from, env);
    case "pivot":
      return pivot(from, env);
  }
}

export function translateFrom(from: From, env: QueryEnvironment): Input {
  try {
    return translateNode(from, env);
  } catch (error) {
    throw placed(error, env.query.origin, from.token);
  }
}
