// The operations on two frames. `resolver` belongs to the left frame.
import { show } from "../../support/show.js";
import { hidden, passedOn, sameName, selectFrame, subquery, trimmed, visibleOutputs } from "./frame.js";
import type { Frame, Output } from "./frame.js";
import type { Expression, Names } from "./names.js";

export type JoinKind = "INNER" | "LEFT" | "RIGHT" | "FULL" | "SEMI" | "ANTI";

/** `on` is a condition, or the names of columns that both sides have. */
export async function join(
  names: Names,
  other: Frame,
  on: Expression | readonly string[],
  kind: JoinKind,
): Promise<Frame> {
  const left = trimmed(names.frame);
  const right = selectFrame(visibleOutputs(other), subquery(other), left.columns);
  const columns = [...left.columns, ...right.columns];
  const keysIn = (frame: Frame): Output[] =>
    typeof on === "function" ? [] : on.map((name) => keyOf(names.within(frame), name));
  const [leftKeys, rightKeys] = [keysIn(left), keysIn(right)];
  const condition =
    typeof on === "function"
      ? (await on(names.within({ columns, sql: `SELECT * FROM ${subquery(left)}, ${subquery(right)}` }))).sql
      : leftKeys.map(({ sql }, index) => `${sql} = ${rightKeys[index].sql}`).join(" AND ") || "true";

  // Spark puts each shared column first, and once.
  const keys = leftKeys.map((key, index) => {
    if (kind === "FULL")
      return names.outputOf({ name: key.name, sql: `coalesce(${key.sql}, ${rightKeys[index].sql})` });
    return kind === "RIGHT" ? rightKeys[index] : key;
  });
  const isIn = (outputs: readonly Output[], { sql }: Output): boolean => outputs.some((output) => output.sql === sql);
  const rest = (kind === "SEMI" || kind === "ANTI" ? left.columns : columns)
    .map(passedOn)
    .filter((output) => !isIn(keys, output))
    .map((output) => (isIn(leftKeys, output) || isIn(rightKeys, output) ? hidden(output) : output));
  return selectFrame([...keys, ...rest], `${subquery(left)} ${kind} JOIN ${subquery(right)} ON ${condition}`);
}

function keyOf(names: Names, name: string): Output {
  const { column } = names.resolve(name);
  if (column) return passedOn(column);
  throw names.error(
    `${show(name)} is a field of a struct. Join on it with a condition, such as col("a.b").eq(col("c")).`,
  );
}

export type SetOperator = "UNION ALL" | "INTERSECT" | "EXCEPT";

/** Matches columns by position. */
export function combined(names: Names, other: Frame, operator: SetOperator): Frame {
  const [left, right] = [trimmed(names.frame), trimmed(other)];
  if (left.columns.length !== right.columns.length) {
    throw names.error(
      `One DataFrame has ${left.columns.length} columns, and the other ${right.columns.length}. Select the same from both.`,
    );
  }
  return { ...left, sql: `SELECT * FROM ${subquery(left)} ${operator} SELECT * FROM ${subquery(right)}` };
}

export function unionByName(names: Names, other: Frame, allowsMissing: boolean): Frame {
  const sides = [trimmed(names.frame), trimmed(other)];
  const added = sides[1].columns.filter(({ name }) => !sides[0].columns.some((column) => sameName(column.name, name)));
  const [left, right] = sides.map((side) => {
    const outputs = [...sides[0].columns, ...added].map((column) => {
      const term = names.within(side).termOf([column.name]);
      if (term || allowsMissing) return { ...column, sql: term?.sql ?? "NULL" };
      throw names.error(
        `Only one DataFrame has the column ${show(column.name)}. Pass { allowMissingColumns: true } to fill it with nulls.`,
      );
    });
    return selectFrame(outputs, subquery(side));
  });
  return combined(names.within(left), right, "UNION ALL");
}
