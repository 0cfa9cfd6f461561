import { crc32 } from "node:zlib";
import type { Compression } from "../../../src/connectors/index.js";
import { DEFAULT_SETTLE_MS } from "../completion.js";
import type { FileTracker } from "../file-tracker.js";
import { isUnchanged } from "../file-stat.js";
import { logOf, type TrackedFile } from "../tracked-file.js";
import { RotationCandidate, type FileHead, type RotationContext } from "./candidate.js";
import { type CopyMatcher, isAsNewAs, isDistinctive } from "./copy-matcher.js";
import type { FingerprintIndex } from "./fingerprint-index.js";
import { isNamedAfter, isUsualRotation, uncompressedName } from "./names.js";
import type { GenerationLocator } from "./generation-locator.js";

/**
 * How long to wait for a log that is being overwritten with a longer copy to reach the offset that was already read.
 */
const RECOPY_MS = 60_000;

/**
 * Decides whether each unread file is new input, is a copy of a log that is still in place, or cannot be classified
 * yet.
 */
export class NewFileClassifier {
  constructor(
    private readonly context: RotationContext,
    private readonly tracker: FileTracker,
    private readonly copyMatcher: CopyMatcher,
    private readonly locator: GenerationLocator,
  ) {}

  async classifyAll(candidates: readonly RotationCandidate[], index: FingerprintIndex): Promise<void> {
    for (const candidate of candidates) {
      const file = this.tracker.byName.get(candidate.name);
      if (file) await this.classify(file, candidate, index);
    }
  }

  /** Fingerprints the unread files by their first bytes. This is repeated as they grow, until some of them is read. */
  async noteHeads(files: Iterable<TrackedFile>): Promise<void> {
    for (const file of files) {
      if (file.offset > 0 || file.status) continue;
      const candidate =
        file.via === undefined ? this.locator.candidateOf(file) : new RotationCandidate(this.context, file, file.via);
      const head = await candidate.head(undefined);
      // The file changed before it could be fingerprinted, so drop it and let the next scan find it again.
      if (candidate.hasChanged && !file.fingerprint) this.tracker.drop(file);
      else this.noteHead(file, head);
    }
  }

  private noteHead(file: TrackedFile, head: FileHead | undefined): void {
    if (!head) return;
    if (file.fingerprint?.[0] === crc32(head.bytes) && file.holeBytes === head.holeBytes) return;
    Object.assign(file, { holeBytes: head.holeBytes, fingerprint: [crc32(head.bytes), 0], searchedEnd: 0 });
    this.tracker.dirty.add(file);
  }

  /** Decides whether a file that matched no orphaned generation may be read. */
  private async classify(file: TrackedFile, candidate: RotationCandidate, index: FingerprintIndex): Promise<void> {
    const { tracker, copyMatcher } = this;
    const compression = await candidate.compression();
    const head = await candidate.head(compression);
    const isIdle = this.context.completion.idleMs(file) >= DEFAULT_SETTLE_MS;
    const withSameHead = head ? index.withSameHead(head).filter((other) => other !== file) : [];
    const originals = withSameHead.filter((other) => this.mayBeOriginal(other, candidate));
    const isUnfinished = candidate.isUnverified || (!head && (compression !== undefined || candidate.hasChanged));
    const wasPossibleCopy = file.mayBeCopy;
    file.mayBeCopy =
      !isIdle &&
      (isUnfinished ||
        originals.some((original) => this.mayBeCopying(original, file)) ||
        withSameHead.some((old) => this.mayBeCopiedOver(old, file)));
    if (file.mayBeCopy !== wasPossibleCopy) tracker.dirty.add(file);
    if (!head || file.mayBeCopy) return;

    for (const original of originals) {
      const hasSameUncompressedName = original.name === uncompressedName(file.name);
      const isPlausible = hasSameUncompressedName || isDistinctive(original) || isAsNewAs(candidate, original);
      const isNamedAsCopy =
        file.log !== undefined || this.isRotationOf(candidate, original) || file.name.startsWith(`${original.name}.`);
      if (!isPlausible || !tracker.has(original) || !(compression || isNamedAsCopy)) continue;
      if (await copyMatcher.tryMatch(original, candidate, compression, ["whole", "short"])) return;
    }
    // A compressor sets its output's mtime when it has finished, which leaves ctime later than mtime.
    if (compression) file.isKnownComplete = file.stat.changedUs > file.stat.modifiedUs;
    // Decompressing proves that a generation is complete, so it need not wait to settle while later ones are read.
    const shouldDecompress = file.log !== undefined && (this.context.hasHeader || !(file.isKnownComplete || isIdle));
    if (compression && (head.holeBytes > 0 || shouldDecompress))
      await this.decompressToFile(file, candidate, compression, head);
  }

  /** Whether a log that is still in place, and begins as the candidate does, could have been copied to it. */
  private mayBeOriginal(file: TrackedFile, candidate: RotationCandidate): boolean {
    if (!this.tracker.isInPlace(file) || file.status === "rotated" || file.stat.id === candidate.stat.id) return false;
    if (file.offset === 0) return this.isRotationOf(candidate, file);
    // A new generation may begin with the same bytes as the previous one, without being a copy of it.
    if (candidate.name === file.log || isUsualRotation(file.name, candidate.name)) return false;
    return isDistinctive(file) || isNamedAfter(candidate.name, logOf(file));
  }

  private isRotationOf({ name }: RotationCandidate, file: TrackedFile): boolean {
    return this.locator.namesOf(file.name).some((own) => isUsualRotation(name, own));
  }

  /**
   * Whether a rotation by copy may be in progress. The copy then waits, to take over when the original is truncated or
   * deleted.
   */
  private mayBeCopying(original: TrackedFile, copy: TrackedFile): boolean {
    const { watchedDir } = this.context;
    if (original.stat.size >= copy.stat.size) return true;
    const isRecent = Math.abs(watchedDir.now.timeMs - copy.foundAt.timeMs) < DEFAULT_SETTLE_MS;
    return isRecent && !isUnchanged(original.stat, watchedDir.tryStat(original.name));
  }

  /** `cp` and `scp` deliver a longer copy by truncating the file, and writing all of it again. */
  private mayBeCopiedOver(old: TrackedFile, file: TrackedFile): boolean {
    const isRecent = Math.abs(this.context.watchedDir.now.timeMs - file.foundAt.timeMs) < RECOPY_MS;
    const isLonger = old.name === file.name && old.offset > file.stat.size;
    return isRecent && isLonger && isDistinctive(old) && !this.copyMatcher.isCopied(old);
  }

  /** Reads the generation from a decompressed copy, since a `LogView` works only on uncompressed files. */
  private async decompressToFile(
    file: TrackedFile,
    candidate: RotationCandidate,
    compression: Compression,
    head: FileHead,
  ): Promise<void> {
    const decompressed = await candidate.decompressed(compression);
    if (!decompressed) return;
    const generation = this.tracker.create({ name: logOf(file), stat: decompressed.stat });
    this.noteHead(generation, head);
    this.copyMatcher.continueInCopy(generation, candidate, decompressed);
  }
}
