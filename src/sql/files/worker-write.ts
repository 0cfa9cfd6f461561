// The default way to write a DataFrame: DuckDB exports the rows, and the workers encode them with the format's writer.
import { operatorNode } from "../../builders/narrow.js";
import type { TableWriteSettings } from "../../formats/definition.js";
import { indexes } from "../../support/arrays.js";
import { MIB } from "../../support/units.js";
import { exportRows, splitOfRows } from "../exchange/export-rows.js";
import { convertColumns } from "../exchange/wire.js";
import { carrierOf, toCarrier } from "./carrier.js";
import { textColumns } from "./columns.js";
import { partitionColumnName } from "./partition-names.js";
import type { WriteJob, WriteResult, WrittenFile } from "./write-job.js";
import { writeTable } from "./write-operator.js";

/** A write gets at most one part file for this many bytes of rows, unless the job asked for a number. */
const MIN_PART_BYTES = 4 * MIB;

export async function writeOnWorkers(
  job: WriteJob,
  formatName: string,
  settings: TableWriteSettings,
): Promise<WriteResult> {
  const { query, schema, keyCount, stagingPath } = job;
  const { backend } = query.driver.engine;
  const keys = indexes(keyCount).map(partitionColumnName);
  const all = [...schema, ...textColumns(keys)];
  const carrier = carrierOf(all);
  // Sorting by partition lets a worker keep one file open at a time, however many directories there are.
  const order = keyCount > 0 ? ` ORDER BY ${keys.join(", ")}, row_number() OVER ()` : "";
  const carried = `SELECT ${convertColumns(all, toCarrier)} FROM (${job.sql})${order}`;
  const exported = await exportRows(query, carried, carrier, query.scratchDirectory());
  const { rowCount, byteLength } = exported;
  const worthwhile = Math.min(backend.parallelism, Math.ceil(byteLength / MIN_PART_BYTES));
  const partitionCount = rowCount === 0 ? 1 : (job.partitionCount ?? worthwhile);
  const node = operatorNode(query.origin, writeTable, [], {
    countPartitions: () => partitionCount,
    dataFor: (partition) => {
      const rows = splitOfRows(backend, exported, partitionCount, partition);
      return { rows, schema, keyCount, formatName, settings, stagingPath, isEmpty: rowCount === 0 };
    },
  });
  return { files: (await query.driver.submit(node).records({ signal: query.signal })) as WrittenFile[], rowCount };
}
