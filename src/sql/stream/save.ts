import { formatNamed } from "../../formats/registry.js";
import { planOfDataset, type Dataset } from "../../connectors/dataset.js";
import type { DirectoryWriter } from "../../connectors/directory-writer.js";
import type { Origin } from "../../plan/origin.js";
import { stageDirectory } from "../../storage/index.js";
import type { SqlEngine } from "../engine/sql-engine.js";
import { type FileTarget, findBadRows, writeRelation } from "../files/write.js";
import { resultOf, type BatchResult } from "./result.js";

/**
 * Commits a batch's directory, and returns whether it wrote one. Spark takes the types of a whole glob from one Parquet
 * file, so no file may declare a type that is not known yet: a batch with no records has no part, and a column that has
 * only ever been null is left out.
 */
async function saveResult(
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
async function findBadResults(
  engine: SqlEngine,
  origin: Origin,
  result: BatchResult | undefined,
  target: FileTarget,
): Promise<void> {
  if (result) await engine.run(origin, undefined, (query) => findBadRows(query, result.select(result.schema), target));
}

/** Writes the batches of a query from where DuckDB holds them, with the types that it gave them. */
export function resultWriter(
  engine: SqlEngine,
  origin: Origin,
  target: Pick<FileTarget, "format" | "options">,
): DirectoryWriter {
  const resultIn = (data: Dataset<unknown>): BatchResult | undefined => resultOf(planOfDataset(origin.name, data).node);
  return {
    save: (data, path, { skipEmpty }) => saveResult(engine, origin, resultIn(data), { ...target, path, skipEmpty }),
    findBadRecords: (data, path) => findBadResults(engine, origin, resultIn(data), { ...target, path }),
    countRecords: (data) => resultIn(data)?.rowCount ?? 0,
  };
}
