import { formatSize, type Framing } from "../../../src/connectors/index.js";
import { DEFAULT_SETTLE_MS, type CompletionDetector } from "../completion.js";
import type { FileTracker } from "../file-tracker.js";
import { forEachYielding } from "../pacing.js";
import { isSameInode, isUnchanged } from "../file-stat.js";
import { isAllCommitted, type TrackedFile, unreadBytes } from "../tracked-file.js";
import type { WatchedDirectory } from "../watched-directory.js";
import type { RotationContext } from "./candidate.js";
import { CopyMatcher } from "./copy-matcher.js";
import { CsvHeaderTracker } from "./csv-header-tracker.js";
import { HeldDescriptors } from "./held-descriptors.js";
import { HoleReporter } from "./hole-reporter.js";
import { isLive, uncompressedName } from "./names.js";
import type { LogToSearch } from "./generation-locator.js";
import { RotationDetector } from "./rotation-detector.js";
import { RotationSearch } from "./rotation-search.js";
import { DecompressedFiles } from "./decompressed-files.js";

/** How many finished generations outside the glob are remembered, in addition to two for each file that matches it. */
const SPARE_GENERATIONS = 256;

const mayBeUnreadCopy = (file: TrackedFile): boolean =>
  file.offset === 0 && (file.mayBeCopy || (file.stat.size === 0 && !isLive(file)));

const isPlainCopy = ({ status, name }: TrackedFile): boolean => status === "rotated" && uncompressedName(name) === name;

/**
 * Follows logs through rotation. A **generation** is a log's content from one rotation to the next. It stays one
 * tracked file, however it is renamed, copied or compressed.
 */
export class Rotation {
  readonly headers: CsvHeaderTracker | undefined;
  readonly detector: RotationDetector;
  private readonly held: HeldDescriptors;
  private readonly copyMatcher: CopyMatcher;
  private readonly holes: HoleReporter;
  private readonly context: RotationContext;
  private readonly changed = new Set<TrackedFile>();
  private undecided: TrackedFile[] = [];
  /** Generations under names that a scan would not find by itself. */
  private readonly outsideGlob = new Set<TrackedFile>();
  private readonly decompressed = new DecompressedFiles();

  constructor(
    private readonly watchedDir: WatchedDirectory,
    private readonly tracker: FileTracker,
    private readonly completion: CompletionDetector,
    framing: Framing,
  ) {
    const { encoding, hasHeader } = framing;
    this.headers = hasHeader ? new CsvHeaderTracker(watchedDir, framing) : undefined;
    this.context = {
      watchedDir,
      completion,
      hasHeader,
      unitBytes: encoding?.startsWith("utf-16") ? 2 : 1,
      decompressed: this.decompressed,
    };
    this.detector = new RotationDetector(watchedDir, tracker);
    this.held = new HeldDescriptors(watchedDir);
    this.copyMatcher = new CopyMatcher(watchedDir, tracker, this.held);
    this.holes = new HoleReporter(watchedDir);
  }

  /** Call this after the file tracker has been restored from the checkpoint. */
  restore(horizonUs: number | undefined): void {
    if (horizonUs !== undefined) this.detector.horizonUs = horizonUs;
    this.recountNewest();
    const oldestFirst = this.tracker.all().sort((a, b) => a.stat.modifiedUs - b.stat.modifiedUs);
    for (const file of oldestFirst) this.headers?.remember(file);
  }

  consider(file: TrackedFile): void {
    this.changed.add(file);
  }

  /** Call this after each scan, before the file tracker gives up on the missing files. */
  async update(): Promise<void> {
    const { tracker } = this;
    // Drop missing files that were, or may have been, mere copies, so that a candidate is matched to the original
    // instead.
    for (const file of tracker.missing()) if (mayBeUnreadCopy(file) || isPlainCopy(file)) tracker.drop(file);
    for (const file of tracker.missing()) this.holes.noteEnded(file);
    for (const file of [...tracker.missing(), ...tracker.detached]) this.followHeld(file);
    this.rejoinLinks();
    const logs = this.detector.next(this.takeDisplaced(), this.changed);
    await this.search(logs);
    // A copy may have been compressed between the listing and its reading.
    if (tracker.missing().some((file) => !isAllCommitted(file))) await this.search(logs);

    const changed = [...this.changed].filter((file) => tracker.has(file));
    this.changed.clear();
    await forEachYielding(changed, (file) => this.refresh(file));
    this.holes.report(changed);
    this.cleanUp();
  }

  /** Forgets the files that the tracker has given up on, and warns if one was replaced and no copy of it was found. */
  reportGone(files: readonly TrackedFile[]): void {
    for (const file of files) {
      const isReplaced = file.offset > 0 && isLive(file) && this.tracker.byName.has(file.name);
      if (!isReplaced || unreadBytes(file) > 0 || this.copyMatcher.isCopied(file)) continue;
      this.watchedDir.warnOnce(
        `${this.watchedDir.pathOf(file.name)} was truncated or replaced after ${formatSize(file.offset)} of it were read, ` +
          `and no copy of it was found. Whatever was written after those is lost. ` +
          `Keep more rotated logs, or set rotatedTo to the directory that they are moved to.`,
      );
    }
    for (const file of files) this.tracker.forget(file);
  }

  /** A path that opens the file even if it is renamed or deleted while a batch runs. */
  viaOf(file: TrackedFile): string | undefined {
    return file.via ?? this.held.viaOf(file);
  }

  /**
   * Called when the workers cannot read a deleted log through our descriptor. Marking it missing starts a search for a
   * copy.
   */
  releaseDetached(file: TrackedFile): void {
    if (this.decompressed.has(file)) return;
    this.held.release(file);
    this.tracker.markMissing(file);
  }

