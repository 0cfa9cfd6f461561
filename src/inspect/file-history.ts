// Follows the files of one directory through the kept batches, oldest first.
import { isDenial, type FilePart, type SurveyedFile } from "../../sources/directory/index.js";
import type { CountedPart } from "./counted-parts.js";

/** What the batches say of one file. */
export interface FileStory {
  name: string | undefined;
  firstName: string | undefined;
  /** The latest name of a copy, such as a compressed one, of this generation of a log. */
  copyName?: string | undefined;
  /** The latest that a range has of it. A file that was set aside before any range took it has none. */
  part: FilePart | undefined;
  records: number | null;
  badRecords: number | null;
  countedFromByte: number;
  readonly batches: number[];
  /** The last batch that read it or set it aside. */
  lastMs: number | undefined;
  /** The batch that has taken some of it and is not committed. */
  plannedMs?: number;
  /** Why it was last set aside. */
  reason?: string | undefined;
  isSetAside: boolean;
  /** Says that a batch was redone without it. */
  missing?: string;
  /** It was empty when `afterRead` removed it. */
  wasRemovedEmpty?: boolean;
}

export interface HistoryFilter {
  /** Whether a file of this name may be shown. The others take no memory. */
  isWanted(name: string): boolean;
  /** Whether it is shown however old it is. */
  isPinned(name: string): boolean;
  /** How many of the others to keep, of those that were read and are gone. */
  readonly keep: number;
  /** A log is found by the names that it will have, too. */
  readonly isFollowed: boolean;
}

export class FileHistory {
  readonly stories = new Set<FileStory>();
  private readonly byKey = new Map<FilePart["key"], FileStory>();
  private readonly latestByName = new Map<string, FileStory>();
  private readonly namesNow: ReadonlyMap<FilePart["key"], string>;
  private trimAtSize: number;

  constructor(
    survey: readonly SurveyedFile[],
    private readonly filter: HistoryFilter,
  ) {
    this.namesNow = new Map(survey.map(({ key, name }) => [key, name]));
    this.trimAtSize = 2 * filter.keep;
  }

  /** `setAside` has the names and the reasons of what the batch's plan set aside. */
  add(
    timeMs: number,
    parts: readonly CountedPart[],
    setAside: readonly (readonly [name: string, reason: string])[],
    isCommitted: boolean,
  ): void {
    const noted = new Set<FileStory>();
    for (const counted of parts) {
      const { part } = counted;
      const story = this.storyOf(part);
      if (!story) continue;
      if (part.isGone && part.size === 0 && !this.filter.isFollowed)
        Object.assign(story, { wasRemovedEmpty: true, lastMs: timeMs });
      else if (part.start === part.end) noted.add(story);
      else if (isCommitted) this.addRead(story, timeMs, counted);
      else story.plannedMs = timeMs;
    }
    for (const [name, reason] of setAside) {
      const latest = this.latestByName.get(name);
      // Unless it is about the file that last had this name, a new delivery has been lost before any range took it.
      const isSame =
        latest && (latest.part ? noted.has(latest) || latest.part.end < latest.part.size : wasDenied(latest));
      const story = isSame ? latest : this.filter.isWanted(name) ? this.begin(name) : undefined;
      if (story) Object.assign(story, { reason, isSetAside: true, lastMs: timeMs });
    }
    if (this.stories.size > this.trimAtSize) this.trim();
  }

  /** Counts the dead letters that a file gave in a later batch than the one that read it. */
  addRejects(name: string, count: number): void {
    const story = this.latestByName.get(name);
    if (story && story.badRecords !== null) story.badRecords += count;
  }

  /** The story of a file that the survey has found. */
  find({ key, name, offset }: SurveyedFile): FileStory | undefined {
    const [own, namesake] = [this.byKey.get(key), this.latestByName.get(name)];
    if (own?.name !== undefined || !namesake || namesake.part) return own;
    // No range names a file that could not be opened, nor a remote one that was set aside.
    if (!wasDenied(namesake) && offset === 0) return own;
    if (own) this.stories.delete(own);
    return namesake;
  }

  private storyOf(part: FilePart): FileStory | undefined {
    const { key, name, start, end } = part;
    let story = this.byKey.get(key);
    // A remote identity can come back, and a source that was forgotten numbers its files anew.
    if (story && start === 0 && end > 0 && story.batches.length > 0) story = undefined;
    if (!story) {
      const names = [name, this.namesNow.get(key)];
      if (!this.filter.isFollowed && !names.some((each) => each !== undefined && this.filter.isWanted(each))) return;
      const namesake = name === undefined ? undefined : this.latestByName.get(name);
      story = namesake && !namesake.part && wasDenied(namesake) ? namesake : this.begin(name);
      this.byKey.set(key, story);
    }
    if (part.isCopy && story.part) {
      if (!part.isGone) story.copyName = name;
      if (start === end) return story;
    }
    story.part = part;
    if (name !== undefined && name !== story.name) {
      if (this.latestByName.get(story.name!) === story) this.latestByName.delete(story.name!);
      this.latestByName.set((story.name = name), story);
    }
    return story;
  }

  private begin(name: string | undefined): FileStory {
    const unread = { records: null, badRecords: null, countedFromByte: 0, batches: [], lastMs: undefined };
    const story = { name, firstName: name, part: undefined, ...unread, isSetAside: false };
    this.stories.add(story);
    if (name !== undefined) this.latestByName.set(name, story);
    return story;
  }

  private addRead(story: FileStory, timeMs: number, { part, records, badRecords, missing }: CountedPart): void {
    if (missing === undefined) story.batches.push(timeMs);
    else story.missing ??= `Batch ${timeMs} was redone without it: ${missing}`;
    story.lastMs = timeMs;
    story.isSetAside = false;
    // A log goes on after a rotation has lost some of it, which is still worth telling.
    if (!this.filter.isFollowed || wasDenied(story)) story.reason = undefined;
    if (story.records === null) story.countedFromByte = part.start;
    story.records = records === null ? null : (story.records ?? 0) + records;
    story.badRecords = badRecords === null ? null : (story.badRecords ?? 0) + badRecords;
  }

  private trim(): void {
    const isSpare = ({ part, name, isSetAside }: FileStory): boolean =>
      !isSetAside && !this.namesNow.has(part!.key) && !(name !== undefined && this.filter.isPinned(name));
    const spare = [...this.stories].filter(isSpare).sort((a, b) => (a.lastMs ?? 0) - (b.lastMs ?? 0));
    for (const story of spare.slice(0, -this.filter.keep)) {
      this.stories.delete(story);
      if (this.byKey.get(story.part!.key) === story) this.byKey.delete(story.part!.key);
      if (this.latestByName.get(story.name!) === story) this.latestByName.delete(story.name!);
    }
    this.trimAtSize = 2 * Math.max(this.stories.size, this.filter.keep);
  }
}

const wasDenied = ({ reason }: FileStory): boolean => reason !== undefined && isDenial(reason);
