// Which generation of a log a file is a copy of, and what follows from that.
import { formatSize, MIB, type Compression } from "../../../src/connectors/index.js";
import type { FileTracker } from "../file-tracker.js";
import { HEAD_BYTES, OpenFile } from "../open-file.js";
import { headBytesOf, isAllCommitted, logOf, type TrackedFile, unreadBytes } from "../tracked-file.js";
import type { WatchedDirectory } from "../watched-directory.js";
import type { Candidate, PlainFile } from "./candidate.js";
import type { HeldFiles } from "./held-files.js";

const SECOND_US = 1_000_000;
/** A small log is truncated no later than this after it is copied. */
const EARLY_COPY_US = 3 * SECOND_US;
/** The compressed copy of a larger log is not unpacked if its time shows that it has nothing new. */
const LARGE_LOG_BYTES = MIB;

/** A `short` copy was made before the log's last lines were written. */
export type Fit = "whole" | "short";

/** Whether enough of it is known to tell it from other logs. Less may be a header or a banner that they all have. */
export const isDistinctive = (file: TrackedFile): boolean => headBytesOf(file) === HEAD_BYTES;

/** Whether it was written no earlier than `file`. Some programs round a time down to the second as they copy it. */
export function isAsNewAs({ stamp }: Candidate, file: TrackedFile): boolean {
  const roundedUs = stamp.modifiedUs % SECOND_US === 0 ? SECOND_US : 1;
  return stamp.modifiedUs + roundedUs >= file.stamp.modifiedUs;
}

export class Copies {
  /** The generations of which a copy has been found. */
  private readonly copied = new WeakSet<TrackedFile>();

  constructor(
    private readonly zone: WatchedDirectory,
    private readonly tracker: FileTracker,
    private readonly held: HeldFiles,
  ) {}

  isCopied(file: TrackedFile): boolean {
    return this.copied.has(file);
  }

  /**
   * If the candidate, read through `compression`, is such a copy of `file`, reading goes on in it, or it is marked as
   * read. Gives `undefined` if that cannot be told yet.
   */
  async claim(
    file: TrackedFile,
    candidate: Candidate,
    compression: Compression | undefined,
    fits: readonly Fit[],
  ): Promise<boolean | undefined> {
    if (compression && this.addsNothing(file, candidate)) {
      this.passOver(candidate, file);
      if (!this.tracker.has(file)) this.tracker.drop(file);
      return true;
    }
    const copy = compression ? await candidate.unpacked(compression) : candidate.stored;
    if (!copy) return undefined;
    const fit = this.fitOf(file, candidate, copy);
    // It may have failed to fit only because it was replaced, or has grown, since it was sighted.
    if (!fit && OpenFile.inspect(copy.path, copy.stamp, ({ stamp }) => stamp.size) !== copy.stamp.size)
      return undefined;
    if (!fit || !fits.includes(fit)) return false;

    const isLonger = copy.stamp.size > file.stamp.size;
    if (isLonger && !this.tracker.isNameless(file) && file.log === undefined) return false;
    const isUseful = !this.tracker.has(file) || isLonger || (fit === "whole" && this.tracker.detached.has(file));
    if (!isUseful || (compression && this.tracker.has(file) && copy.stamp.size === file.stamp.size)) {
      this.passOver(candidate, file);
      return true;
    }
    const isEnough = copy.stamp.size >= file.offset;
    const lostBytes = file.stamp.size - copy.stamp.size;
    if (isEnough && lostBytes > 0 && unreadBytes(file) > 0) {
      this.zone.setAside(
        file.name,
        `It was truncated with ${formatSize(lostBytes)} that were neither read nor copied.`,
      );
    }
    this.readOn(isEnough ? file : this.restOf(file, copy), candidate, compression ? copy : undefined);
    return true;
  }

