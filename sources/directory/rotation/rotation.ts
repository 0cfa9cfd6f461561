import { formatSize, type Framing } from "../../../src/connectors/index.js";
import { DEFAULT_SETTLE_MS, type CompletionDetector } from "../completion.js";
import type { FileTracker } from "../file-tracker.js";
import { forEachPaced } from "../pace.js";
import { isSameInode, isUnchanged } from "../file-stat.js";
import { isAllCommitted, type TrackedFile, unreadBytes } from "../tracked-file.js";
import type { WatchedDirectory } from "../watched-directory.js";
import type { Workshop } from "./candidate.js";
import { Copies } from "./copies.js";
import { Headers } from "./headers.js";
import { HeldFiles } from "./held-files.js";
import { Holes } from "./holes.js";
import { isLive, uncompressedName } from "./names.js";
import type { Log } from "./places.js";
import { Signs } from "./signs.js";
import { Survey } from "./survey.js";
import { UnpackedFiles } from "./unpacked-files.js";

/** So many finished generations outside the glob are remembered, beside two for each file in it. */
const SPARE_GENERATIONS = 256;

const isUnproven = (file: TrackedFile): boolean =>
  file.offset === 0 && (file.mayBeCopy || (file.stamp.size === 0 && !isLive(file)));

const isPlainCopy = ({ mark, name }: TrackedFile): boolean => mark === "rotated" && uncompressedName(name) === name;

/**
 * Follows logs through rotation. A **generation** is one run of a log's lines, from one rotation to the next. It is one
 * tracked file, whatever names, copies and compressions it goes through.
 */
export class Rotation {
  readonly headers: Headers | undefined;
  readonly signs: Signs;
  private readonly held: HeldFiles;
  private readonly copies: Copies;
  private readonly holes: Holes;
  private readonly workshop: Workshop;
  private readonly changed = new Set<TrackedFile>();
  private undecided: TrackedFile[] = [];
  /** The generations under names that the source would not read by themselves. */
  private readonly strays = new Set<TrackedFile>();
  private readonly unpacked = new UnpackedFiles();

  constructor(
    private readonly zone: WatchedDirectory,
    private readonly tracker: FileTracker,
    private readonly finish: CompletionDetector,
    framing: Framing,
  ) {
    const { encoding, hasHeader } = framing;
    this.headers = hasHeader ? new Headers(zone, framing) : undefined;
    this.workshop = {
      zone,
      finish,
      hasHeader,
      unitBytes: encoding?.startsWith("utf-16") ? 2 : 1,
      unpacked: this.unpacked,
    };
    this.signs = new Signs(zone, tracker);
    this.held = new HeldFiles(zone);
    this.copies = new Copies(zone, tracker, this.held);
    this.holes = new Holes(zone);
  }

  /** To be called once the ledger has what the checkpoint knew. */
  restore(horizonUs: number | undefined): void {
    if (horizonUs !== undefined) this.signs.horizonUs = horizonUs;
    this.recountNewest();
    const oldestFirst = this.tracker.all().sort((a, b) => a.stamp.modifiedUs - b.stamp.modifiedUs);
    for (const file of oldestFirst) this.headers?.remember(file);
  }

  consider(file: TrackedFile): void {
    this.changed.add(file);
  }

  /** To be called after each look, while the files that it missed are still in the ledger. */
  async update(): Promise<void> {
    const { tracker } = this;
    // What may have been no more than a copy must not compete with its original. Its own copy is judged afresh.
    for (const file of tracker.missing()) if (isUnproven(file) || isPlainCopy(file)) tracker.drop(file);
    for (const file of tracker.missing()) this.holes.noteEnded(file);
    for (const file of [...tracker.missing(), ...tracker.detached]) this.followHeld(file);
    this.rejoinLinks();
    const logs = this.signs.next(this.takeDisplaced(), this.changed);
    await this.survey(logs);
    // A copy may have been compressed between the listing and its reading.
    if (tracker.missing().some((file) => !isAllCommitted(file))) await this.survey(logs);

    const changed = [...this.changed].filter((file) => tracker.has(file));
    this.changed.clear();
    await forEachPaced(changed, (file) => this.keepUp(file));
    this.holes.report(changed);
    this.tidy();
  }

  /** The ledger has given up on these. */
  reportGone(files: readonly TrackedFile[]): void {
    for (const file of files) {
      const isReplaced = file.offset > 0 && isLive(file) && this.tracker.byName.has(file.name);
      if (!isReplaced || unreadBytes(file) > 0 || this.copies.isCopied(file)) continue;
      this.zone.warnOnce(
        `${this.zone.pathOf(file.name)} was truncated or replaced after ${formatSize(file.offset)} of it were read, ` +
          `and no copy of it was found. Whatever was written after those is lost. ` +
          `Keep more rotated logs, or set rotatedTo to the directory that they are moved to.`,
      );
    }
    for (const file of files) this.tracker.forget(file);
  }

  /** A path that opens the file whatever becomes of its name while a batch runs. */
  viaOf(file: TrackedFile): string | undefined {
    return file.via ?? this.held.viaOf(file);
  }

  /** The workers cannot reach a file that is only held, so a copy of it must do. */
  letGo(file: TrackedFile): void {
    if (this.unpacked.has(file)) return;
    this.held.release(file);
    this.tracker.depart(file);
  }

