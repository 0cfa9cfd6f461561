import { hasInodeOf } from "../file-identity.js";
import type { FileTracker } from "../file-tracker.js";
import { isAllCommitted, logOf, type TrackedFile } from "../tracked-file.js";
import { folderOf } from "../watched-directory.js";
import type { RotationCandidate, FileHead, RotationContext } from "./candidate.js";
import { type CopyMatcher, type CopyExtent, isDistinctive } from "./copy-matcher.js";
import { FingerprintIndex } from "./fingerprint-index.js";
import type { HeldDescriptors } from "./held-descriptors.js";
import { isLive, isNamedAfter, isUsualRotation, uncompressedName } from "./names.js";
import { type LogToSearch, GenerationLocator } from "./generation-locator.js";
import { NewFileClassifier } from "./new-file-classifier.js";

type Relation = (file: TrackedFile, candidate: RotationCandidate) => boolean;

/** A name with no number is more likely a backup than a rotation, so it comes after the others. */
function oldestFirst(candidates: readonly RotationCandidate[]): RotationCandidate[] {
  const rank = ({ name }: RotationCandidate): number => (/\d[^/]*$/.test(name) ? 0 : 1);
  return [...new Set(candidates)].sort((a, b) => rank(a) - rank(b) || a.stat.modifiedUs - b.stat.modifiedUs);
}

/** One search, which locates the generations of logs that may have been rotated, and classifies the new files. */
export class RotationSearch {
  private readonly locator: GenerationLocator;
  private readonly classifier: NewFileClassifier;
  private readonly matched = new Set<RotationCandidate>();

  constructor(
    private readonly context: RotationContext,
    private readonly tracker: FileTracker,
    private readonly copyMatcher: CopyMatcher,
    private readonly held: HeldDescriptors,
  ) {
    this.locator = new GenerationLocator(context, tracker);
    this.classifier = new NewFileClassifier(context, tracker, copyMatcher, this.locator);
  }

  /**
   * `unstarted` are the files of which nothing has been read yet. The search sets `mayBeCopy` on those that must wait.
   */
  async run(logs: readonly LogToSearch[], unstarted: readonly TrackedFile[]): Promise<void> {
    try {
      await this.classifier.noteHeads(this.tracker.detached);
      const newFiles = unstarted.map((file) => this.locator.candidateOf(file));
      if (logs.length > 0) this.locator.groupRotated();
      const inKnownFolders = logs.flatMap((log) => this.locator.recentIn(this.locator.knownFoldersOf(log), log));
      this.findRenamed(inKnownFolders);
      const candidates = oldestFirst([...newFiles, ...inKnownFolders]);
      await this.match(candidates, ["whole"], (file, one) => isDistinctive(file) && this.replaces(one, file));
      for (const extent of ["whole", "short"] as const) await this.match(candidates, [extent], this.isRotatedCopy);
      for (const log of logs) await this.searchNearbyFolders(log);
      await this.match(candidates, ["whole"], this.isShortLogReplaced);

      if (logs.length > 0) this.locator.groupRotated();
      // Shorter names go first, so that `app.log.1.gz` is assigned to `app.log` and not to `app.log.1`.
      const byLength = logs.toSorted((a, b) => a.name.length - b.name.length);
      const missed = oldestFirst(byLength.flatMap((log) => this.locator.trackMissedGenerations(log, unstarted)));
      await this.match(missed, ["whole"], this.isRotatedCopy);
      const inPlace = [...newFiles, ...missed, ...this.matched].flatMap(
        ({ name }) => this.tracker.byName.get(name) ?? [],
      );
      await this.classifier.noteHeads([...inPlace, ...this.tracker.detached]);
      const unmatched = [...newFiles, ...missed].filter((candidate) => !this.matched.has(candidate));
      if (unmatched.length > 0)
        await this.classifier.classifyAll(unmatched, new FingerprintIndex(this.tracker.all(), this.held));
    } finally {
      this.locator.discard();
    }
  }

  private findRenamed(candidates: readonly RotationCandidate[]): void {
    const { tracker } = this;
    const byId = new Map(candidates.map((one) => [one.stat.id, one]));
    for (const file of tracker.missing()) {
      const renamed = byId.get(file.stat.id);
      if (!renamed || tracker.byName.has(renamed.name) || !hasInodeOf(file, renamed)) continue;
      if (tracker.rebindIfIntact(file, renamed)) this.matched.add(renamed);
    }
  }