  /** Has a generation read on in a copy of it, which is read from `unpacked` if it is compressed. */
  readOn(file: TrackedFile, candidate: Candidate, unpacked: PlainFile | undefined): void {
    const { tracker } = this;
    this.held.release(file);
    file.mayBeCopy = false;
    if (!unpacked) {
      const takenForNew = tracker.byName.get(candidate.name);
      if (takenForNew) tracker.drop(takenForNew);
      return tracker.adopt(file, candidate);
    }
    this.passOver(candidate, file);
    if (file.committedOffset === unpacked.stamp.size) return tracker.drop(file);
    candidate.keepUnpackedFor(file);
    tracker.detach(file, { name: candidate.name, stamp: unpacked.stamp }, unpacked.path);
    file.isSealed = true;
  }

  /** logrotate, gzip and their like give the compressed file the time of the plain one. */
  private addsNothing(file: TrackedFile, { stamp }: Candidate): boolean {
    const isSameAge = file.stamp.size >= LARGE_LOG_BYTES && stamp.modifiedUs === file.stamp.modifiedUs;
    return isSameAge && (this.tracker.has(file) || isAllCommitted(file));
  }

  private fitOf(file: TrackedFile, candidate: Candidate, copy: PlainFile): Fit | undefined {
    const { size } = copy.stamp;
    if (size < file.stamp.size && OpenFile.inspect(copy.path, copy.stamp, ({ stamp }) => stamp.size) !== size)
      return undefined;
    // An older generation may begin with all that this one has.
    if (size > file.stamp.size && !isAsNewAs(candidate, file)) return undefined;
    if (this.tracker.has(file)) {
      const checksumOf = (opened: OpenFile): number => opened.checksum(Math.min(size, file.stamp.size));
      const own = OpenFile.inspect(this.zone.readablePathOf(file), file.stamp, checksumOf);
      if (own === undefined || own !== OpenFile.inspect(copy.path, copy.stamp, checksumOf)) return undefined;
      return size < file.stamp.size ? "short" : "whole";
    }
    const continues = OpenFile.inspect(copy.path, copy.stamp, (opened) => opened.continues(file.offset, file.print));
    if (size >= file.stamp.size)
      return continues && (isDistinctive(file) || isAsNewAs(candidate, file)) ? "whole" : undefined;
    // Other generations may share its head, so it must also have been made at about the time of the last lines.
    const laterUs = candidate.stamp.modifiedUs - file.stamp.modifiedUs;
    const isTimely = laterUs <= SECOND_US && (isDistinctive(file) || laterUs >= -EARLY_COPY_US);
    return isTimely && (continues || size < file.offset) ? "short" : undefined;
  }

  /** A short copy cannot give the range that is being read. What it has of that range is named again. */
  private restOf(file: TrackedFile, copy: PlainFile): TrackedFile {
    const offset = Math.min(file.committedOffset, copy.stamp.size);
    const { holeBytes, header } = file;
    const print = OpenFile.inspect(copy.path, copy.stamp, (opened) => opened.fingerprint(offset, holeBytes));
    this.copied.add(file);
    if (isAllCommitted(file)) this.tracker.drop(file);
    const rest = this.tracker.create({ name: logOf(file), stamp: copy.stamp });
    return Object.assign(rest, { offset, committedOffset: offset, print, holeBytes, header });
  }

  /** Marks the copy as read. Its own fingerprint tells it when it is delivered again under another name. */
  private passOver(candidate: Candidate, original: TrackedFile): void {
    const { tracker } = this;
    const copy = tracker.byName.get(candidate.name) ?? tracker.admit(candidate);
    const { size } = candidate.stamp;
    const print = OpenFile.inspect(candidate.stored.path, candidate.stored.stamp, (opened) => opened.fingerprint(size));
    Object.assign(copy, { offset: size, committedOffset: size, print, mark: "rotated", log: logOf(original) });
    Object.assign(copy, { holeBytes: 0, mayBeCopy: false });
    tracker.noted.add(copy);
    this.copied.add(original);
  }
}
