// A query's result for one batch. It stays in a DuckDB table until the batch ends, so every output sees the same rows.
import { blocksNode } from "../../builders/inputs.js";
import type { PlanNode } from "../../plan/node.js";
import type { Origin } from "../../plan/origin.js";
import type { Scope } from "../../plan/scope.js";
import { castAs } from "../files/columns.js";
import type { Query } from "../query.js";
import { quoteIdentifier } from "../quote.js";
import { nodeOfRelation, type Relation } from "../relation.js";
import type { Schema } from "../schema.js";
import { VOID } from "./value-types.js";

export interface BatchResult {
  readonly schema: Schema;
  readonly rowCount: number;
  /** A relation over some of the result's columns. */
  select(columns: Schema): Relation;
}

const results = new WeakMap<PlanNode, BatchResult>();

/** The result that a plan reads, if the plan comes straight from a query. */
export const resultOf = (plan: PlanNode): BatchResult | undefined => results.get(plan);

/** A result that only one output needs. Its query runs as that output is written, which spares it the table. */
export interface DeferredResult {
  readonly relation: Relation;
  /** Runs the query into a table after all, as finding the records that it fails on needs. */
  materialize(): Promise<BatchResult | undefined>;
  /** Set by the output. */
  rowCount?: number;
}

const deferred = new WeakMap<PlanNode, DeferredResult>();

export const deferredResultOf = (plan: PlanNode): DeferredResult | undefined => deferred.get(plan);

/** The plan only stands for the result, and has no partitions. */
export function deferResult(origin: Origin, scope: Scope, result: DeferredResult): PlanNode {
  const plan = blocksNode(origin, () => [], { scope });
  deferred.set(plan, result);
  return plan;
}

/** DuckDB calls a column of untyped nulls INTEGER, which would clash with the type that it gets in a later batch. */
async function withUntypedColumns(query: Query, table: string, schema: Schema): Promise<Schema> {
  const counts = schema.map(({ name, type }) => (type.kind === "int" ? `count(${quoteIdentifier(name)})` : "1"));
  const [{ found }] = await query.rows<{ found: number[] }>(
    `SELECT [${counts.join(", ")}, count(*)] AS found FROM ${table}`,
  );
  return schema.map((field, at) => (found[at] === 0 ? { ...field, type: VOID } : field));
}

/**
 * Runs a SELECT now, into a table. The rows go to the workers only if a job reads the returned plan. `readsUntyped`
 * says that a column of the batch has only ever been null.
 */
export async function materializeResult(
  query: Query,
  origin: Origin,
  scope: Scope,
  sql: string,
  readsUntyped = false,
): Promise<PlanNode> {
  const { engine } = query;
  const described = await query.describe(sql);
  const table = engine.uniqueName("batch");
  await query.run(`CREATE TABLE ${table} AS SELECT * FROM (${sql}\n)`);
  scope.onClose(() => engine.tidy(`DROP TABLE ${table}`));
  const [{ rowCount }] = await query.rows<{ rowCount: number }>(`SELECT count(*) AS "rowCount" FROM ${table}`);
  const schema = readsUntyped ? await withUntypedColumns(query, table, described) : described;

  const select = (columns: Schema): Relation => ({
    scope,
    async toSql({ scopes }) {
      scopes.add(scope);
      // A DuckDB table cannot store the NULL type, so untyped columns are recreated here.
      const items = columns.map((field) =>
        field.type.kind === "void" ? castAs("NULL", field) : quoteIdentifier(field.name),
      );
      return `SELECT ${items.join(", ")} FROM ${table}`;
    },
  });
  const plan = nodeOfRelation(engine, origin, select(schema));
  results.set(plan, { schema, rowCount, select });
  return plan;
}
