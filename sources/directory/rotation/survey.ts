import { hasInodeOf } from "../identity.js";
import type { FileTracker } from "../file-tracker.js";
import { isAllCommitted, logOf, type TrackedFile } from "../tracked-file.js";
import { folderOf } from "../watched-directory.js";
import type { Candidate, Head, Workshop } from "./candidate.js";
import { type Copies, type Fit, isDistinctive } from "./copies.js";
import { HeadIndex } from "./head-index.js";
import type { HeldFiles } from "./held-files.js";
import { isLive, isNamedAfter, isUsualRotation, uncompressedName } from "./names.js";
import { type Log, Places } from "./places.js";
import { Verdicts } from "./verdicts.js";

type Relation = (file: TrackedFile, candidate: Candidate) => boolean;

/** A name with no number is more likely a backup than a rotation, so it comes after the others. */
function oldestFirst(candidates: readonly Candidate[]): Candidate[] {
  const rank = ({ name }: Candidate): number => (/\d[^/]*$/.test(name) ? 0 : 1);
  return [...new Set(candidates)].sort((a, b) => rank(a) - rank(b) || a.stamp.modifiedUs - b.stamp.modifiedUs);
}

/** One search for what has become of the logs that rotated, and for what the new files are. */
export class Survey {
  private readonly places: Places;
  private readonly verdicts: Verdicts;
  private readonly claimed = new Set<Candidate>();

  constructor(
    private readonly workshop: Workshop,
    private readonly tracker: FileTracker,
    private readonly copies: Copies,
    private readonly held: HeldFiles,
  ) {
    this.places = new Places(workshop, tracker);
    this.verdicts = new Verdicts(workshop, tracker, copies, this.places);
  }

  /** `fresh` are the files of which nothing is read yet. Each is left with a verdict in `mayBeCopy`. */
  async run(logs: readonly Log[], fresh: readonly TrackedFile[]): Promise<void> {
    try {
      await this.verdicts.noteHeads(this.tracker.detached);
      const arrivals = fresh.map((file) => this.places.candidateOf(file));
      if (logs.length > 0) this.places.groupRotated();
      const beside = logs.flatMap((log) => this.places.recentIn(this.places.homesOf(log), log));
      this.traceRenames(beside);
      const pool = oldestFirst([...arrivals, ...beside]);
      await this.match(pool, ["whole"], (file, one) => isDistinctive(file) && this.replaces(one, file));
      for (const fit of ["whole", "short"] as const) await this.match(pool, [fit], this.isRotatedCopy);
      for (const log of logs) await this.searchFarther(log);
      await this.match(pool, ["whole"], this.isShortLogReplaced);

      if (logs.length > 0) this.places.groupRotated();
      // `app.log` has the first claim to what `app.log.1` might take for its own.
      const byLength = logs.toSorted((a, b) => a.name.length - b.name.length);
      const missed = oldestFirst(byLength.flatMap((log) => this.places.admitMissed(log, fresh)));
      await this.match(missed, ["whole"], this.isRotatedCopy);
      const inPlace = [...arrivals, ...missed, ...this.claimed].flatMap(
        ({ name }) => this.tracker.byName.get(name) ?? [],
      );
      await this.verdicts.noteHeads([...inPlace, ...this.tracker.detached]);
      const unclaimed = [...arrivals, ...missed].filter((candidate) => !this.claimed.has(candidate));
      if (unclaimed.length > 0) await this.verdicts.judgeAll(unclaimed, new HeadIndex(this.tracker.all(), this.held));
    } finally {
      this.places.discard();
    }
  }

  private traceRenames(candidates: readonly Candidate[]): void {
    const { tracker } = this;
    const byId = new Map(candidates.map((one) => [one.stamp.id, one]));
    for (const file of tracker.missing()) {
      const renamed = byId.get(file.stamp.id);
      if (!renamed || tracker.byName.has(renamed.name) || !hasInodeOf(file, renamed)) continue;
      if (tracker.adoptIfIntact(file, renamed)) this.claimed.add(renamed);
    }
  }

