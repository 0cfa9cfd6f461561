// The operations on two frames. `resolver` belongs to the left frame.
import { show } from "../../support/show.js";
import {
  fileOutputs,
  hidden,
  passThrough,
  sameName,
  selectFrame,
  subquery,
  visibleColumns,
  visibleOutputs,
  withOnlyFileHidden,
  withoutHidden,
} from "./frame.js";
import type { SqlFrame, SelectItem } from "./frame.js";
import type { Expression, NameResolver } from "./name-resolver.js";

export type SqlJoinKind = "INNER" | "LEFT" | "RIGHT" | "FULL" | "SEMI" | "ANTI";

/** `on` is a condition, or the names of columns that both sides have. */
export async function join(
  resolver: NameResolver,
  other: SqlFrame,
  on: Expression | readonly string[],
  kind: SqlJoinKind,
): Promise<SqlFrame> {
  const left = withOnlyFileHidden(resolver.frame);
  const rightFile = fileOutputs(left).length > 0 ? [] : fileOutputs(other);
  const right = selectFrame([...visibleOutputs(other), ...rightFile], subquery(other), left.columns);
  const columns = [...left.columns, ...right.columns];
  const keysIn = (frame: SqlFrame): SelectItem[] =>
    typeof on === "function" ? [] : on.map((name) => keyOf(resolver.within(frame), name));
  const [leftKeys, rightKeys] = [keysIn(left), keysIn(right)];
  const both = resolver.within({ columns, sql: `SELECT * FROM ${subquery(left)}, ${subquery(right)}` });
  const pairs = await Promise.all(leftKeys.map((key, index) => both.forEquality([key, rightKeys[index]])));
  const condition =
    typeof on === "function"
      ? (await on(both)).sql
      : pairs.map(([ours, theirs]) => `${ours.sql} = ${theirs.sql}`).join(" AND ") || "true";

  // Spark puts each shared column first, and once.
  const keys = leftKeys.map((key, index) => {
    if (kind === "FULL")
      return resolver.outputOf({ name: key.name, sql: `coalesce(${key.sql}, ${rightKeys[index].sql})` });
    return kind === "RIGHT" ? rightKeys[index] : key;
  });
  const isIn = (outputs: readonly SelectItem[], { sql }: SelectItem): boolean =>
    outputs.some((output) => output.sql === sql);
  const rest = (kind === "SEMI" || kind === "ANTI" ? left.columns : columns)
    .map(passThrough)
    .filter((output) => !isIn(keys, output))
    .map((output) => (isIn(leftKeys, output) || isIn(rightKeys, output) ? hidden(output) : output));
  return selectFrame([...keys, ...rest], `${subquery(left)} ${kind} JOIN ${subquery(right)} ON ${condition}`);
}

function keyOf(resolver: NameResolver, name: string): SelectItem {
  const { column } = resolver.resolve(name);
  if (column) return passThrough(column);
  throw resolver.error(
    `${show(name)} is a field of a struct. Join on it with a condition, such as col("a.b").eq(col("c")).`,
  );
}

export type SetOperator = "UNION ALL" | "INTERSECT" | "EXCEPT";

/** The sides keep their files only if both have them, and no rows are merged. */
function sidesOf({ frame }: NameResolver, other: SqlFrame, operator: SetOperator): SqlFrame[] {
  const keepsFile = operator === "UNION ALL" && [frame, other].every((side) => fileOutputs(side).length > 0);
  return [frame, other].map(keepsFile ? withOnlyFileHidden : withoutHidden);
}

/** Matches columns by position. */
export function combined(resolver: NameResolver, other: SqlFrame, operator: SetOperator): SqlFrame {
  const [left, right] = sidesOf(resolver, other, operator);
  const [ours, theirs] = [left, right].map((side) => visibleColumns(side).length);
  if (ours !== theirs) {
    throw resolver.error(`One DataFrame has ${ours} columns, and the other ${theirs}. Select the same from both.`);
  }
  return { ...left, sql: `SELECT * FROM ${subquery(left)} ${operator} SELECT * FROM ${subquery(right)}` };
}

export function unionByName(resolver: NameResolver, other: SqlFrame, allowsMissing: boolean): SqlFrame {
  const sides = sidesOf(resolver, other, "UNION ALL");
  const added = sides[1].columns.filter(({ name }) => !sides[0].columns.some((column) => sameName(column.name, name)));
  const [left, right] = sides.map((side) => {
    const outputs = [...sides[0].columns, ...added].map((column) => {
      const term = resolver.within(side).termOf([column.name]);
      if (term || allowsMissing) return { ...column, sql: term?.sql ?? "NULL" };
      throw resolver.error(
        `Only one DataFrame has the column ${show(column.name)}. Pass { allowMissingColumns: true } to fill it with nulls.`,
      );
    });
    return selectFrame(outputs, subquery(side));
  });
  return combined(resolver.within(left), right, "UNION ALL");
}
