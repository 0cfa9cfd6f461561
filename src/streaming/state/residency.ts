import type { Backend } from "../../backends/backend.js";
import { newResidentId } from "../../task/executor.js";
import type { ResidentData } from "../../task/state/resident.js";
import type { Batch } from "../batch.js";

/** Numbers the versions of state that stays in the workers' memory, so that no task builds on an uncommitted one. */
export class Residency {
  private readonly residentId = newResidentId();
  private version: number | undefined;
  private nextVersion = 0;
  private backend: Backend | undefined;

  /** Begins a version, which later batches expect if this one commits. */
  advance(batch: Batch): ResidentData {
    const next = this.nextVersion++;
    this.backend = batch.driver.engine.backend;
    batch.onCommit(() => (this.version = next));
    return { residentId: this.residentId, expected: this.version, next };
  }

  /** Frees the workers' copies. */
  release(): void {
    this.backend?.release({ residentId: this.residentId });
    this.backend = undefined;
  }
}
