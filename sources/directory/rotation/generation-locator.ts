import { basename } from "node:path";
import type { ScannedFile } from "../file-identity.js";
import { groupBy, type FileTracker } from "../file-tracker.js";
import { isHidden, isTemporary } from "../temporary-names.js";
import { logOf, type TrackedFile } from "../tracked-file.js";
import { folderOf } from "../watched-directory.js";
import { RotationCandidate, type RotationContext } from "./candidate.js";
import { isUsualRotation, patternOf, stemOf, withoutNumbers } from "./names.js";
import { NearbyFolders } from "./nearby-folders.js";

/** An mtime that was copied from another file may have lost its fractional second. */
const TIME_SLACK_US = 1_000_000;

/** A log that may have been rotated. */
export interface LogToSearch {
  readonly name: string;
  /** An untracked generation with an mtime after this was missed, and must be read. */
  readonly sinceUs: number;
}

/**
 * Finds the folders and files that may hold a log's generations. It caches listings, so it is valid for one search
 * only.
 */
export class GenerationLocator {
  readonly nearby: NearbyFolders;
  private readonly candidates = new Map<string, RotationCandidate>();
  private readonly realNames = new Map<string, string>();
  /** The rotated generations of each log, as of `groupRotated`. */
  private rotated = new Map<string, TrackedFile[]>();

  constructor(
    private readonly context: RotationContext,
    private readonly tracker: FileTracker,
  ) {
    this.nearby = new NearbyFolders(context.watchedDir, (name) => {
      const file = tracker.byName.get(name);
      return !file || file.status === "rotated";
    });
  }

  candidateOf(scanned: ScannedFile): RotationCandidate {
    const candidate = this.candidates.get(scanned.name) ?? new RotationCandidate(this.context, scanned);
    this.candidates.set(scanned.name, candidate);
    return candidate;
  }

  /** A log's name, and that of its target if it is a link. */
  namesOf(log: string): string[] {
    const real = this.realNames.get(log) ?? this.context.watchedDir.realNameOf(log);
    this.realNames.set(log, real);
    return real === log ? [log] : [log, real];
  }

  groupRotated(): void {
    this.rotated = groupBy(
      this.tracker.all().filter(({ log }) => log !== undefined),
      logOf,
    );
  }

  private rotatedOf(log: LogToSearch): TrackedFile[] {
    return this.rotated.get(log.name) ?? [];
  }

  /** The folders that are known to hold the log's generations. */
  knownFoldersOf(log: LogToSearch): string[] {
    const { watchedDir } = this.context;
    const names = [...this.namesOf(log.name), ...this.rotatedOf(log).map(({ name }) => name)];
    const { rotatedTo } = watchedDir.config;
    const given = rotatedTo === undefined ? [] : [watchedDir.nameOf(rotatedTo)];
    return [...new Set([...names.map(folderOf), ...given])];
  }

  recentIn(folders: readonly string[], log: LogToSearch): RotationCandidate[] {
    const missing = this.tracker.missing().filter((file) => logOf(file) === log.name);
    const sinceUs = missing.reduce((earliest, file) => Math.min(earliest, file.stat.modifiedUs), log.sinceUs);
    return folders
      .flatMap((folder) => this.nearby.filesIn(folder))
      .filter(({ stat }) => stat.modifiedUs >= sinceUs - TIME_SLACK_US)
      .map((scanned) => this.candidateOf(scanned));
  }

  /**
   * Starts tracking generations that were written and rotated between two scans, as happens while the stream is down.
   */
  trackMissedGenerations(log: LogToSearch, unstarted: readonly TrackedFile[]): RotationCandidate[] {
    const { tracker, nearby } = this;
    const names = this.namesOf(log.name);
    // A name without a number, such as that of a backup, says nothing about how generations are named.
    const numbered = this.rotatedOf(log).filter(({ name }) => /\d/.test(basename(name)));
    const patterns = new Set(numbered.map(({ name }) => patternOf(name, names)));
    for (const name of names) patterns.delete(patternOf(name, names));
    const knownFolders = this.knownFoldersOf(log);
    const folderPatterns = new Set(knownFolders.map(withoutNumbers));
    const isLikeKnownFolder = (folder: string): boolean => folderPatterns.has(withoutNumbers(folder));
    const isAnyName = [...patterns].some((pattern) => !pattern.includes("/"));
    const stems = names.map(stemOf);
    const fitsPattern = (name: string): boolean =>
      names.some((own) => isUsualRotation(name, own)) ||
      (isLikeKnownFolder(folderOf(name)) && patterns.has(patternOf(name, names)));
    const isGeneration = (name: string): boolean =>
      (isAnyName || stems.some((stem) => name.includes(stem))) && fitsPattern(name);
    for (const file of unstarted) {
      if (isGeneration(file.name) && file.name !== log.name && isLikeKnownFolder(folderOf(file.name)))
        file.log ??= log.name;
    }
    const missed = [...new Set([...knownFolders, ...this.guessFoldersOf(log)])]
      .flatMap((folder) => nearby.filesIn(folder))
      .filter(({ name, stat }) => stat.modifiedUs > log.sinceUs && isGeneration(name) && !tracker.byName.has(name))
      .filter((scanned) => !tracker.hasInode(scanned.stat))
      .map((scanned) => this.candidateOf(scanned))
      .filter((candidate) => !this.isTransient(candidate));
    for (const candidate of missed) tracker.track(candidate).log = log.name;
    return missed;
  }

  /**
   * Another program's old logs may have the same names. So folders are guessed by name only if none is known, and
   * nothing has been read of the log that could identify a copy by its content.
   */
  private guessFoldersOf(log: LogToSearch): string[] {
    const { nearby } = this;
    const isKnown = this.context.watchedDir.config.rotatedTo !== undefined || this.rotatedOf(log).length > 0;
    if (isKnown || this.tracker.byName.get(log.name)?.offset) return [];
    return this.namesOf(log.name).flatMap((name) =>
      nearby.forOldLogs(name).filter((folder) => !nearby.hasLogOfSameName(name, folder)),
    );
  }

  /** Whether an untracked file has a hidden or temporary name, as an upload or a compression in progress does. */
  isTransient({ name }: RotationCandidate): boolean {
    if (this.tracker.byName.has(name)) return false;
    return isHidden(basename(name)) || isTemporary(basename(name), this.context.watchedDir.config.glob);
  }

  discard(): void {
    for (const candidate of this.candidates.values()) candidate.discard();
  }
}
