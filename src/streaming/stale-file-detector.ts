import type { Engine } from "../backends/engine.js";
import { nextMoment, Provenance, type FileListing } from "../builders/provenance.js";
import { labelOf } from "../plan/origin.js";
import type { Warn } from "../support/errors.js";
import { changesBetween, describeChanges, listAgain, listedFiles, pollIntervalOf } from "./file-changes.js";
import { isInsideBatch } from "./inside-batch.js";
import type { StreamSettings } from "./settings.js";

/** Warns once of each reader whose files have changed, if the batches still use what it listed before. */
export class StaleFileDetector {
  private readonly nextCheckMs = new WeakMap<FileListing, number>();
  /** A DataFrame lists its files for each action, so readers are told apart by their place and their paths. */
  private readonly warned = new Set<string>();

  constructor(
    private readonly engine: Engine,
    private readonly settings: StreamSettings,
    private readonly warn: Warn,
  ) {}

  async watch<Result>(runBatch: () => Promise<Result>): Promise<Result> {
    const startedAt = nextMoment();
    const reads: (() => Provenance)[] = [];
    const watcher = (read: () => Provenance): void => void (isInsideBatch(this.settings) && reads.push(read));
    this.engine.readWatchers.add(watcher);
    let hasFailed = true;
    try {
      const result = await runBatch();
      hasFailed = false;
      return result;
    } finally {
      this.engine.readWatchers.delete(watcher);
      const { listings } = reads.reduce((all, read) => all.add(read()), new Provenance());
      for (const [listing, isCopy] of listings) {
        // A change may be why the batch failed.
        const isDue = hasFailed || this.settings.scheduler.now() >= (this.nextCheckMs.get(listing) ?? -Infinity);
        if (isDue && listing.listedAt < startedAt) await this.check(listing, isCopy);
      }
    }
  }

  private async check(listing: FileListing, isCopy: boolean): Promise<void> {
    const reader = labelOf(listing.origin);
    const key = [reader, ...listing.paths].join();
    if (this.warned.has(key)) return void this.nextCheckMs.set(listing, Infinity);
    const before = listedFiles([listing]);
    const { scheduler } = this.settings;
    const startedAtMs = scheduler.now();
    // The stream does not need the files, so a failure to list them only waits for the next check.
    const now = await listAgain([listing]).catch(() => undefined);
    this.nextCheckMs.set(listing, scheduler.now() + pollIntervalOf([listing], before, scheduler.now() - startedAtMs));
    // With no copy, the listed bytes are read again, so a rewrite of the same length is seen.
    const changes = now ? changesBetween(before, now.files, isCopy ? ["modifiedMs"] : []) : [];
    if (changes.length === 0) return;
    this.warned.add(key);
    this.warn(
      `${describeChanges(changes)}, but the stream goes on using ${reader}, which ` +
        `${isCopy ? "has read its files once and keeps the old records" : "still expects the files that it first listed"}. ` +
        `To reload on each change, make the table inside ssc.lookup(() => …). See docs/lookups.md.`,
    );
  }
}
