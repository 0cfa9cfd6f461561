// The operations on one frame.
import { hidden, passedOn, sameName, selectFrame, subquery, trimmed, visibleColumns, visibleOutputs } from "./frame.js";
import type { Frame, Output } from "./frame.js";
import type { Expression, Names } from "./names.js";

export type FrameTransformation = (names: Names) => Frame | Promise<Frame>;

const followedBy = (frame: Frame, clause: string): Frame => ({
  ...frame,
  sql: `SELECT * FROM ${subquery(frame)} ${clause}`,
});

/**
 * Keeps dropped columns as hidden ones, because Spark can filter and sort by a column that the last `select` left out.
 */
function projected(frame: Frame, outputs: readonly Output[]): Frame {
  const leftOut = visibleOutputs(frame).filter(({ id }) => !outputs.some((output) => output.id === id));
  return selectFrame([...outputs, ...leftOut.map(hidden)], subquery(frame));
}

export async function select(names: Names, expressions: readonly Expression[]): Promise<Frame> {
  const outputs = await names.outputsOf(expressions);
  return names.mayAggregate ? selectFrame(outputs, subquery(names.frame)) : projected(names.frame, outputs);
}

export async function withColumn(names: Names, name: string, expression: Expression): Promise<Frame> {
  const added = names.outputOf({ name, sql: (await expression(names)).sql });
  const outputs = visibleOutputs(names.frame).map((output) => (sameName(output.name, name) ? added : output));
  return selectFrame(outputs.includes(added) ? outputs : [...outputs, added], subquery(names.frame));
}

export function renamed(names: Names, nameOf: (name: string, index: number) => string): Frame {
  const outputs = visibleOutputs(names.frame).map((output, index) => {
    const name = nameOf(output.name, index);
    return name === output.name ? output : names.outputOf({ name, sql: output.sql });
  });
  return selectFrame(outputs, subquery(names.frame));
}

/** As in Spark, a name that no column has is ignored. */
export async function drop(names: Names, unwanted: readonly (string | Expression)[]): Promise<Frame> {
  let kept = visibleOutputs(names.frame);
  for (const column of unwanted) {
    const sql = typeof column === "string" ? undefined : (await column(names)).sql;
    kept = kept.filter((output) => (typeof column === "string" ? !sameName(output.name, column) : output.sql !== sql));
  }
  if (kept.length === 0) throw names.error("This leaves no columns. Keep at least one.");
  return projected(names.frame, kept);
}

export function aliased({ frame }: Names, qualifier: string): Frame {
  const { sql, columns } = trimmed(frame);
  return { sql, columns: columns.map((column) => ({ ...column, qualifier })) };
}

export async function filter(names: Names, condition: Expression): Promise<Frame> {
  return followedBy(names.frame, `WHERE ${(await condition(names)).sql}`);
}

/** DuckDB keeps a subquery's order through a later projection, filter or limit. */
export async function orderBy(names: Names, keys: readonly Expression[]): Promise<Frame> {
  const terms = await Promise.all(keys.map(async (key) => key(names)));
  // DuckDB cannot sort by a bare parameter, so one is wrapped in a list.
  const list = terms.map(({ sql, order = "" }) => `${sql.startsWith("$") ? `[${sql}]` : sql} ${order}`);
  return followedBy(names.frame, `ORDER BY ${list.join(", ")}`);
}

export function limit({ frame }: Names, count: number): Frame {
  return followedBy(frame, `LIMIT ${count}`);
}

/** Without keys, whole rows are compared. */
export async function distinct(names: Names, keys: readonly Expression[]): Promise<Frame> {
  const frame = trimmed(names.frame);
  const outputs = await names.within(frame).outputsOf(keys);
  const on = outputs.length > 0 ? `ON (${outputs.map(({ sql }) => sql).join(", ")})` : "";
  return { ...frame, sql: `SELECT DISTINCT ${on} * FROM ${subquery(frame)}` };
}

export async function aggregate(
  names: Names,
  keys: readonly Expression[],
  values: readonly Expression[],
): Promise<Frame> {
  const groups = await names.outputsOf(keys);
  const clause = `GROUP BY ${groups.map((_, index) => index + 1).join(", ") || "()"}`;
  return selectFrame([...groups, ...(await names.outputsOf(values))], `${subquery(names.frame)} ${clause}`);
}

const NUMERIC_KINDS = ["tinyint", "smallint", "int", "bigint", "hugeint", "float", "double", "decimal"];

/** What `groupBy(…).sum()` sums when it is given no columns. */
export async function numericColumns({ query, frame }: Names): Promise<Expression[]> {
  const schema = await query.describe(frame.sql);
  return visibleColumns(frame)
    .filter((column) => NUMERIC_KINDS.includes(schema[frame.columns.indexOf(column)].type.kind))
    .map((column) => () => passedOn(column));
}
