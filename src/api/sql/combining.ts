import { originOf } from "../../plan/origin.js";
import { combined, join, unionByName, type SqlJoinKind } from "../../sql/frames/combine.js";
import { fileOutputs, type SqlFrame } from "../../sql/frames/frame.js";
import { NameResolver, readsFile } from "../../sql/frames/name-resolver.js";
import { DataFramePlan } from "../../sql/frames/plan.js";
import { MillraceError } from "../../support/errors.js";
import { checkBoolean, checkChoice, checkOptions, checkText } from "../../support/options.js";
import { show } from "../../support/show.js";
import { DataFrameBase } from "./base.js";
import { Column } from "./column.js";
import type { DataFrame } from "./dataframe.js";
import { Transformations } from "./transformations.js";

const JOIN_KINDS = {
  inner: "INNER",
  cross: "INNER",
  left: "LEFT",
  leftouter: "LEFT",
  left_outer: "LEFT",
  right: "RIGHT",
  rightouter: "RIGHT",
  right_outer: "RIGHT",
  outer: "FULL",
  full: "FULL",
  fullouter: "FULL",
  full_outer: "FULL",
  semi: "SEMI",
  leftsemi: "SEMI",
  left_semi: "SEMI",
  anti: "ANTI",
  leftanti: "ANTI",
  left_anti: "ANTI",
} as const satisfies Record<string, SqlJoinKind>;

/** Spark's names for the types of join. */
export type JoinType = keyof typeof JOIN_KINDS;

/** The transformations that combine two DataFrames. */
export abstract class Combining<out T> extends Transformations<T> {
  /**
   * Joins on a condition, or on columns that both sides have. Such shared columns appear once, and first, in the
   * result. It is an inner join by default.
   *
   * @example
   * ```ts
   * const people = sc.createDataFrame([{ id: 1, name: "Ada" }]);
   * const orders = sc.createDataFrame([{ id: 1, item: "tea" }]);
   * await people.join(orders, "id").collect(); // => [{ id: 1, name: "Ada", item: "tea" }]
   * ```
   */
  join(other: DataFrame<unknown>, on: string | readonly string[] | Column, how: JoinType = "inner"): DataFrame {
    const kind = JOIN_KINDS[checkChoice("The type of a join", how, Object.keys(JOIN_KINDS) as JoinType[])];
    const condition =
      on instanceof Column ? on.expression : [on].flat().map((name) => checkText("A column to join on", name));
    if (Array.isArray(condition) && condition.length === 0) {
      throw new MillraceError("join needs at least one column to join on. For every pair of rows, use crossJoin.");
    }
    const needsFile = on instanceof Column && readsFile(on.expression);
    return this.combine("join", other, (names, right) => join(names, right, condition, kind), { needsFile });
  }

  /** Pairs every row with every row of `other`. */
  crossJoin(other: DataFrame<unknown>): DataFrame {
    return this.combine("crossJoin", other, (names, right) => join(names, right, [], "INNER"), { needsFile: false });
  }

  /** The rows of both DataFrames, with duplicates. Columns are matched by position. */
  union(other: DataFrame<unknown>): DataFrame<T> {
    return this.combine("union", other, (names, right) => combined(names, right, "UNION ALL"));
  }

  /** Like `union`, with columns matched by name. With `allowMissingColumns`, a column that one side lacks is null. */
  unionByName(other: DataFrame<unknown>, options: { readonly allowMissingColumns?: boolean } = {}): DataFrame<T> {
    checkOptions("unionByName", options, ["allowMissingColumns"]);
    const allowsMissing = checkBoolean("allowMissingColumns", options.allowMissingColumns ?? false);
    return this.combine("unionByName", other, (names, right) => unionByName(names, right, allowsMissing));
  }

  /** The distinct rows that are in both DataFrames. */
  intersect(other: DataFrame<unknown>): DataFrame<T> {
    return this.combine("intersect", other, (names, right) => combined(names, right, "INTERSECT"));
  }

  /** The distinct rows that are not in `other`. */
  except(other: DataFrame<unknown>): DataFrame<T> {
    return this.combine("except", other, (names, right) => combined(names, right, "EXCEPT"));
  }

  private combine<U>(
    name: string,
    other: unknown,
    step: (names: NameResolver, right: SqlFrame) => SqlFrame | Promise<SqlFrame>,
    joining?: { readonly needsFile: boolean },
  ): DataFrame<U> {
    if (!(other instanceof DataFrameBase)) {
      throw new MillraceError(`${name} needs a DataFrame, but got ${show(other)}. rdd.toDF() makes one from an RDD.`);
    }
    if (other.context !== this.context) {
      throw new MillraceError(`${name} got a DataFrame of another Context. Make both with the same Context.`);
    }
    const origin = originOf(name);
    const sides = [this.relation, other.relation];
    const [scope] = sides.flatMap((side) => side.scope ?? []).sort((a, b) => b.id - a.id);
    const plan = new DataFramePlan(
      async (query, idPrefix, withFile) => {
        const wantsFile = withFile || !!joining?.needsFile;
        // A join takes its file from the first side that has one.
        const isLeftEnough = wantsFile && !!joining && fileOutputs(await sides[0].frame(query, true)).length > 0;
        const [left, right] = await Promise.all([
          sides[0].frame(query, wantsFile),
          sides[1].frame(query, wantsFile && !isLeftEnough),
        ]);
        return step(new NameResolver(query, left, origin, idPrefix), right);
      },
      { scope },
    );
    return this.context.dataFrameOf(plan);
  }
}