  /** Looks for a folder of old logs that is not known yet. */
  private async searchNearbyFolders(log: LogToSearch): Promise<void> {
    const { tracker } = this;
    const { nearby } = this.locator;
    const isAtStart = this.context.watchedDir.now.scan === 1;
    const isWanted = (file: TrackedFile): boolean =>
      logOf(file) === log.name && (!isAllCommitted(file) || this.wasReplaced(file) || (isLive(file) && isAtStart));
    if (this.context.watchedDir.config.rotatedTo !== undefined || !tracker.missing().some(isWanted)) return;
    const names = this.locator.namesOf(log.name);
    const folders = new Set(names.flatMap((name) => [...nearby.below(name), ...nearby.around(name)]));
    const found = oldestFirst(this.locator.recentIn([...folders], log));
    this.findRenamed(found);
    const isOurs = ({ name }: RotationCandidate): boolean =>
      names.some((own) => isNamedAfter(name, own) && !nearby.hasLogOfSameName(own, folderOf(name)));
    await this.match(found.filter(isOurs), ["whole", "short"], (file, one) => {
      const isPlausible = isDistinctive(file) || names.some((own) => isUsualRotation(one.name, own));
      return !tracker.has(file) && isWanted(file) && isPlausible && this.isRotatedCopy(file, one);
    });
  }

  private replaces({ name }: RotationCandidate, file: TrackedFile): boolean {
    return name === file.name || (name === file.log && this.locator.namesOf(name).includes(file.name));
  }

  /**
   * A replacement that begins like a short log may merely share its banner. It counts as the same log only if no copy
   * of that log was found and, for a retired log, only if it was renamed or touched after its last write, as a
   * delivered file is.
   */
  private readonly isShortLogReplaced: Relation = (file, candidate) =>
    this.replaces(candidate, file) &&
    !this.copyMatcher.isCopied(file) &&
    (file.status !== "retired" || candidate.stat.changedUs > candidate.stat.modifiedUs);

  private readonly isRotatedCopy: Relation = (file, candidate) => {
    const { name } = candidate;
    if (name === logOf(file) || this.locator.namesOf(logOf(file)).includes(name)) return false;
    if (isDistinctive(file)) return true;
    if (this.hasRelatedName(candidate, file)) return true;
    // If the log has just been replaced, its copy may have any name except that of another missing log.
    return this.wasReplaced(file) && !this.tracker.missing().some((other) => other.name === name && isLive(other));
  };

  private wasReplaced(file: TrackedFile): boolean {
    return isLive(file) && this.tracker.byName.has(file.name);
  }

  private hasRelatedName({ name }: RotationCandidate, file: TrackedFile): boolean {
    return (
      uncompressedName(name) === file.name || this.locator.namesOf(logOf(file)).some((own) => isNamedAfter(name, own))
    );
  }

  /** Tries to match each candidate to an orphan: a generation that no longer has a name in the directory. */
  private async match(
    candidates: readonly RotationCandidate[],
    extents: readonly CopyExtent[],
    isRelated: Relation,
  ): Promise<void> {
    const { copyMatcher, tracker } = this;
    const index = new FingerprintIndex(tracker.orphans(), this.held);
    for (const candidate of index.isEmpty ? [] : candidates) {
      if (this.matched.has(candidate) || this.locator.isTransient(candidate)) continue;
      const isKnownCopy = tracker.byName.get(candidate.name)?.status === "rotated";
      const isEligible = (file: TrackedFile): boolean =>
        tracker.isOrphan(file) && !(isKnownCopy && tracker.has(file) && copyMatcher.isCopied(file));
      const relatedTo = (head: FileHead): TrackedFile[] =>
        index
          .withSameHead(head)
          .filter((file) => isEligible(file) && isRelated(file, candidate))
          .sort(
            (a, b) =>
              Number(this.hasRelatedName(candidate, b)) - Number(this.hasRelatedName(candidate, a)) ||
              b.offset - a.offset,
          );
      await this.matchCandidate(candidate, relatedTo, extents);
    }
  }

  private async matchCandidate(
    candidate: RotationCandidate,
    relatedTo: (head: FileHead) => TrackedFile[],
    extents: readonly CopyExtent[],
  ): Promise<void> {
    // A compressed file may be a copy of a tracked compressed file, or a compressed copy of a plain one.
    for (const compression of new Set([undefined, await candidate.compression()])) {
      const head = await candidate.head(compression);
      for (const file of head ? relatedTo(head) : []) {
        const isCopy = await this.copyMatcher.tryMatch(file, candidate, compression, extents);
        if (isCopy === undefined) candidate.isUnverified = true;
        if (isCopy) return void this.matched.add(candidate);
      }
    }
  }
}
