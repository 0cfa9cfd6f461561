import type { Tail } from "./layout.js";
import { isUnchanged } from "./stamp.js";
import type { TrackedFile } from "./tracked-file.js";
import { Writers } from "./writers.js";
import type { Zone } from "./zone.js";

export const DEFAULT_SETTLE_MS = 10_000;
/** How long a closed file that ends inside a line may yet be opened again. */
const REOPEN_MS = 3000;

/** Judges whether a file's writer has finished. No file system says so, so it weighs the signs. */
export class Finish {
  /** The stream is ending, so no later look will tell more. */
  isLastChance = false;
  private readonly writers = new Writers();

  constructor(private readonly zone: Zone) {}

  /** To be called after files were looked at, since a search for writers must be later than their stamps. */
  expireWriters(): void {
    this.writers.expire();
  }

  /** How much longer it must stay as it is: 0 if it is finished, and `Infinity` while it is being written. */
  remainingMs(file: TrackedFile): number {
    if (file.writer === undefined || file.writer === "open") {
      const writer = this.writers.of(this.zone.pathOf(file.name));
      // A writer may have written more and closed it since the file was looked at.
      const hasChanged = writer !== "open" && !isUnchanged(file.stamp, this.zone.stampOf(file.name) ?? undefined);
      if (hasChanged) return Infinity;
      file.writer = writer;
    }
    if (file.writer === "open") {
      file.isAppendedTo = false;
      return Infinity;
    }
    return this.isPlainlyFinished(file) ? 0 : this.unsettledMs(file);
  }

  /** Whether to read the end of it. A new one, written in place, gets until the next look to go on. */
  isFinished(file: TrackedFile): boolean {
    if (this.remainingMs(file) > 0) return false;
    const isFresh = file.foundAt.look === this.zone.now.look && this.unsettledMs(file) > 0;
    return !isFresh || this.isLastChance || wasPutInPlace(file);
  }

  /** Whether a writer that closes the file between its writes, as `>>` does, may be about to go on. */
  mayBeReopened(file: TrackedFile): boolean {
    if (this.isLastChance || this.zone.config.settleMs !== undefined || wasPutInPlace(file)) return false;
    return this.unsettledMs(file) > DEFAULT_SETTLE_MS - REOPEN_MS;
  }

  /** How much longer it must stay as it is, going by time alone. */
  unsettledMs(file: TrackedFile): number {
    const { config, context } = this.zone;
    const watchedMs = context.scheduler.now() - file.changedAt.timeMs;
    // The clock of a file server may be behind ours.
    const trustsFileTimes = config.pollMs === undefined || this.isLastChance;
    const ageMs = trustsFileTimes ? Date.now() - file.stamp.changedUs / 1000 : 0;
    return Math.max(0, (config.settleMs ?? DEFAULT_SETTLE_MS) - Math.max(0, watchedMs, ageMs));
  }

  /** Like `isFinished`, for a mailbox: its writers close it after each message, so the bytes must say the rest. */
  isLastMessageOver(file: TrackedFile, judgeTail: () => Tail): boolean {
    const { config, context, now } = this.zone;
    if (this.remainingMs(file) === Infinity) return false;
    if (this.unsettledMs(file) === 0) return true;
    if (config.settleMs !== undefined) return false;
    const isDelivered = file.offset === 0 && wasPutInPlace(file) && config.pollMs === undefined;
    if (isDelivered || (this.isLastChance && context.directory === undefined)) return this.isFinished(file);
    if (file.changedAt.look === now.look && !this.isLastChance) return false;
    const tail = judgeTail();
    return tail === "whole" || (tail === "unsure" && context.once && this.isFinished(file));
  }

  private isPlainlyFinished(file: TrackedFile): boolean {
    const { config, context } = this.zone;
    if (config.settleMs !== undefined) return false;
    const hasNoLaterRun = this.isLastChance && context.directory === undefined;
    if (config.follow) return hasNoLaterRun && file.writer === "none";
    if (file.isAppendedTo) return (hasNoLaterRun || context.once) && file.writer === "none";
    // Network file systems can set the two times apart by themselves.
    return file.writer === "none" || (wasPutInPlace(file) && config.pollMs === undefined);
  }
}

/** A rename, or the setting of its times, came after its last write. That is how a finished file is delivered. */
function wasPutInPlace({ stamp }: TrackedFile): boolean {
  return stamp.changedUs > stamp.modifiedUs;
}
