// The operations on one frame.
import {
  fileOutputs,
  hidden,
  passThrough,
  sameName,
  selectFrame,
  subquery,
  withOnlyFileHidden,
  withoutHidden,
  visibleColumns,
  visibleOutputs,
} from "./frame.js";
import type { SqlFrame, SelectItem } from "./frame.js";
import type { Expression, NameResolver } from "./name-resolver.js";

export type FrameTransformation = (resolver: NameResolver) => SqlFrame | Promise<SqlFrame>;

const followedBy = (frame: SqlFrame, clause: string): SqlFrame => ({
  ...frame,
  sql: `SELECT * FROM ${subquery(frame)} ${clause}`,
});

/**
 * Keeps dropped columns as hidden ones, because Spark can filter and sort by a column that the last `select` left out.
 */
function projected(frame: SqlFrame, outputs: readonly SelectItem[]): SqlFrame {
  const leftOut = visibleOutputs(frame).filter(({ id }) => !outputs.some((output) => output.id === id));
  return selectFrame([...outputs, ...leftOut.map(hidden), ...fileOutputs(frame)], subquery(frame));
}

export async function select(resolver: NameResolver, expressions: readonly Expression[]): Promise<SqlFrame> {
  const outputs = await resolver.outputsOf(expressions);
  const { frame, mayAggregate, keepsFile } = resolver;
  if (!mayAggregate) return projected(frame, outputs);
  return selectFrame([...outputs, ...(keepsFile ? fileOutputs(frame) : [])], subquery(frame));
}

export async function withColumn(resolver: NameResolver, name: string, expression: Expression): Promise<SqlFrame> {
  const added = resolver.outputOf({ name, sql: (await expression(resolver)).sql });
  const outputs = visibleOutputs(resolver.frame).map((output) => (sameName(output.name, name) ? added : output));
  if (!outputs.includes(added)) outputs.push(added);
  return selectFrame([...outputs, ...fileOutputs(resolver.frame)], subquery(resolver.frame));
}

export function renamed(resolver: NameResolver, nameOf: (name: string, index: number) => string): SqlFrame {
  const outputs = visibleOutputs(resolver.frame).map((output, index) => {
    const name = nameOf(output.name, index);
    return name === output.name ? output : resolver.outputOf({ name, sql: output.sql });
  });
  return selectFrame([...outputs, ...fileOutputs(resolver.frame)], subquery(resolver.frame));
}

/** As in Spark, a name that no column has is ignored. */
export async function drop(resolver: NameResolver, unwanted: readonly (string | Expression)[]): Promise<SqlFrame> {
  let kept = visibleOutputs(resolver.frame);
  for (const column of unwanted) {
    const sql = typeof column === "string" ? undefined : (await column(resolver)).sql;
    kept = kept.filter((output) => (typeof column === "string" ? !sameName(output.name, column) : output.sql !== sql));
  }
  if (kept.length === 0) throw resolver.error("This leaves no columns. Keep at least one.");
  return projected(resolver.frame, kept);
}

export function aliased({ frame }: NameResolver, qualifier: string): SqlFrame {
  const { sql, columns } = withOnlyFileHidden(frame);
  return { sql, columns: columns.map((column) => ({ ...column, qualifier })) };
}

export async function filter(resolver: NameResolver, condition: Expression): Promise<SqlFrame> {
  return followedBy(resolver.frame, `WHERE ${(await condition(resolver)).sql}`);
}

/** DuckDB keeps a subquery's order through a later projection, filter or limit. */
export async function orderBy(resolver: NameResolver, keys: readonly Expression[]): Promise<SqlFrame> {
  const terms = await Promise.all(keys.map(async (key) => key(resolver)));
  // DuckDB cannot sort by a bare parameter, so one is wrapped in a list.
  const list = terms.map(({ sql, order = "" }) => `${sql.startsWith("$") ? `[${sql}]` : sql} ${order}`);
  return followedBy(resolver.frame, `ORDER BY ${list.join(", ")}`);
}

export function limit({ frame }: NameResolver, count: number): SqlFrame {
  return followedBy(frame, `LIMIT ${count}`);
}

/** Without keys, whole rows are compared. */
export async function distinct(resolver: NameResolver, keys: readonly Expression[]): Promise<SqlFrame> {
  const frame = (keys.length > 0 ? withOnlyFileHidden : withoutHidden)(resolver.frame);
  const outputs = await resolver.within(frame).outputsOf(keys);
  const on = outputs.length > 0 ? `ON (${outputs.map(({ sql }) => sql).join(", ")})` : "";
  return { ...frame, sql: `SELECT DISTINCT ${on} * FROM ${subquery(frame)}` };
}

export async function aggregate(
  resolver: NameResolver,
  keys: readonly Expression[],
  values: readonly Expression[],
): Promise<SqlFrame> {
  const groups = await resolver.outputsOf(keys);
  const clause = `GROUP BY ${groups.map((_, index) => index + 1).join(", ") || "()"}`;
  return selectFrame([...groups, ...(await resolver.outputsOf(values))], `${subquery(resolver.frame)} ${clause}`);
}

const NUMERIC_KINDS = ["tinyint", "smallint", "int", "bigint", "hugeint", "float", "double", "decimal"];

/** What `groupBy(…).sum()` sums when it is given no columns. */
export async function numericColumns({ query, frame }: NameResolver): Promise<Expression[]> {
  const schema = await query.describe(frame.sql);
  return visibleColumns(frame)
    .filter((column) => NUMERIC_KINDS.includes(schema[frame.columns.indexOf(column)].type.kind))
    .map((column) => () => passThrough(column));
}
