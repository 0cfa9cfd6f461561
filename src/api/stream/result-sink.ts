import {
  BatchDirectorySink,
  type BatchDirectorySettings,
} from "../../../sinks/batch-directories/batch-directory-sink.js";
import type { PlanNode } from "../../plan/node.js";
import type { Origin } from "../../plan/origin.js";
import type { SqlEngine } from "../../sql/engine/sql-engine.js";
import type { FileTarget } from "../../sql/files/write.js";
import { resultOf } from "../../sql/stream/result.js";
import { findBadResults, saveResult } from "../../sql/stream/save.js";
import type { SinkBatch } from "../../streaming/sink.js";

/** Writes the batches of a query from where DuckDB holds them, with the types that it gave them. */
export class ResultSink extends BatchDirectorySink<PlanNode> {
  /** No job of the batch counts them. */
  lastRecordCount = 0;

  constructor(
    engine: SqlEngine,
    origin: Origin,
    place: Omit<BatchDirectorySettings<PlanNode>, "save">,
    target: Omit<FileTarget, "path">,
  ) {
    super({
      ...place,
      save: (plan, path) => saveResult(engine, origin, resultOf(plan), { ...target, path }),
      findBadRecords: (plan, path) => findBadResults(engine, origin, resultOf(plan), { ...target, path }),
    });
  }

  override async write(plan: PlanNode, batch: SinkBatch): Promise<void> {
    await super.write(plan, batch);
    this.lastRecordCount = resultOf(plan)?.rowCount ?? 0;
  }
}
