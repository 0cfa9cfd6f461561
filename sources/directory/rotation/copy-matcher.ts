// Decides whether a file is a copy of a log's generation, and if so either continues reading in it or marks it as read.
import { formatSize, MIB, type Compression } from "../../../src/connectors/index.js";
import type { FileTracker } from "../file-tracker.js";
import { HEAD_BYTES, OpenFile } from "../open-file.js";
import { generationOf, headBytesOf, isAllCommitted, logOf, type TrackedFile, unreadBytes } from "../tracked-file.js";
import type { WatchedDirectory } from "../watched-directory.js";
import type { RotationCandidate, PlainFile } from "./candidate.js";
import type { HeldDescriptors } from "./held-descriptors.js";

const SECOND_US = 1_000_000;
/** A small log is truncated no later than this after it is copied. */
const EARLY_COPY_US = 3 * SECOND_US;
/** From this size on, a log's compressed copy is not decompressed if its mtime shows that it has nothing new. */
const LARGE_LOG_BYTES = MIB;

/** A `short` copy was made before the log's last lines were written. */
export type CopyExtent = "whole" | "short";

/**
 * Whether a full head is known, which distinguishes the log from others. Fewer bytes may be a header or banner that all
 * share.
 */
export const isDistinctive = (file: TrackedFile): boolean => headBytesOf(file) === HEAD_BYTES;

/**
 * Whether the candidate's mtime is no earlier than that of `file`. Some programs round an mtime down to the second in a
 * copy.
 */
export function isAsNewAs({ stat }: RotationCandidate, file: TrackedFile): boolean {
  const roundedUs = stat.modifiedUs % SECOND_US === 0 ? SECOND_US : 1;
  return stat.modifiedUs + roundedUs >= file.stat.modifiedUs;
}

export class CopyMatcher {
  /** The generations of which a copy has been found. */
  private readonly copied = new WeakSet<TrackedFile>();

  constructor(
    private readonly watchedDir: WatchedDirectory,
    private readonly tracker: FileTracker,
    private readonly held: HeldDescriptors,
  ) {}

  isCopied(file: TrackedFile): boolean {
    return this.copied.has(file);
  }

  /**
   * Returns whether the candidate, decompressed with `compression`, is a copy of `file` with one of the given extents,
   * or `undefined` if that cannot be decided yet. On a match, reading continues in the copy, or the copy is marked as
   * read.
   */
  async tryMatch(
    file: TrackedFile,
    candidate: RotationCandidate,
    compression: Compression | undefined,
    extents: readonly CopyExtent[],
  ): Promise<boolean | undefined> {
    if (compression && this.addsNothing(file, candidate)) {
      this.markAsCopy(candidate, file);
      if (!this.tracker.has(file)) this.tracker.drop(file);
      return true;
    }
    const copy = compression ? await candidate.decompressed(compression) : candidate.stored;
    if (!copy) return undefined;
    const extent = this.extentOf(file, candidate, copy);
    // The comparison may have failed only because the candidate was replaced, or has grown, since it was scanned.
    if (!extent && OpenFile.inspect(copy.path, copy.stat, ({ stat }) => stat.size) !== copy.stat.size) return undefined;
    if (!extent || !extents.includes(extent)) return false;

    const isLonger = copy.stat.size > file.stat.size;
    if (isLonger && !this.tracker.isOrphan(file) && file.log === undefined) return false;
    const isUseful = !this.tracker.has(file) || isLonger || (extent === "whole" && this.tracker.detached.has(file));
    if (!isUseful || (compression && this.tracker.has(file) && copy.stat.size === file.stat.size)) {
      this.markAsCopy(candidate, file);
      return true;
    }
    const isEnough = copy.stat.size >= file.offset;
    const lostBytes = file.stat.size - copy.stat.size;
    if (isEnough && lostBytes > 0 && unreadBytes(file) > 0) {
      this.watchedDir.setAside(
        file.name,
        `It was truncated with ${formatSize(lostBytes)} that were neither read nor copied.`,
      );
    }
    this.continueInCopy(isEnough ? file : this.remainderOf(file, copy), candidate, compression ? copy : undefined);
    return true;
  }

