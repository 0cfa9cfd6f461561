// Translates one SELECT, with its grouping and its order.
import { columnNameOf } from "./column-name.js";
import {
  type Environment,
  hasAggregate,
  type Selection,
  translate,
  translateAnyCall,
  translateList,
} from "./expression.js";
import {
  asInput,
  generate,
  type Input,
  NO_INPUT,
  type QueryEnvironment,
  selection,
  translateFrom,
  within,
} from "./from.js";
import { kindOf } from "./functions/index.js";
import { conditionOf, orderKey } from "./functions/logic.js";
import { placed, Refusal } from "./refusal.js";
import type { Column } from "./scope.js";
import { type Call, type Expression, nodesIn, type Select, type SortKey } from "./syntax/tree.js";
import type { Typed } from "./typed.js";

interface Output extends Column {
  readonly isAggregate: boolean;
}

/** The call, if a select item is a generator. `window` is not one here, since it has a single value. */
export function generatorIn(item: Expression): Call | undefined {
  const call = item.kind === "alias" ? item.operand : item;
  return call.kind === "call" && call.name !== "window" && kindOf(call.name) === "generator" ? call : undefined;
}

function conditionIn(clause: string, expression: Expression | undefined, env: Environment): string {
  try {
    return expression ? ` ${clause} ${conditionOf(translate(expression, env))}` : "";
  } catch (error) {
    throw placed(error, env.query.origin, expression!.token);
  }
}

/** In GROUP BY and ORDER BY, an integer is the position of a column. */
function keyOf(expression: Expression, outputs: readonly Column[], env: Environment): Typed {
  if (expression.kind !== "literal" || expression.literal.type.kind !== "int") return translate(expression, env);
  const output = outputs[Number(expression.literal.value) - 1];
  if (output) return output;
  throw placed(
    new Refusal(`There is no column ${expression.text}, as the SELECT has ${outputs.length}`),
    env.query.origin,
    expression.token,
  );
}

const isAll = ({ kind, token }: Expression): boolean => kind === "name" && token.text.toUpperCase() === "ALL";

export function orderClause(
  keys: readonly SortKey[] | undefined,
  outputs: readonly Column[],
  env: Environment,
): string {
  const terms = keys?.flatMap(({ expression, order }) => {
    return (isAll(expression) ? outputs : [keyOf(expression, outputs, env)]).map((key) => {
      // By position, so that a random column is not computed again.
      const at = outputs.findIndex(({ sql }) => sql === orderKey(key));
      return `${at >= 0 ? at + 1 : key.value === undefined ? orderKey(key) : "NULL::INTEGER"} ${order}`;
    });
  });
  return terms ? ` ORDER BY ${terms.join(", ")}` : "";
}

/** After DISTINCT, a column that was not selected has no one value, and DuckDB would pick any. */
function checkSortsByOutputs(keys: readonly SortKey[], outputs: readonly Column[], env: Environment): void {
  for (const { expression } of keys.filter((key) => !isAll(key.expression) && !hasAggregate(key))) {
    const rest = outputs.reduce((sql, output) => sql.replaceAll(output.sql, ""), keyOf(expression, outputs, env).sql);
    if (env.input?.some(({ sql }) => rest.includes(sql)))
      throw new Refusal("After SELECT DISTINCT, ORDER BY can use only the selected columns");
  }
}

/** Spark aggregates first, and then runs the generators, so the aggregates go in a subquery. */
function withAggregatesFirst(select: Select): Select {
  const { token } = select;
  const inner: Expression[] = [];
  function hoisted(operand: Expression): Expression {
    if (operand.kind === "literal") return operand;
    const names = [`aggregated ${inner.length}`];
    inner.push({ kind: "alias", token, operand, names });
    return { kind: "name", token, parts: names };
  }
  const items = select.items.map((item): Expression => {
    const call = generatorIn(item);
    if (!call)
      return {
        kind: "alias",
        token,
        operand: hoisted(item.kind === "alias" ? item.operand : item),
        names: [columnNameOf(item)],
      };
    const operand = { ...call, args: call.args.map(hoisted) };
    return item.kind === "alias" ? { ...item, operand } : operand;
  });
  const query = { kind: "query", token, body: { ...select, isDistinct: false, items: inner } } as const;
  return {
    kind: "select",
    token,
    isDistinct: select.isDistinct ?? false,
    items,
    from: { kind: "derived", token, query, isLateral: false },
  };
}

