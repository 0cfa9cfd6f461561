import { setImmediate as nextTurn } from "node:timers/promises";
import {
  isLocalRange,
  loadSurvey,
  presentLocation,
  type DirectoryLocation,
  type SurveyedFile,
} from "../../sources/directory/index.js";
import { joinPath } from "../storage/paths.js";
import type { PlanRecord, SourceSummary } from "../streaming/checkpoint/journal-records.js";
import { sourceFolderOf, SOURCES } from "../streaming/checkpoint/location.js";
import type { CheckpointView } from "../streaming/checkpoint/view.js";
import type { Receipt } from "../streaming/receipts/receipt.js";
import type { FileQuery, FileReport } from "../streaming/receipts/reports.js";
import type { Warn } from "../support/errors.js";
import type { Json } from "../support/json.js";
import { countedPartsOf, isDirectoryRange } from "./counted-parts.js";
import { FileHistory, type FileStory } from "./file-history.js";
import { verdictOn } from "./file-status.js";
import { Match, nameSearch, type NameSearch } from "./name-search.js";
import { ownPathTest } from "./own-paths.js";

/** A file is forgotten only after this many later ones, by when no batch is still reading it. */
const MIN_FILES_KEPT = 20_000;
const FILES_PER_TURN = 2000;

interface Found {
  readonly report: FileReport;
  readonly match: number;
  /** Files that wait come last. */
  readonly orderMs: number;
}

/** The files of one directory source. */
class DirectoryFiles {
  private readonly history: FileHistory;

  constructor(
    private readonly source: string,
    /** Where the stream saw the directory, and where it is now. */
    private readonly roots: readonly [stored: string, present: string] | undefined,
    private readonly survey: readonly SurveyedFile[],
    private readonly search: NameSearch,
    { isFollowed, limit = Infinity }: { isFollowed: boolean; limit: number | undefined },
  ) {
    this.history = new FileHistory(survey, {
      isWanted: (name) => this.matchOf(name) > Match.none,
      isPinned: (name) => this.matchOf(name) > Match.loose,
      keep: Math.max(limit, MIN_FILES_KEPT),
      isFollowed,
    });
  }

  add({ timeMs, ranges, setAside }: PlanRecord, receipt: Receipt | undefined, isCommitted: boolean): void {
    for (const [source, path, count] of receipt?.earlierRejects ?? []) {
      const name = this.nameOf(path);
      if (source === this.source && name !== undefined) this.history.addRejects(name, count);
    }
    const range = ranges.find(([name]) => name === this.source)?.[1];
    if (range === undefined && setAside.length === 0) return;
    const own = setAside.flatMap(({ origin, reason }) => {
      const name = this.nameOf(origin);
      return name === undefined ? [] : [[name, reason] as const];
    });
    this.history.add(timeMs, range === undefined ? [] : countedPartsOf(this.source, range, receipt), own, isCommitted);
  }

  *found(committedMs: number | undefined): Generator<Found | undefined> {
    const { history } = this;
    for (const file of this.survey) {
      const story = history.find(file);
      if (story) history.stories.delete(story);
      yield this.describe((file.state === "gone" && story?.copyName) || file.name, story, file, committedMs);
    }
    for (const story of history.stories)
      if (story.name !== undefined) yield this.describe(story.copyName ?? story.name, story, undefined, committedMs);
  }

  private nameOf(path: string): string | undefined {
    const root = this.roots?.find((each) => path.startsWith(`${each}/`));
    return root === undefined ? undefined : path.slice(root.length + 1);
  }

  private pathOf(name: string): string | null {
    return this.roots ? joinPath(this.roots[1], name) : null;
  }

  private matchOf(name: string): number {
    return this.search(name, this.pathOf(name));
  }