  close(): void {
    for (const file of this.held.files()) this.held.release(file);
    this.decompressed.close();
  }

  private followHeld(file: TrackedFile): void {
    const { tracker } = this;
    if (this.decompressed.has(file)) return;
    const found = this.held.locate(file);
    if (!found) return void (tracker.has(file) && tracker.markMissing(file));
    const scanned = { name: this.watchedDir.nameOf(found.path), stat: found.stat };
    if (found.isRemoved) {
      if (!tracker.has(file) || !isUnchanged(file.stat, found.stat)) tracker.detach(file, scanned, found.via);
    } else if (!tracker.byName.has(scanned.name) && !this.watchedDir.context.isOwnPath(found.path)) {
      tracker.rebind(file, scanned);
    }
  }

  /**
   * A symbolic link may be repointed at a generation that is already tracked under its real name. This merges the two
   * entries.
   */
  private rejoinLinks(): void {
    const { tracker } = this;
    const outsideGlob = new Map([...this.outsideGlob].map((file) => [file.stat.id, file]));
    for (const file of this.unstarted()) {
      const known = outsideGlob.get(file.stat.id);
      if (!known || known === file || !tracker.isInPlace(known)) continue;
      if (!isSameInode(known.stat, file.stat)) continue;
      tracker.drop(file);
      tracker.markMissing(known);
      tracker.rebind(known, file);
    }
  }

  private unstarted(): TrackedFile[] {
    const isUnstarted = (file: TrackedFile): boolean =>
      file.offset === 0 && !file.status && file.stat.size > 0 && this.tracker.isInPlace(file);
    return [...new Set([...this.undecided, ...this.changed])].filter(isUnstarted);
  }

  private takeDisplaced(): TrackedFile[] {
    const { tracker } = this;
    const uncopied = [...tracker.detached].filter((file) => !this.copyMatcher.isCopied(file) && file.stat.size > 0);
    const moved = [...tracker.moved];
    tracker.moved.clear();
    return [...tracker.missing(), ...moved, ...uncopied];
  }

  /**
   * A scan may have seen a copy half written, and then its log already truncated. So the possible copies get a fresh
   * stat.
   */
  private restatCopies(): void {
    for (const file of [...this.tracker.byName.values()]) {
      if (file.offset > 0 || !(mayBeUnreadCopy(file) || this.changed.has(file))) continue;
      const stat = this.watchedDir.tryStat(file.name);
      const hasGrown = stat && isSameInode(file.stat, stat) && stat.size > file.stat.size;
      if (hasGrown) this.tracker.rebindIfIntact(file, { name: file.name, stat });
    }
  }

  private async search(logs: readonly LogToSearch[]): Promise<void> {
    if (this.tracker.missing().length > 0) this.restatCopies();
    const unstarted = this.unstarted();
    if (unstarted.length + logs.length === 0) return;
    await new RotationSearch(this.context, this.tracker, this.copyMatcher, this.held).run(logs, unstarted);
    this.undecided = this.unstarted().filter((file) => file.mayBeCopy);
  }

  private refresh(file: TrackedFile): void {
    this.noteAge(file);
    if (file.log !== undefined && !file.mayBeCopy) this.holes.noteEnded(file);
    if (this.headers?.inherit(file)) this.tracker.dirty.add(file);
    this.outsideGlob.delete(file);
    if (file.via === undefined && !this.watchedDir.isFoundByScan(file.name)) this.outsideGlob.add(file);
    if (file.via === undefined && file.status !== "rotated") this.held.hold(file);
  }

  private noteAge(file: TrackedFile): void {
    // A copy in progress has the current time as its mtime, which is not the age of its generation.
    if (!mayBeUnreadCopy(file) || file.log === undefined) this.detector.noteAge(file);
  }

  private recountNewest(): void {
    this.detector.newestUs.clear();
    for (const file of this.tracker.all()) this.noteAge(file);
    this.holes.keepOnly(this.detector.newestUs);
  }

  private cleanUp(): void {
    const { tracker, completion } = this;
    const isDone = (file: TrackedFile): boolean =>
      (isAllCommitted(file) || file.status === "aside") &&
      (file.isKnownComplete || completion.idleMs(file) >= DEFAULT_SETTLE_MS);
    for (const file of [...tracker.detached].filter(isDone)) {
      // A writer that was not notified of the rotation keeps writing to the deleted file.
      if (!this.decompressed.has(file) && file.status !== "aside" && completion.isStillWritten(file)) continue;
      if (this.copyMatcher.isCopied(file)) tracker.drop(file);
      else tracker.forget(file);
    }
    const missing = new Set(tracker.missing());
    for (const file of this.held.files()) if (!tracker.has(file) && !missing.has(file)) this.held.release(file);
    this.decompressed.cleanUp();

    for (const file of this.outsideGlob) if (!tracker.has(file)) this.outsideGlob.delete(file);
    const maxGenerations = SPARE_GENERATIONS + 2 * (tracker.byName.size - this.outsideGlob.size);
    // While a file is missing, or is read from a decompressed copy, any old generation may still be needed for
    // matching.
    const isIdle = missing.size === 0 && ![...tracker.detached].some((file) => this.decompressed.has(file));
    const spare = isIdle && this.outsideGlob.size > maxGenerations ? [...this.outsideGlob] : [];
    spare.sort((a, b) => a.stat.modifiedUs - b.stat.modifiedUs);
    for (const file of spare.slice(0, -maxGenerations).filter(isDone)) {
      this.detector.noteForgotten(file);
      tracker.forget(file);
    }
    for (const file of tracker.keepRetired(maxGenerations)) this.detector.noteForgotten(file);
    if (this.detector.newestUs.size > 4 * maxGenerations) this.recountNewest();
  }
}
