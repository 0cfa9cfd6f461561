// Translates an expression, and works out its type.
import type { Query } from "../query.js";
import { foldCase } from "../schema.js";
import { cast, widen } from "./cast.js";
import type { CallSite } from "./functions/definition.js";
import { checkKnown, kindOf, translateCall } from "./functions/index.js";
import { conditionOf, orderKey } from "./functions/logic.js";
import { parameterOf } from "./parameter.js";
import { placed, Refusal } from "./refusal.js";
import { type Column, findColumn, isNamed, isQualifiedBy, missingColumn, type Scope } from "./scope.js";
import { type Call, type Expression, nodesIn, type QueryTree, type SortKey, type WindowSpec } from "./syntax/tree.js";
import { fieldsOf, literalOf, typed, type Typed } from "./typed.js";
import { BOOLEAN, isMonths, VOID } from "./types.js";

/** A translated query: a SELECT, and the columns of its result, each with its name in that SELECT as `sql`. */
export interface Selection {
  readonly sql: string;
  readonly columns: readonly Column[];
}

export interface Environment {
  readonly query: Query;
  readonly database: string;
  readonly scope: Scope;
  /** Replaces `scope` inside an aggregate, where a name means a column before it means an alias. */
  readonly aggregateScope?: Scope | undefined;
  /** What `*` stands for. */
  readonly input?: readonly Column[];
  readonly windows?: ReadonlyMap<string, WindowSpec> | undefined;
  /** The calls of generators that have been turned into columns. */
  readonly generated?: ReadonlyMap<Expression, Typed>;
  subquery(tree: QueryTree, outer: Scope): Selection;
}

const TAKES_WITHIN_GROUP = /^(?:listagg|string_agg|percentile_cont|percentile_disc)$/;
const TAKES_IGNORE_NULLS = /^(?:(?:first|last)(?:_value)?|any_value|lag|lead|nth_value)$/;

export const hasAggregate = (tree: unknown): boolean =>
  [...nodesIn(tree, true)].some((node) => node.kind === "call" && !node.over && kindOf(node.name) === "aggregate");

function resolveName(parts: readonly string[], env: Environment): Typed {
  const [column, fields] = findColumn(env.scope, parts) ?? [];
  if (!column && /^current_(?:date|timestamp)$/i.test(parts.join()))
    return translateCall(parts[0].toLowerCase(), [], siteOf(env));
  if (!column) throw missingColumn(env.scope, parts);
  const start: Typed = { sql: column.sql, type: column.type, name: parts[parts.length - fields!.length - 1] };
  return fields!.reduce(
    (owner, name) => ({ ...translateCall(".", [owner, literalOf(name)], siteOf(env)), name }),
    start,
  );
}

/** The values of a list of expressions, in which each `*` stands for its columns. */
export function translateList(expressions: readonly Expression[], env: Environment): Typed[] {
  return expressions.flatMap((expression) => {
    if (expression.kind !== "star") return translate(expression, env);
    const { qualifier, except, token } = expression;
    const ofTable = (env.input ?? []).filter((column) => isQualifiedBy(column, qualifier));
    const columns =
      ofTable.length > 0 || qualifier.length === 0
        ? ofTable
        : fieldsOf(translate({ kind: "name", token, parts: qualifier }, env));
    const unknown = except.find((name) => !columns.some((column) => isNamed(column, name)));
    if (unknown) throw placed(missingColumn([columns], [unknown]), env.query.origin, token);
    if (columns.length === 0)
      throw placed(new Refusal("There are no columns for * to stand for"), env.query.origin, token);
    return columns.filter((column) => !except.some((name) => isNamed(column, name)));
  });
}

const sortKeys = (keys: readonly SortKey[], env: Environment): (Typed & { order: string })[] =>
  keys.map(({ expression, order }) => ({ ...translate(expression, env), order }));

function windowOf(over: WindowSpec | string, env: Environment): string {
  const spec = typeof over === "string" ? env.windows?.get(foldCase(over)) : over;
  if (!spec) throw new Refusal(`There is no window ${over as string}. Define it with WINDOW ${over as string} AS (…)`);
  const partition = translateList(spec.partitionBy, env).map(({ sql }) => sql);
  const order = sortKeys(spec.orderBy, env).map((key) => `${orderKey(key)} ${key.order}`);
  const bounds = spec.frame?.bounds.map(({ offset, words }) => {
    if (!offset) return words;
    const { sql, type } = translate(offset, env);
    return `${type.kind === "interval" ? `to_${isMonths(type) ? "months" : "microseconds"}(${sql})` : sql} ${words}`;
  });
  const clauses = [
    partition.length > 0 && `PARTITION BY ${partition.join(", ")}`,
    order.length > 0 && `ORDER BY ${order.join(", ")}`,
    bounds && `${spec.frame!.unit} BETWEEN ${bounds.join(" AND ")}`,
  ];
  return ` OVER (${clauses.filter(Boolean).join(" ")})`;
}

