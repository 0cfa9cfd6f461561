import { rmSync } from "node:fs";
import { join } from "node:path";
import { operatorNode } from "../../builders/narrow.js";
import type { PlanNode } from "../../plan/node.js";
import type { Origin } from "../../plan/origin.js";
import type { SqlEngine } from "../engine/sql-engine.js";
import { Materialized } from "../materialized.js";
import type { Query } from "../query.js";
import { quoteLiteral } from "../quote.js";
import type { Relation } from "../relation.js";
import type { Schema } from "../schema.js";
import { readRows } from "./read-rows.js";
import { splitOfRows } from "./split-rows.js";
import { convertColumns, toWire } from "./wire.js";

interface ExportedRows {
  readonly directory: string;
  readonly path: string;
  readonly schema: Schema;
}

/**
 * The rows of a relation, in order. The first job that needs them runs the query, whose threads write one file, and
 * each partition is a range of that file's lines.
 */
export function nodeOfRelation(engine: SqlEngine, origin: Origin, relation: Relation): PlanNode {
  const { backend } = engine.driver.engine;
  const partitionCount = relation.partitionCount ?? backend.parallelism;
  const exported = new Materialized((query) => exportRows(query, relation), removeFiles);
  const node = operatorNode(origin, readRows, [], {
    scope: relation.scope,
    countPartitions: () => partitionCount,
    dataFor: (partition) => {
      const { path, schema } = exported.latest!;
      return { lines: splitOfRows(backend, path, partitionCount, partition), schema };
    },
  });
  engine.driver.prepareBeforeJobs(node, (signal) => exported.prepare(engine, origin, signal));
  return node;
}

async function exportRows(query: Query, relation: Relation): Promise<ExportedRows> {
  const sql = await query.sqlOf(relation);
  const schema = await query.describe(sql);
  const directory = query.engine.newDirectory();
  const exported = { directory, path: join(directory, "rows.json"), schema };
  try {
    const rows = `SELECT ${convertColumns(schema, toWire)} FROM (${sql}\n)`;
    await query.run(`COPY (${rows}) TO ${quoteLiteral(exported.path)} (FORMAT json)`);
    return exported;
  } catch (error) {
    removeFiles(exported);
    throw error;
  }
}

function removeFiles({ directory }: ExportedRows): void {
  rmSync(directory, { recursive: true, force: true });
}
