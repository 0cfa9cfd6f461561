import { crc32 } from "node:zlib";
import type { Compression } from "../../../src/connectors/index.js";
import { DEFAULT_SETTLE_MS } from "../completion.js";
import type { FileTracker } from "../file-tracker.js";
import { isUnchanged } from "../file-stat.js";
import { logOf, type TrackedFile } from "../tracked-file.js";
import { Candidate, type Head, type Workshop } from "./candidate.js";
import { type Copies, isAsNewAs, isDistinctive } from "./copies.js";
import type { HeadIndex } from "./head-index.js";
import { isNamedAfter, isUsualRotation, uncompressedName } from "./names.js";
import type { Places } from "./places.js";

/** How long a log that is being copied over in place may take to get back to where it was. */
const RECOPY_MS = 60_000;

/** Decides whether each unread file is new input, a copy of a log that is still in place, or must wait. */
export class Verdicts {
  constructor(
    private readonly workshop: Workshop,
    private readonly tracker: FileTracker,
    private readonly copies: Copies,
    private readonly places: Places,
  ) {}

  async judgeAll(candidates: readonly Candidate[], index: HeadIndex): Promise<void> {
    for (const candidate of candidates) {
      const file = this.tracker.byName.get(candidate.name);
      if (file) await this.judge(file, candidate, index);
    }
  }

  /** Until some of a file is read, its fingerprint is that of its head, which grows with it. */
  async noteHeads(files: Iterable<TrackedFile>): Promise<void> {
    for (const file of files) {
      if (file.offset > 0 || file.mark) continue;
      const candidate =
        file.via === undefined ? this.places.candidateOf(file) : new Candidate(this.workshop, file, file.via);
      const head = await candidate.head(undefined);
      // Nothing is known of it, so the next look had better find it afresh.
      if (candidate.hasChanged && !file.print) this.tracker.drop(file);
      else this.noteHead(file, head);
    }
  }

  private noteHead(file: TrackedFile, head: Head | undefined): void {
    if (!head) return;
    if (file.print?.[0] === crc32(head.bytes) && file.holeBytes === head.holeBytes) return;
    Object.assign(file, { holeBytes: head.holeBytes, print: [crc32(head.bytes), 0], searchedEnd: 0 });
    this.tracker.noted.add(file);
  }

  /** Decides whether a file that no nameless generation claimed may be read. */
  private async judge(file: TrackedFile, candidate: Candidate, index: HeadIndex): Promise<void> {
    const { tracker, copies } = this;
    const compression = await candidate.compression();
    const head = await candidate.head(compression);
    const isQuiet = this.workshop.finish.quietMs(file) >= DEFAULT_SETTLE_MS;
    const alike = head ? index.alike(head).filter((other) => other !== file) : [];
    const originals = alike.filter((other) => this.mayBeOriginal(other, candidate));
    const isUnfinished = candidate.isInDoubt || (!head && (compression !== undefined || candidate.hasChanged));
    const wasInDoubt = file.mayBeCopy;
    file.mayBeCopy =
      !isQuiet &&
      (isUnfinished ||
        originals.some((original) => this.mayBeCopying(original, file)) ||
        alike.some((old) => this.mayBeCopiedOver(old, file)));
    if (file.mayBeCopy !== wasInDoubt) tracker.noted.add(file);
    if (!head || file.mayBeCopy) return;

    for (const original of originals) {
      const isTwin = original.name === uncompressedName(file.name);
      const isPlausible = isTwin || isDistinctive(original) || isAsNewAs(candidate, original);
      const isNamedAsCopy =
        file.log !== undefined || this.isRotationOf(candidate, original) || file.name.startsWith(`${original.name}.`);
      if (!isPlausible || !tracker.has(original) || !(compression || isNamedAsCopy)) continue;
      if (await copies.claim(original, candidate, compression, ["whole", "short"])) return;
    }
    // A compressor gives a file its time when it is done.
    if (compression) file.isSealed = file.stamp.changedUs > file.stamp.modifiedUs;
    // Unpacking shows that a generation is whole, so that it need not wait behind the later ones.
    const isBetterUnpacked = file.log !== undefined && (this.workshop.hasHeader || !(file.isSealed || isQuiet));
    if (compression && (head.holeBytes > 0 || isBetterUnpacked)) await this.unpack(file, candidate, compression, head);
  }

  /** Whether a log that is still in place, and begins as the candidate does, could have been copied to it. */
  private mayBeOriginal(file: TrackedFile, candidate: Candidate): boolean {
    if (!this.tracker.isInPlace(file) || file.mark === "rotated" || file.stamp.id === candidate.stamp.id) return false;
    if (file.offset === 0) return this.isRotationOf(candidate, file);
    // A log may well begin as its last generation did.
    if (candidate.name === file.log || isUsualRotation(file.name, candidate.name)) return false;
    return isDistinctive(file) || isNamedAfter(candidate.name, logOf(file));
  }

  private isRotationOf({ name }: Candidate, file: TrackedFile): boolean {
    return this.places.namesOf(file.name).some((own) => isUsualRotation(name, own));
  }

  /** A copy is made before the log is truncated or removed. It then takes the log's place. */
  private mayBeCopying(original: TrackedFile, copy: TrackedFile): boolean {
    const { zone } = this.workshop;
    if (original.stamp.size >= copy.stamp.size) return true;
    const isRecent = Math.abs(zone.now.timeMs - copy.foundAt.timeMs) < DEFAULT_SETTLE_MS;
    return isRecent && !isUnchanged(original.stamp, zone.quietStampOf(original.name));
  }

  /** `cp` and `scp` deliver a longer copy by truncating the file, and writing all of it again. */
  private mayBeCopiedOver(old: TrackedFile, file: TrackedFile): boolean {
    const isRecent = Math.abs(this.workshop.zone.now.timeMs - file.foundAt.timeMs) < RECOPY_MS;
    const isLonger = old.name === file.name && old.offset > file.stamp.size;
    return isRecent && isLonger && isDistinctive(old) && !this.copies.isCopied(old);
  }

  /** Only a plain file can be read through a view. */
  private async unpack(file: TrackedFile, candidate: Candidate, compression: Compression, head: Head): Promise<void> {
    const unpacked = await candidate.unpacked(compression);
    if (!unpacked) return;
    const generation = this.tracker.create({ name: logOf(file), stamp: unpacked.stamp });
    this.noteHead(generation, head);
    this.copies.readOn(generation, candidate, unpacked);
  }
}
