import type { Scope } from "../plan/scope.js";
import type { Query } from "./query.js";

export { rddRelation } from "./exchange/from-rdd.js";
export { nodeOfRelation } from "./exchange/to-rdd.js";

/** A lazy SELECT. */
export interface Relation {
  /** Its text for one action, which may list files or run a job. Ask through `query.sqlOf`, which does that once. */
  toSql(query: Query): Promise<string>;
  /** How many files or partitions `coalesce` or `repartition` asked for. */
  readonly partitionCount?: number | undefined;
  /** The streaming batch that it is made of, where that is known before it runs. */
  readonly scope?: Scope | undefined;
}
