// Which generation of a log a file is a copy of, and what follows from that.
import { formatSize, MIB, type Compression } from "../../../src/connectors/index.js";
import type { FileTracker } from "../file-tracker.js";
import { HEAD_BYTES, OpenFile } from "../open-file.js";
import { headBytesOf, isAllCommitted, logOf, type TrackedFile, unreadBytes } from "../tracked-file.js";
import type { WatchedDirectory } from "../watched-directory.js";
import type { RotationCandidate, PlainFile } from "./candidate.js";
import type { HeldDescriptors } from "./held-descriptors.js";

const SECOND_US = 1_000_000;
/** A small log is truncated no later than this after it is copied. */
const EARLY_COPY_US = 3 * SECOND_US;
/** The compressed copy of a larger log is not unpacked if its time shows that it has nothing new. */
const LARGE_LOG_BYTES = MIB;

/** A `short` copy was made before the log's last lines were written. */
export type CopyExtent = "whole" | "short";

/** Whether enough of it is known to tell it from other logs. Less may be a header or a banner that they all have. */
export const isDistinctive = (file: TrackedFile): boolean => headBytesOf(file) === HEAD_BYTES;

/** Whether it was written no earlier than `file`. Some programs round a time down to the second as they copy it. */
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
   * If the candidate, read through `compression`, is such a copy of `file`, reading goes on in it, or it is marked as
   * read. Gives `undefined` if that cannot be told yet.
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
    // It may have failed to fit only because it was replaced, or has grown, since it was sighted.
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

  /** Has a generation read on in a copy of it, which is read from `unpacked` if it is compressed. */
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

  /** logrotate, gzip and their like give the compressed file the time of the plain one. */
  private addsNothing(file: TrackedFile, { stat }: RotationCandidate): boolean {
    const isSameAge = file.stat.size >= LARGE_LOG_BYTES && stat.modifiedUs === file.stat.modifiedUs;
    return isSameAge && (this.tracker.has(file) || isAllCommitted(file));
  }

  private extentOf(file: TrackedFile, candidate: RotationCandidate, copy: PlainFile): CopyExtent | undefined {
    const { size } = copy.stat;
    if (size < file.stat.size && OpenFile.inspect(copy.path, copy.stat, ({ stat }) => stat.size) !== size)
      return undefined;
    // An older generation may begin with all that this one has.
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
    // Other generations may share its head, so it must also have been made at about the time of the last lines.
    const laterUs = candidate.stat.modifiedUs - file.stat.modifiedUs;
    const isTimely = laterUs <= SECOND_US && (isDistinctive(file) || laterUs >= -EARLY_COPY_US);
    return isTimely && (matchesPrefix || size < file.offset) ? "short" : undefined;
  }

  /** A short copy cannot give the range that is being read. What it has of that range is named again. */
  private remainderOf(file: TrackedFile, copy: PlainFile): TrackedFile {
    const offset = Math.min(file.committedOffset, copy.stat.size);
    const { holeBytes, header } = file;
    const fingerprint = OpenFile.inspect(copy.path, copy.stat, (opened) => opened.fingerprint(offset, holeBytes));
    this.copied.add(file);
    if (isAllCommitted(file)) this.tracker.drop(file);
    const rest = this.tracker.create({ name: logOf(file), stat: copy.stat });
    return Object.assign(rest, { offset, committedOffset: offset, fingerprint, holeBytes, header });
  }

  /** Marks the copy as read. Its own fingerprint tells it when it is delivered again under another name. */
  private markAsCopy(candidate: RotationCandidate, original: TrackedFile): void {
    const { tracker } = this;
    const copy = tracker.byName.get(candidate.name) ?? tracker.track(candidate);
    const { size } = candidate.stat;
    const fingerprint = OpenFile.inspect(candidate.stored.path, candidate.stored.stat, (opened) =>
      opened.fingerprint(size),
    );
    Object.assign(copy, { offset: size, committedOffset: size, fingerprint, status: "rotated", log: logOf(original) });
    Object.assign(copy, { holeBytes: 0, mayBeCopy: false });
    tracker.dirty.add(copy);
    this.copied.add(original);
  }
}
