import { AsyncLocalStorage } from "node:async_hooks";
import { upcomingNodeId, type PlanNode } from "../plan/node.js";
import type { FileListing, Provenance } from "./provenance.js";

const running = new AsyncLocalStorage<LookupLoad>();

/** The load that the calling code is part of. */
export function currentLoad(): LookupLoad | undefined {
  const load = running.getStore();
  return load?.isRunning ? load : undefined;
}

/** One reading of a lookup's files. It learns what the user's function reads, and frees what that has left behind. */
export class LookupLoad {
  /** Those of the readers that it has made. */
  readonly listings = new Set<FileListing>();
  /** One for each of its jobs and queries. */
  readonly reads: (() => Provenance)[] = [];
  isRunning = true;
  private readonly firstNodeId = upcomingNodeId();
  private readonly cleanups: (() => void)[] = [];

  async run<Result>(work: () => Promise<Result>): Promise<Result> {
    try {
      return await running.run(this, work);
    } finally {
      this.isRunning = false;
      // A worker thread that started meanwhile keeps this object alive.
      for (const cleanup of this.cleanups.splice(0)) cleanup();
      this.reads.length = 0;
      this.listings.clear();
    }
  }

  hasMade(node: PlanNode): boolean {
    return node.id >= this.firstNodeId;
  }

  onEnd(cleanup: () => void): void {
    this.cleanups.push(cleanup);
  }
}