function siteOf(env: Environment, call?: Call): CallSite {
  const filter = call?.filter && conditionOf(translate(call.filter, env));
  const over = call?.over ? windowOf(call.over, env) : "";
  return {
    database: env.database,
    isWindow: over !== "",
    ignoresNulls: call?.ignoresNulls,
    withinGroup: call?.withinGroup && sortKeys(call.withinGroup, env),
    aggregate(name, args, only) {
      const conditions = [filter, only].filter(Boolean).join(" AND ");
      return `${name}(${call?.isDistinct ? "DISTINCT " : ""}${args})${conditions && ` FILTER (WHERE ${conditions})`}${over}`;
    },
  };
}

function checkClauses({ name, isDistinct, filter, over, withinGroup, ignoresNulls }: Call): void {
  checkKnown(name);
  const kind = kindOf(name);
  const refused = Object.entries({
    DISTINCT: isDistinct && (kind !== "aggregate" || over),
    "a frame": typeof over === "object" && over.frame && /^(?:lag|lead)$/.test(name),
    FILTER: filter && kind !== "aggregate",
    OVER: over && kind !== "aggregate" && kind !== "window",
    "WITHIN GROUP": withinGroup && !TAKES_WITHIN_GROUP.test(name),
    "IGNORE NULLS": ignoresNulls && !TAKES_IGNORE_NULLS.test(name),
  }).find(([, isRefused]) => isRefused);
  if (refused) throw new Refusal(`${name} does not take ${refused[0]}`);
  if (kind === "window" && !(typeof over === "string" || over?.orderBy.length))
    throw new Refusal(`${name} needs OVER (ORDER BY …)`);
}

/** Unlike `translate`, this takes a generator too, whose result is the array of its rows. */
export function translateAnyCall(call: Call, outer: Environment): Typed {
  try {
    checkClauses(call);
    const isAggregate = kindOf(call.name) === "aggregate" && !call.over;
    const env = isAggregate ? { ...outer, scope: outer.aggregateScope ?? outer.scope } : outer;
    const args = translateList(call.args, env);
    // An array that is given as a parameter is the list after IN.
    const isList = call.name === "in" && call.args.length === 2 && call.args[1].kind === "parameter" && args[1].items;
    const { sql, type, items, name } = translateCall(
      call.name,
      isList ? [args[0], ...args[1].items!] : args,
      siteOf(env, call),
    );
    return { sql, type, items, name: call.name === "." || call.name === "[]" ? name : undefined };
  } catch (error) {
    throw placed(error, outer.query.origin, call.token);
  }
}

function translateInQuery(operands: readonly Typed[], { sql, columns }: Selection): Typed {
  if (operands.length !== columns.length)
    throw new Refusal(`The subquery after IN must have ${operands.length} columns, but has ${columns.length}`);
  const pairs = operands.map((operand, at) => widen([operand, columns[at]]));
  if (pairs.length === 1) return typed(`${pairs[0][0].sql} IN (SELECT ${pairs[0][1].sql} FROM (${sql}))`, BOOLEAN);
  // In DuckDB one null makes the comparison of two rows null, even if another column differs.
  const anyRow = (test: string): string =>
    `EXISTS (SELECT 1 FROM (${sql}) WHERE (${pairs.map(([left, right]) => `${left.sql} = ${right.sql}`).join(" AND ")}) ${test})`;
  return typed(`CASE WHEN ${anyRow("")} THEN true WHEN NOT ${anyRow("IS NULL")} THEN false END`, BOOLEAN);
}

function translateNode(expression: Expression, env: Environment): Typed {
  switch (expression.kind) {
    case "literal":
      return expression.literal;
    case "parameter":
      return parameterOf(env.query, expression.value);
    case "name":
      return resolveName(expression.parts, env);
    case "alias":
      return { ...translate(expression.operand, env), name: expression.names[0] };
    case "cast": {
      const { sql, type, value } = cast(translate(expression.operand, env), expression.type, expression.isTry);
      // A number that has been cast is no literal, so all the digits of its type count in arithmetic.
      return { sql, type, value: typeof value === "number" ? undefined : value };
    }
    case "star":
      throw new Refusal("* stands for columns, so it cannot be used as one value");
    case "lambda": {
      const { variables, body } = expression;
      const apply = (...args: Typed[]): Typed =>
        translate(body, { ...env, scope: [args.map((arg, at) => ({ ...arg, name: variables[at] })), ...env.scope] });
      return { sql: "", type: VOID, lambda: { arity: variables.length, apply } };
    }
    case "subquery": {
      const { sql, columns } = env.subquery(expression.query, env.scope);
      if (columns.length > 1)
        throw new Refusal(`A subquery that is used as a value must have one column, but has ${columns.length}`);
      return { sql: `(SELECT * FROM (${sql}))`, type: columns[0].type };
    }
    case "exists":
      return typed(`EXISTS (SELECT * FROM (${env.subquery(expression.query, env.scope).sql}))`, BOOLEAN);
    case "inQuery":
      return translateInQuery(translateList(expression.operands, env), env.subquery(expression.query, env.scope));
    case "call":
      if (kindOf(expression.name) !== "generator") return translateAnyCall(expression, env);
      throw new Refusal(
        `${expression.name} makes rows, so it must be a whole column of a SELECT, or follow LATERAL VIEW`,
      );
  }
}

export function translate(expression: Expression, env: Environment): Typed {
  try {
    return env.generated?.get(expression) ?? translateNode(expression, env);
  } catch (error) {
    throw placed(error, env.query.origin, expression.token);
  }
}