/** Adds the columns of the select list's generators to the input, and the column `window` for a time window. */
function withGenerated(
  select: Select,
  source: Input,
  where: string,
  env: QueryEnvironment,
): { input: Input; generated: Map<Expression, Column[]>; count: number } {
  const windows = [...nodesIn([select.items, select.groupBy, select.having], true)].filter(
    (node): node is Call => node.kind === "call" && node.name === "window",
  );
  const items = [...select.items.filter(generatorIn), ...windows.slice(0, 1)];
  if (items.length === 0)
    return { input: { ...source, sql: source.sql + where }, generated: new Map(), count: source.columns.length };
  const sqlOf = (call: Call): string => translateAnyCall(call, within(env, source.columns)).sql;
  if (new Set(windows.map(sqlOf)).size > 1) throw new Refusal("A SELECT can have only one time window");
  let input = where
    ? asInput(selection([...source.columns, { ...NO_COLUMN }], `FROM ${source.sql}${where}`), env)
    : source;
  input = { ...input, columns: input.columns.slice(0, source.columns.length) };
  const spans = items.map((item) => {
    const start = input.columns.length;
    const columnNames = item.kind === "alias" ? item.names : undefined;
    const earlier = input.columns.map((column, at) => ({
      ...column,
      isHidden: column.isHidden || at >= source.columns.length,
    }));
    input = generate({ ...input, columns: earlier }, generatorIn(item) ?? (item as Call), { columnNames }, env);
    return [start, input.columns.length];
  });
  const generated = new Map(
    items.map((item, at) => [
      item,
      input.columns.slice(...spans[at]).map((column) => ({ ...column, isHidden: false })),
    ]),
  );
  for (const window of windows) generated.set(window, generated.get(windows[0])!);
  return { input, generated, count: source.columns.length };
}

/** A SELECT needs a column, even if its input has none. */
const NO_COLUMN: Column = { sql: "true", type: { kind: "boolean" }, name: "" };

export function translateSelect(
  select: Select,
  orderBy: readonly SortKey[] | undefined,
  outer: QueryEnvironment,
): Selection {
  const { items, groupBy, having, isDistinct, windows } = select;
  if (items.some(generatorIn) && (groupBy || hasAggregate(items)))
    return translateSelect(withAggregatesFirst(select), orderBy, outer);
  const source = select.from ? translateFrom(select.from, outer) : NO_INPUT;
  const where = conditionIn("WHERE", select.where, within(outer, source.columns));
  const { input, generated, count } = withGenerated(select, source, where, outer);
  const columns = input.columns.slice(0, count);
  const timeWindows = [...generated]
    .filter(([item]) => !generatorIn(item))
    .map(([call, [column]]) => [call, column] as const);
  const rows = [timeWindows.slice(0, 1).map(([, column]) => column), columns];
  const env: Environment = { ...outer, input: columns, windows, generated: new Map(timeWindows) };

  const outputs: Output[] = [];
  // A later column may use the alias of an earlier one.
  const aliases: Column[] = [];
  const byInput = (): Environment => ({ ...env, scope: [...rows, aliases, ...outer.scope] });
  for (const item of items) {
    if (item.kind === "alias" && item.names.length > 1 && !generatorIn(item))
      throw new Refusal("Only a generator can have several aliases");
    const values = (generatorIn(item) && generated.get(item)) || translateList([item], byInput());
    const isAggregate =
      hasAggregate(item) ||
      (values[0] && outputs.some((output) => output.isAggregate && values[0].sql.includes(output.sql)));
    const named = values.map(({ sql, type, name }) => ({
      sql,
      type,
      isAggregate,
      name: (item.kind === "call" && /^(?:\[\]|\.)$/.test(item.name) ? undefined : name) ?? columnNameOf(item),
    }));
    outputs.push(...named);
    if (item.kind === "alias") aliases.push(...named);
  }

  const sets =
    groupBy === "all"
      ? [outputs.filter(({ isAggregate }) => !isAggregate)]
      : groupBy?.map((set) => set.map((key) => keyOf(key, outputs, byInput())));
  const lists = sets?.map(
    (keys) =>
      `(${keys.map(({ sql, type }) => (/^'|^NULL$/.test(sql) ? `CAST(${sql} AS ${type.kind === "string" ? "VARCHAR" : "INTEGER"})` : sql)).join(", ")})`,
  );
  const grouping = lists ? ` GROUP BY GROUPING SETS (${lists.join(", ")})` : "";
  if (isDistinct) checkSortsByOutputs(orderBy ?? [], outputs, { ...env, scope: [outputs, ...rows, ...outer.scope] });
  const keys = columns.filter((column) => sets?.flat().some(({ sql }) => sql === column.sql));
  const byOutput = (...first: Column[][]): Environment => ({
    ...env,
    scope: [...first, outputs, ...rows, ...outer.scope],
    aggregateScope: byInput().scope,
  });
  const clauses = `FROM ${input.sql}${grouping}${conditionIn("HAVING", having, byOutput(keys))}${orderClause(orderBy, outputs, byOutput())}`;
  return selection(outputs, clauses, isDistinct ? "SELECT DISTINCT" : "SELECT");
}