  /** Looks for a folder of old logs that is not known yet. */
  private async searchFarther(log: Log): Promise<void> {
    const { tracker } = this;
    const { surroundings } = this.places;
    const isAtStart = this.workshop.zone.now.look === 1;
    const isWanted = (file: TrackedFile): boolean =>
      logOf(file) === log.name && (!isAllCommitted(file) || this.wasReplaced(file) || (isLive(file) && isAtStart));
    if (this.workshop.zone.config.rotatedTo !== undefined || !tracker.missing().some(isWanted)) return;
    const names = this.places.namesOf(log.name);
    const folders = new Set(names.flatMap((name) => [...surroundings.below(name), ...surroundings.around(name)]));
    const found = oldestFirst(this.places.recentIn([...folders], log));
    this.traceRenames(found);
    const isOurs = ({ name }: Candidate): boolean =>
      names.some((own) => isNamedAfter(name, own) && !surroundings.hasNamesakeOf(own, folderOf(name)));
    await this.match(found.filter(isOurs), ["whole", "short"], (file, one) => {
      const isPlausible = isDistinctive(file) || names.some((own) => isUsualRotation(one.name, own));
      return !tracker.has(file) && isWanted(file) && isPlausible && this.isRotatedCopy(file, one);
    });
  }

  private replaces({ name }: Candidate, file: TrackedFile): boolean {
    return name === file.name || (name === file.log && this.places.namesOf(name).includes(file.name));
  }

  /** A log that begins as the last one did may only have the same banner, unless it came as a delivery does. */
  private readonly isShortLogReplaced: Relation = (file, candidate) =>
    this.replaces(candidate, file) &&
    !this.copies.isCopied(file) &&
    (file.mark !== "retired" || candidate.stamp.changedUs > candidate.stamp.modifiedUs);

  private readonly isRotatedCopy: Relation = (file, candidate) => {
    const { name } = candidate;
    if (name === logOf(file) || this.places.namesOf(logOf(file)).includes(name)) return false;
    if (isDistinctive(file)) return true;
    if (this.isKin(candidate, file)) return true;
    // Any name will do for a log that has just made way for another, except that of a second log.
    return this.wasReplaced(file) && !this.tracker.missing().some((other) => other.name === name && isLive(other));
  };

  private wasReplaced(file: TrackedFile): boolean {
    return isLive(file) && this.tracker.byName.has(file.name);
  }

  private isKin({ name }: Candidate, file: TrackedFile): boolean {
    return (
      uncompressedName(name) === file.name || this.places.namesOf(logOf(file)).some((own) => isNamedAfter(name, own))
    );
  }

  /** Offers each candidate to the generations that have no name of their own any more. */
  private async match(pool: readonly Candidate[], fits: readonly Fit[], isRelated: Relation): Promise<void> {
    const { copies, tracker } = this;
    const index = new HeadIndex(tracker.nameless(), this.held);
    for (const candidate of index.isEmpty ? [] : pool) {
      if (this.claimed.has(candidate) || this.places.isTransient(candidate)) continue;
      const isPassedOver = tracker.byName.get(candidate.name)?.mark === "rotated";
      const isOpen = (file: TrackedFile): boolean =>
        tracker.isNameless(file) && !(isPassedOver && tracker.has(file) && copies.isCopied(file));
      const relatedTo = (head: Head): TrackedFile[] =>
        index
          .alike(head)
          .filter((file) => isOpen(file) && isRelated(file, candidate))
          .sort((a, b) => Number(this.isKin(candidate, b)) - Number(this.isKin(candidate, a)) || b.offset - a.offset);
      await this.offer(candidate, relatedTo, fits);
    }
  }

  private async offer(
    candidate: Candidate,
    relatedTo: (head: Head) => TrackedFile[],
    fits: readonly Fit[],
  ): Promise<void> {
    // A compressed file may be a copy of a compressed one, or of what that holds.
    for (const compression of new Set([undefined, await candidate.compression()])) {
      const head = await candidate.head(compression);
      for (const file of head ? relatedTo(head) : []) {
        const isCopy = await this.copies.claim(file, candidate, compression, fits);
        if (isCopy === undefined) candidate.isInDoubt = true;
        if (isCopy) return void this.claimed.add(candidate);
      }
    }
  }
}