  close(): void {
    for (const file of this.held.files()) this.held.release(file);
    this.unpacked.close();
  }

  private followHeld(file: TrackedFile): void {
    const { tracker } = this;
    if (this.unpacked.has(file)) return;
    const found = this.held.locate(file);
    if (!found) return void (tracker.has(file) && tracker.depart(file));
    const sighting = { name: this.zone.nameOf(found.path), stamp: found.stamp };
    if (found.isRemoved) {
      if (!tracker.has(file) || !isUnchanged(file.stamp, found.stamp)) tracker.detach(file, sighting, found.via);
    } else if (!tracker.byName.has(sighting.name) && !this.zone.context.isOwnPath(found.path)) {
      tracker.adopt(file, sighting);
    }
  }

  /** A link may be pointed at a generation that was found under its own name first. */
  private rejoinLinks(): void {
    const { tracker } = this;
    const strays = new Map([...this.strays].map((file) => [file.stamp.id, file]));
    for (const file of this.fresh()) {
      const known = strays.get(file.stamp.id);
      if (!known || known === file || !tracker.isInPlace(known)) continue;
      if (!isSameInode(known.stamp, file.stamp)) continue;
      tracker.drop(file);
      tracker.depart(known);
      tracker.adopt(known, file);
    }
  }

  private fresh(): TrackedFile[] {
    const isFresh = (file: TrackedFile): boolean =>
      file.offset === 0 && !file.mark && file.stamp.size > 0 && this.tracker.isInPlace(file);
    return [...new Set([...this.undecided, ...this.changed])].filter(isFresh);
  }

  private takeDisplaced(): TrackedFile[] {
    const { tracker } = this;
    const uncopied = [...tracker.detached].filter((file) => !this.copies.isCopied(file) && file.stamp.size > 0);
    const moved = [...tracker.moved];
    tracker.moved.clear();
    return [...tracker.missing(), ...moved, ...uncopied];
  }

  /** A copy may have been sighted half made, and its log after the truncation that came next. */
  private lookAgainAtCopies(): void {
    for (const file of [...this.tracker.byName.values()]) {
      if (file.offset > 0 || !(isUnproven(file) || this.changed.has(file))) continue;
      const stamp = this.zone.quietStampOf(file.name);
      const hasGrown = stamp && isSameInode(file.stamp, stamp) && stamp.size > file.stamp.size;
      if (hasGrown) this.tracker.adoptIfIntact(file, { name: file.name, stamp });
    }
  }

  private async survey(logs: readonly Log[]): Promise<void> {
    if (this.tracker.missing().length > 0) this.lookAgainAtCopies();
    const fresh = this.fresh();
    if (fresh.length + logs.length === 0) return;
    await new Survey(this.workshop, this.tracker, this.copies, this.held).run(logs, fresh);
    this.undecided = this.fresh().filter((file) => file.mayBeCopy);
  }

  private keepUp(file: TrackedFile): void {
    this.noteAge(file);
    if (file.log !== undefined && !file.mayBeCopy) this.holes.noteEnded(file);
    if (this.headers?.pass(file)) this.tracker.noted.add(file);
    this.strays.delete(file);
    if (file.via === undefined && !this.zone.wantsByItself(file.name)) this.strays.add(file);
    if (file.via === undefined && file.mark !== "rotated") this.held.hold(file);
  }

  private noteAge(file: TrackedFile): void {
    // A copy that is still being made has the time of now.
    if (!isUnproven(file) || file.log === undefined) this.signs.noteAge(file);
  }

  private recountNewest(): void {
    this.signs.newestUs.clear();
    for (const file of this.tracker.all()) this.noteAge(file);
    this.holes.keepOnly(this.signs.newestUs);
  }

  private tidy(): void {
    const { tracker, finish } = this;
    const isDone = (file: TrackedFile): boolean =>
      (isAllCommitted(file) || file.mark === "aside") && (file.isSealed || finish.quietMs(file) >= DEFAULT_SETTLE_MS);
    for (const file of [...tracker.detached].filter(isDone)) {
      // A writer that was never told of the rotation goes on in the removed file.
      if (!this.unpacked.has(file) && file.mark !== "aside" && finish.isStillWritten(file)) continue;
      if (this.copies.isCopied(file)) tracker.drop(file);
      else tracker.forget(file);
    }
    const missing = new Set(tracker.missing());
    for (const file of this.held.files()) if (!tracker.has(file) && !missing.has(file)) this.held.release(file);
    this.unpacked.tidy();

    for (const file of this.strays) if (!tracker.has(file)) this.strays.delete(file);
    const most = SPARE_GENERATIONS + 2 * (tracker.byName.size - this.strays.size);
    // While something is missing, or is read from a compressed copy, any of them may yet be needed.
    const isIdle = missing.size === 0 && ![...tracker.detached].some((file) => this.unpacked.has(file));
    const spare = isIdle && this.strays.size > most ? [...this.strays] : [];
    spare.sort((a, b) => a.stamp.modifiedUs - b.stamp.modifiedUs);
    for (const file of spare.slice(0, -most).filter(isDone)) {
      this.signs.noteForgotten(file);
      tracker.forget(file);
    }
    for (const file of tracker.keepRetired(most)) this.signs.noteForgotten(file);
    if (this.signs.newestUs.size > 4 * most) this.recountNewest();
  }
}