  private describe(
    name: string,
    story: FileStory | undefined,
    file: SurveyedFile | undefined,
    committedMs: number | undefined,
  ): Found | undefined {
    const formerName = [file?.log, story?.firstName].find((each) => each !== undefined && each !== name);
    const match = Math.max(this.matchOf(name), formerName === undefined ? Match.none : this.matchOf(formerName));
    const verdict = match > Match.none ? verdictOn(story, file, committedMs) : undefined;
    if (!verdict) return undefined;
    const batches = story?.batches ?? [];
    const offset = file?.state === "skipped" ? 0 : (file?.offset ?? 0);
    const isUntouched = batches.length === 0 && (offset === 0 || (verdict.status === "set aside" && !story?.part));
    const [size, modified] = [file?.size ?? story?.part?.size, file?.modifiedMs ?? story?.part?.modifiedMs];
    const report: FileReport = {
      name,
      ...verdict,
      records: isUntouched ? 0 : (story?.records ?? null),
      badRecords: isUntouched ? 0 : (story?.badRecords ?? null),
      countedFromByte: story?.records === null ? undefined : story?.countedFromByte || undefined,
      batches,
      formerName,
      path: this.pathOf(name),
      size: size ?? null,
      modified: modified ?? null,
      source: this.source,
    };
    return { report, match, orderMs: verdict.status === "waiting" ? Number.MAX_VALUE : (story?.lastMs ?? 0) };
  }
}

async function surveyOf(
  view: CheckpointView,
  { name: source, snapshot, committed }: SourceSummary,
  location: DirectoryLocation | undefined,
  warn: Warn,
): Promise<SurveyedFile[]> {
  const pending = view.summary.pending?.ranges.find(([name]) => name === source)?.[1];
  const { surveyDirectory } = await loadSurvey();
  return surveyDirectory({
    source,
    location,
    layout: location?.hasLayout && (await import("../mail/layout.js")).MAIL_LAYOUT,
    recovered: { snapshot, committed, pending },
    async readStored(name) {
      const bytes = await view.files.read(`${SOURCES}/${sourceFolderOf(source)}/${name}`);
      return bytes && (JSON.parse(Buffer.from(bytes).toString()) as Json);
    },
    isOwnPath: ownPathTest(view),
    warn,
  });
}

async function directoriesOf(view: CheckpointView, query: FileQuery): Promise<DirectoryFiles[]> {
  const { summary, path: checkpoint } = view;
  const { limit, warn = () => {} } = query;
  const search = nameSearch(query.search);
  const directories: DirectoryFiles[] = [];
  for (const source of summary.sources) {
    const { name, snapshot, committed } = source;
    const sample = committed[0] ?? summary.pending?.ranges.find(([each]) => each === name)?.[1] ?? snapshot ?? null;
    if (!isDirectoryRange(summary, name, sample)) continue;
    const stored = source.location as DirectoryLocation | undefined;
    const location = stored && presentLocation(stored, checkpoint);
    if (!stored)
      warn(`An earlier release wrote this checkpoint. Files that wait in ${name} are listed once it has been resumed.`);
    const survey = stored || isLocalRange(sample) ? await surveyOf(view, source, location, warn) : [];
    const roots = stored && ([stored.root, location!.root] as const);
    directories.push(new DirectoryFiles(name, roots, survey, search, { isFollowed: stored?.follow ?? false, limit }));
  }
  return directories;
}

export async function reportFiles(view: CheckpointView, query: FileQuery): Promise<FileReport[]> {
  // The directories come first, so that a running stream has little time to archive a file that the view has as unread.
  const directories = await directoriesOf(view, query);
  if (directories.length === 0) return [];
  for await (const { plan, commit } of view.batches()) {
    for (const directory of directories) directory.add(plan, commit.receipt as Receipt | undefined, true);
  }
  const { pending } = view.summary;
  if (pending) for (const directory of directories) directory.add(pending, undefined, false);

  const found: Found[] = [];
  let [best, seen] = [Match.loose as number, 0];
  for (const directory of directories) {
    for (const file of directory.found(view.summary.committedTimeMs)) {
      if (++seen % FILES_PER_TURN === 0) await nextTurn();
      best = Math.max(best, file?.match ?? Match.none);
      if (file && (query.status ?? file.report.status) === file.report.status) found.push(file);
    }
  }
  return found
    .filter(({ match }) => match === best)
    .sort(
      (a, b) => a.orderMs - b.orderMs || Number(a.report.name > b.report.name) - Number(a.report.name < b.report.name),
    )
    .slice(-(query.limit ?? Infinity))
    .map(({ report }) => report);
}
