// The ways in which a format's `select` has the workers read its files and hand the rows to DuckDB.
import { operatorNode } from "../../builders/narrow.js";
import { planSplits } from "../../formats/index.js";
import type { PlanNode } from "../../plan/node.js";
import { NoColumnsError, type RddRelationOptions } from "../exchange/from-rdd.js";
import { convertColumns } from "../exchange/wire.js";
import { rddRelation } from "../relation.js";
import type { Schema } from "../schema.js";
import { carrierOf, fromCarrier } from "./carrier.js";
import { textColumns } from "./columns.js";
import type { TableScan } from "./format-hooks.js";
import { fileColumnsOf } from "./listing.js";
import { readTable } from "./read-operator.js";

export function fileColumnNames({ files, withFile }: TableScan): string[] {
  return fileColumnsOf(files[0], withFile).map(({ name }) => name);
}

/** The plan that reads the files' rows. */
export function scanNode(
  { query, origin, files, formatName, settings, withFile }: TableScan,
  schema?: Schema,
): PlanNode {
  const minPartitions = query.driver.engine.backend.parallelism;
  // Only a task that reads a whole file knows which records are its first.
  const partitions = planSplits(files, settings.skipRecords ? () => false : settings.format, { minPartitions });
  return operatorNode(origin, readTable, [], {
    countPartitions: () => partitions.length,
    dataFor: (partition) => ({ splits: partitions[partition], formatName, settings, schema, withFile }),
  });
}

/** A SELECT of rows that the format's `rowReader` converts to `schema`. */
export async function selectTyped(scan: TableScan, schema: Schema): Promise<string> {
  const all = [...schema, ...textColumns(fileColumnNames(scan))];
  const sql = await scan.query.sqlOf(rddRelation(scanNode(scan, schema), carrierOf(all)));
  return `SELECT ${convertColumns(all, fromCarrier)} FROM (${sql})`;
}

/** A SELECT whose columns are inferred from the rows, or `undefined` if there is no row to infer them from. */
export async function selectInferred(scan: TableScan, limits?: RddRelationOptions): Promise<string | undefined> {
  try {
    return await scan.query.sqlOf(rddRelation(scanNode(scan), undefined, limits));
  } catch (error) {
    if (error instanceof NoColumnsError) return undefined;
    throw error;
  }
}

export function noColumnsError({ files }: TableScan): NoColumnsError {
  const subject = files.length === 1 ? `${files[0].path} has` : `${files[0].path} and the files beside it have`;
  return new NoColumnsError(
    `${subject} no records to infer columns from. Give a schema, such as "word STRING, n INT".`,
  );
}
