import { planOfDataset, type Dataset } from "../../connectors/dataset.js";
import type { DirectoryWriter } from "../../connectors/directory-writer.js";
import { formatNamed } from "../../formats/registry.js";
import type { PlanNode } from "../../plan/node.js";
import type { Origin } from "../../plan/origin.js";
import { stageDirectory } from "../../storage/index.js";
import { unlessSqlError } from "../engine/errors.js";
import type { SqlEngine } from "../engine/sql-engine.js";
import { type FileTarget, findBadRows, writeRelation } from "../files/write.js";
import { type BatchResult, type DeferredResult, deferredResultOf, resultOf } from "./result.js";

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

/** If the query fails, it takes the usual way, which sets bad records aside or explains the failure. */
async function saveDeferred(
  engine: SqlEngine,
  origin: Origin,
  deferred: DeferredResult,
  target: FileTarget,
): Promise<boolean> {
  if (deferred.rowCount === undefined) {
    const counting = { ...target, onRows: (count: number) => void (deferred.rowCount = count) };
    const isWritten = await unlessSqlError(
      engine.run(origin, undefined, (query) => writeRelation(query, deferred.relation, counting)),
    );
    if (isWritten !== undefined) return isWritten;
  }
  return saveResult(engine, origin, await materialized(deferred), target);
}

async function materialized(deferred: DeferredResult): Promise<BatchResult | undefined> {
  const result = await deferred.materialize();
  deferred.rowCount = result?.rowCount ?? 0;
  return result;
}

/** Writes the batches of a query from where DuckDB holds them, with the types that it gave them. */
export function resultWriter(
  engine: SqlEngine,
  origin: Origin,
  target: Pick<FileTarget, "format" | "options">,
): DirectoryWriter {
  const planOf = (data: Dataset<unknown>): PlanNode => planOfDataset(origin.name, data).node;
  return {
    save(data, path, { skipEmpty }) {
      const [deferred, to] = [deferredResultOf(planOf(data)), { ...target, path, skipEmpty }];
      return deferred
        ? saveDeferred(engine, origin, deferred, to)
        : saveResult(engine, origin, resultOf(planOf(data)), to);
    },
    async findBadRecords(data, path) {
      const deferred = deferredResultOf(planOf(data));
      const result = deferred ? await materialized(deferred) : resultOf(planOf(data));
      await findBadResults(engine, origin, result, { ...target, path });
    },
    countRecords: (data) => (deferredResultOf(planOf(data)) ?? resultOf(planOf(data)))?.rowCount ?? 0,
  };
}
