import { formatNamed } from "../../formats/table.js";
import type { Origin } from "../../plan/origin.js";
import { stageDirectory } from "../../storage/index.js";
import type { SqlEngine } from "../engine/sql-engine.js";
import { type FileTarget, findBadRows, writeRelation } from "../files/write.js";
import type { BatchResult } from "./result.js";

/**
 * Commits a batch's directory, and returns whether it wrote one. Spark takes the types of a whole glob from one Parquet
 * file, so no file may declare a type that is not known yet: a batch with no records has no part, and a column that has
 * only ever been null is left out.
 */
export async function saveResult(
  engine: SqlEngine,
  origin: Origin,
  result: BatchResult | undefined,
  target: FileTarget,
): Promise<boolean> {
  if (target.skipEmpty && !result?.rowCount) return false;
  if (!result) {
    await (await stageDirectory(target.path)).commit([]);
    return true;
  }
  const typed = result.schema.filter(({ type }) => type.kind !== "void");
  const columns = formatNamed(target.format).dataFrame.omitsUntypedColumns && typed.length > 0 ? typed : result.schema;
  return engine.run(origin, undefined, (query) => writeRelation(query, result.select(columns), target));
}

/**
 * For a replayed batch whose directory is already committed: finds again the bad rows that the earlier write left out.
 */
export async function findBadResults(
  engine: SqlEngine,
  origin: Origin,
  result: BatchResult | undefined,
  target: FileTarget,
): Promise<void> {
  if (result) await engine.run(origin, undefined, (query) => findBadRows(query, result.select(result.schema), target));
}
