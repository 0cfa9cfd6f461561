import type { PlanNode } from "../plan/node.js";
import type { Origin } from "../plan/origin.js";
import type { Scope } from "../plan/scope.js";
import { currentAttempt } from "../streaming/attempts.js";
import { rddRelation } from "./exchange/from-rdd.js";
import { isSchemaMismatch } from "./exchange/conversion-error.js";
import { MAX_STREAMED_LIST_DEPTH } from "./exchange/wire.js";
import type { Query } from "./query.js";
import type { Schema } from "./schema.js";

export { rddRelation };
export { nodeOfRelation } from "./exchange/to-rdd.js";

/** A lazy SELECT. */
export interface Relation {
  /**
   * Generates the SQL for one action, which may list files or run a job. Call it through `query.sqlOf`, which memoizes
   * it.
   */
  toSql(query: Query): Promise<string>;
  /** How many files or partitions `coalesce` or `repartition` asked for. */
  readonly partitionCount?: number | undefined;
  /** The streaming batch whose records it reads, if that is known before it runs. */
  readonly scope?: Scope | undefined;
  /** @internal The same rows, followed by `FILE_COLUMN` if they turn out to come straight from files. */
  readonly withFile?: Relation | undefined;
  /** @internal Set on the view of a stream's query, which `input_file_name()` prefers to the tables that it joins. */
  readonly isBatch?: boolean;
}

/** A relation over an RDD. In a streaming batch, records that do not match the columns become dead letters. */
export function recordsRelation(
  node: PlanNode,
  schema: Schema | undefined,
  { names, origin }: { readonly names: readonly string[] | undefined; readonly origin: Origin },
): Relation {
  const attempt = currentAttempt();
  if (!attempt) return rddRelation(node, schema, { names, origin });
  const strict = rddRelation(node, schema, { names, origin, maxListDepth: MAX_STREAMED_LIST_DEPTH });
  return {
    scope: strict.scope,
    async toSql(query) {
      try {
        return await query.sqlOf(strict);
      } catch (error) {
        if (!attempt.isOpen || !isSchemaMismatch(error)) throw error;
        return (await import("./stream/lenient-rows.js")).lenientRows(query, attempt, node, { schema, names, origin });
      }
    },
  };
}
