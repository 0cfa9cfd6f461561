import { rmSync } from "node:fs";
import { dirname } from "node:path";
import { operatorNode } from "../../builders/narrow.js";
import { withProvenance } from "../../builders/provenance.js";
import type { PlanNode } from "../../plan/node.js";
import type { Origin } from "../../plan/origin.js";
import type { SqlEngine } from "../engine/sql-engine.js";
import { Materialized } from "../materialized.js";
import type { Query } from "../query.js";
import type { Relation } from "../relation.js";
import { type ExportedRows, exportRows, splitOfRows } from "./export-rows.js";
import { readRows } from "./read-rows.js";

/**
 * The rows of a relation, in order. The first job that needs them runs the query, whose threads write one file, and
 * each partition is a range of that file's rows.
 */
export function nodeOfRelation(engine: SqlEngine, origin: Origin, relation: Relation): PlanNode {
  const { backend } = engine.driver.engine;
  const partitionCount = relation.partitionCount ?? backend.parallelism;
  const exported = new Materialized((query) => exportRelation(query, relation), removeFiles);
  const node = operatorNode(origin, readRows, [], {
    scope: relation.scope,
    countPartitions: () => partitionCount,
    dataFor: (partition) => splitOfRows(backend, exported.latest!, partitionCount, partition),
  });
  engine.driver.prepareBeforeJobs(node, (signal) => exported.prepare(engine, origin, signal));
  return withProvenance(node, () => exported.provenance);
}

async function exportRelation(query: Query, relation: Relation): Promise<ExportedRows> {
  const sql = await query.sqlOf(relation);
  const schema = await query.describe(sql);
  const directory = query.engine.newDirectory();
  try {
    return await exportRows(query, sql, schema, directory);
  } catch (error) {
    remove(directory);
    throw error;
  }
}

const remove = (directory: string): void => rmSync(directory, { recursive: true, force: true });
const removeFiles = ({ path }: ExportedRows): void => remove(dirname(path));
