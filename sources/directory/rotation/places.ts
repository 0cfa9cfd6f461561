import { basename } from "node:path";
import type { Sighting } from "../identity.js";
import { groupBy, type FileTracker } from "../file-tracker.js";
import { isHidden, isTemporary } from "../temporary-names.js";
import { logOf, type TrackedFile } from "../tracked-file.js";
import { folderOf } from "../watched-directory.js";
import { Candidate, type Workshop } from "./candidate.js";
import { isUsualRotation, patternOf, stemOf, withoutNumbers } from "./names.js";
import { Surroundings } from "./surroundings.js";

/** Times that were copied from file to file may have lost their fractions. */
const TIME_SLACK_US = 1_000_000;

/** A log that may have been rotated. */
export interface Log {
  readonly name: string;
  /** A generation that was written after this, and is not known, has been missed. */
  readonly sinceUs: number;
}

/** Where the generations of a log are put, and what is there. It serves for one survey. */
export class Places {
  readonly surroundings: Surroundings;
  private readonly candidates = new Map<string, Candidate>();
  private readonly realNames = new Map<string, string>();
  /** The rotated generations of each log, as of `groupRotated`. */
  private rotated = new Map<string, TrackedFile[]>();

  constructor(
    private readonly workshop: Workshop,
    private readonly tracker: FileTracker,
  ) {
    this.surroundings = new Surroundings(workshop.zone, (name) => {
      const file = tracker.byName.get(name);
      return !file || file.mark === "rotated";
    });
  }

  candidateOf(sighting: Sighting): Candidate {
    const candidate = this.candidates.get(sighting.name) ?? new Candidate(this.workshop, sighting);
    this.candidates.set(sighting.name, candidate);
    return candidate;
  }

  /** A log's name, and that of its target if it is a link. */
  namesOf(log: string): string[] {
    const real = this.realNames.get(log) ?? this.workshop.zone.realNameOf(log);
    this.realNames.set(log, real);
    return real === log ? [log] : [log, real];
  }

  groupRotated(): void {
    this.rotated = groupBy(
      this.tracker.all().filter(({ log }) => log !== undefined),
      logOf,
    );
  }

  private rotatedOf(log: Log): TrackedFile[] {
    return this.rotated.get(log.name) ?? [];
  }

  /** The folders in which its generations are known to be put. */
  homesOf(log: Log): string[] {
    const { zone } = this.workshop;
    const names = [...this.namesOf(log.name), ...this.rotatedOf(log).map(({ name }) => name)];
    const { rotatedTo } = zone.config;
    const given = rotatedTo === undefined ? [] : [zone.nameOf(rotatedTo)];
    return [...new Set([...names.map(folderOf), ...given])];
  }

  recentIn(folders: readonly string[], log: Log): Candidate[] {
    const missing = this.tracker.missing().filter((file) => logOf(file) === log.name);
    const sinceUs = missing.reduce((least, file) => Math.min(least, file.stamp.modifiedUs), log.sinceUs);
    return folders
      .flatMap((folder) => this.surroundings.filesIn(folder))
      .filter(({ stamp }) => stamp.modifiedUs >= sinceUs - TIME_SLACK_US)
      .map((sighting) => this.candidateOf(sighting));
  }

  /** Takes in the generations that came and went between two looks, as they do while the stream is down. */
  admitMissed(log: Log, fresh: readonly TrackedFile[]): Candidate[] {
    const { tracker, surroundings } = this;
    const names = this.namesOf(log.name);
    // A name with no number, such as that of a backup, is not one of a series.
    const numbered = this.rotatedOf(log).filter(({ name }) => /\d/.test(basename(name)));
    const patterns = new Set(numbered.map(({ name }) => patternOf(name, names)));
    for (const name of names) patterns.delete(patternOf(name, names));
    const homes = this.homesOf(log);
    const alike = new Set(homes.map(withoutNumbers));
    const isHomelike = (folder: string): boolean => alike.has(withoutNumbers(folder));
    const isAnyName = [...patterns].some((pattern) => !pattern.includes("/"));
    const stems = names.map(stemOf);
    const fitsPattern = (name: string): boolean =>
      names.some((own) => isUsualRotation(name, own)) ||
      (isHomelike(folderOf(name)) && patterns.has(patternOf(name, names)));
    const isGeneration = (name: string): boolean =>
      (isAnyName || stems.some((stem) => name.includes(stem))) && fitsPattern(name);
    for (const file of fresh) {
      if (isGeneration(file.name) && file.name !== log.name && isHomelike(folderOf(file.name))) file.log ??= log.name;
    }
    const missed = [...new Set([...homes, ...this.guessesFor(log)])]
      .flatMap((folder) => surroundings.filesIn(folder))
      .filter(({ name, stamp }) => stamp.modifiedUs > log.sinceUs && isGeneration(name) && !tracker.byName.has(name))
      .filter((sighting) => !tracker.hasInode(sighting.stamp))
      .map((sighting) => this.candidateOf(sighting))
      .filter((candidate) => !this.isTransient(candidate));
    for (const candidate of missed) tracker.admit(candidate).log = log.name;
    return missed;
  }

  /** Another program's old logs may have the same names, so a folder is guessed only if no bytes could show one. */
  private guessesFor(log: Log): string[] {
    const { surroundings } = this;
    const isKnown = this.workshop.zone.config.rotatedTo !== undefined || this.rotatedOf(log).length > 0;
    if (isKnown || this.tracker.byName.get(log.name)?.offset) return [];
    return this.namesOf(log.name).flatMap((name) =>
      surroundings.forOldLogs(name).filter((folder) => !surroundings.hasNamesakeOf(name, folder)),
    );
  }

  /** An upload of a longer copy, or a compression that is under way. It gets its proper name when it is whole. */
  isTransient({ name }: Candidate): boolean {
    if (this.tracker.byName.has(name)) return false;
    return isHidden(basename(name)) || isTemporary(basename(name), this.workshop.zone.config.glob);
  }

  discard(): void {
    for (const candidate of this.candidates.values()) candidate.discard();
  }
}