  /** Continues reading a generation in a copy of it. A compressed copy is read from `decompressed`. */
  continueInCopy(file: TrackedFile, candidate: RotationCandidate, decompressed: PlainFile | undefined): void {
    const { tracker } = this;
    this.held.release(file);
    file.mayBeCopy = false;
    if (!decompressed) {
      const takenForNew = tracker.byName.get(candidate.name);
      if (takenForNew) tracker.drop(takenForNew);
      return tracker.rebind(file, candidate);
    }
    this.markAsCopy(candidate, file);
    if (file.committedOffset === decompressed.stat.size) return tracker.drop(file);
    candidate.keepDecompressedFor(file);
    tracker.detach(file, { name: candidate.name, stat: decompressed.stat }, decompressed.path);
    file.isKnownComplete = true;
  }

  /** logrotate, gzip and similar tools give the compressed file the mtime of the original. */
  private addsNothing(file: TrackedFile, { stat }: RotationCandidate): boolean {
    const isSameAge = file.stat.size >= LARGE_LOG_BYTES && stat.modifiedUs === file.stat.modifiedUs;
    return isSameAge && (this.tracker.has(file) || isAllCommitted(file));
  }

  private extentOf(file: TrackedFile, candidate: RotationCandidate, copy: PlainFile): CopyExtent | undefined {
    const { size } = copy.stat;
    if (size < file.stat.size && OpenFile.inspect(copy.path, copy.stat, ({ stat }) => stat.size) !== size)
      return undefined;
    // A longer file with an earlier mtime is an older generation that happens to begin with the same bytes.
    if (size > file.stat.size && !isAsNewAs(candidate, file)) return undefined;
    if (this.tracker.has(file)) {
      const checksumOf = (opened: OpenFile): number => opened.checksum(Math.min(size, file.stat.size));
      const own = OpenFile.inspect(this.watchedDir.readablePathOf(file), file.stat, checksumOf);
      if (own === undefined || own !== OpenFile.inspect(copy.path, copy.stat, checksumOf)) return undefined;
      return size < file.stat.size ? "short" : "whole";
    }
    const matchesPrefix = OpenFile.inspect(copy.path, copy.stat, (opened) =>
      opened.matchesPrefix(file.offset, file.fingerprint),
    );
    if (size >= file.stat.size)
      return matchesPrefix && (isDistinctive(file) || isAsNewAs(candidate, file)) ? "whole" : undefined;
    // Other generations may have the same head, so the copy's mtime must also be close to that of the log's last write.
    const laterUs = candidate.stat.modifiedUs - file.stat.modifiedUs;
    const isTimely = laterUs <= SECOND_US && (isDistinctive(file) || laterUs >= -EARLY_COPY_US);
    return isTimely && (matchesPrefix || size < file.offset) ? "short" : undefined;
  }

  /**
   * A short copy ends before the file's offset, so it cannot supply the pending range. This creates a new file for the
   * copy that starts at the committed offset, so that the uncommitted bytes which it does have are planned again.
   */
  private remainderOf(file: TrackedFile, copy: PlainFile): TrackedFile {
    const offset = Math.min(file.committedOffset, copy.stat.size);
    const { holeBytes, header } = file;
    const fingerprint = OpenFile.inspect(copy.path, copy.stat, (opened) => opened.fingerprint(offset, holeBytes));
    this.copied.add(file);
    if (isAllCommitted(file)) this.tracker.drop(file);
    const rest = this.tracker.create({ name: logOf(file), stat: copy.stat });
    return Object.assign(rest, {
      offset,
      committedOffset: offset,
      fingerprint,
      holeBytes,
      header,
      copyOf: generationOf(file),
    });
  }

  /**
   * Marks the copy as read. It gets a fingerprint of its own, so that it is recognised if it reappears under another
   * name.
   */
  private markAsCopy(candidate: RotationCandidate, original: TrackedFile): void {
    const { tracker } = this;
    const copy = tracker.byName.get(candidate.name) ?? tracker.track(candidate);
    const { size } = candidate.stat;
    const fingerprint = OpenFile.inspect(candidate.stored.path, candidate.stored.stat, (opened) =>
      opened.fingerprint(size),
    );
    Object.assign(copy, { offset: size, committedOffset: size, fingerprint, status: "rotated", log: logOf(original) });
    Object.assign(copy, { holeBytes: 0, mayBeCopy: false, copyOf: generationOf(original) });
    tracker.dirty.add(copy);
    this.copied.add(original);
  }
}
