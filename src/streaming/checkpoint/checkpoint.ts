import { existsSync, mkdirSync, readdirSync, rmSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { labelOf } from "../../plan/origin.js";
import { syncDirectory } from "../../storage/durable.js";
import { isRemotePath, joinPath } from "../../storage/paths.js";
import { errorCode, errorMessage, isFinal, isOutOfRoom, MillraceError, type Warn } from "../../support/errors.js";
import type { InputStream } from "../input-stream.js";
import type { SealedGraph } from "../graph.js";
import { filesOf, deltaFileName, DeltaFiles, deltaFilesAmong } from "../state/delta-files.js";
import { newStreamId, type BatchPlan, type CommitLog } from "../commit-log.js";
import type { StateContents, StateStore } from "../state/state-store.js";
import { RedriveQueue } from "../redrive/queue.js";
import { corruptFileError } from "./errors.js";
import {
  applyRecord,
  replayJournal,
  type ReplayedJournal,
  type RedoneSpan,
  type RewindRecord,
  type LaterRecord,
  type JournalSummary,
  type PlanRecord,
  type StepChange,
} from "./journal-records.js";
import {
  openCheckpointLocation,
  sourceFolderOf,
  SOURCE_HISTORY,
  SOURCES,
  STEPS,
  type CheckpointLocation,
} from "./location.js";
import { JOURNAL_NAME } from "./journal.js";
import { verifyDelta, type DeltaReader } from "./verify-delta.js";
import { CheckpointView } from "./view.js";
import { checkpointFilesAt } from "./checkpoint-files.js";
import { History } from "./history.js";
import { describeJob } from "./job-summary.js";
import type { StreamSettings } from "../settings.js";
import type { Json } from "../../support/json.js";
import { matchCheckpoint, type CheckpointMatches } from "./matching.js";

const INBOX = "inbox";
const MAX_FAILURE_CHARS = 4000;

function journalIn({ path, directory, records }: CheckpointLocation): ReplayedJournal {
  // The journal is written before either folder is created, so a folder without a journal means that it was lost.
  if (!records && [STEPS, SOURCES].some((folder) => existsSync(join(directory, folder))))
    throw corruptFileError(joinPath(path, JOURNAL_NAME), "it is missing");
  return replayJournal(path, records ?? [{ type: "summary", streamId: newStreamId(), sources: [], steps: [] }]);
}

function workingCopyReader({ path, directory }: CheckpointLocation): DeltaReader {
  return (file, start, end) => {
    const name = `${STEPS}/${deltaFileName(file)}`;
    return { path: joinPath(path, name), chunks: checkpointFilesAt(directory).readRange(name, start, end) };
  };
}

/**
 * The durable commit log, which lets a stream resume after a restart. Its journal holds what Spark's Structured
 * Streaming keeps in the offset log and the commit log, and the state stores' deltas are in files beside it.
 */
export class Checkpoint implements CommitLog {
  readonly isDurable = true;
  readonly streamId: string;
  readonly recoveredTimeMs: number | undefined;
  readonly pending: BatchPlan | undefined;
  private readonly files: DeltaFiles;
  /** The plan of the batch that is running, if an earlier run committed that batch. The journal has it already. */
  private redonePlan: PlanRecord | undefined;
  private lastReleasedRequest = 0;
  /** An append has failed, so the journal may end with more than is known. Only a retry may write after it. */
  private isAppendInDoubt = false;

  private constructor(
    private readonly location: CheckpointLocation,
    private readonly summary: JournalSummary,
    private readonly matches: CheckpointMatches,
    private readonly history: History,
    isOnCluster: boolean,
  ) {
    // Local threads read the working copy of a remote checkpoint, which is faster. Executors cannot see that copy.
    const readFrom = joinPath(isOnCluster ? location.path : location.directory, STEPS);
    this.files = new DeltaFiles(join(location.directory, STEPS), true, readFrom, summary.nextNumber);
    this.streamId = summary.streamId;
    this.recoveredTimeMs = summary.committedTimeMs;
    summary.sources = [...matches.sources.values()];
    summary.steps = [...matches.steps.values()];
    summary.failure = undefined;
    if (!summary.pending) return;
    this.pending = this.planOf(summary.pending);
    summary.pending = this.recordOf(this.pending);
  }

  /** Locks and validates the checkpoint, and restores the state stores. Nothing is modified until validation passes. */
  static async open(
    graph: SealedGraph,
    settings: StreamSettings,
    isOnCluster: boolean,
    warn: Warn,
  ): Promise<Checkpoint> {
    const path = settings.checkpoint!;
    let location: CheckpointLocation | undefined;
    let history: History | undefined;
    try {
      location = await openCheckpointLocation(path);
      const journal = journalIn(location);
      const { summary } = journal;
      const matches = matchCheckpoint(path, summary, graph, settings.forget);
      const read = workingCopyReader(location);
      for (const { layers } of matches.steps.values()) for (const delta of layers) await verifyDelta(delta, read);
      describeJob(summary, matches, { graph, settings, warn });
      const files = checkpointFilesAt(path);
      const isPacked = summary.history && !isRemotePath(path);
      const packer = isPacked ? new (await import("./state-packs.js")).StatePacker(files) : undefined;
      history = await History.open(files, journal, { packer, warn });
      const checkpoint = new Checkpoint(location, summary, matches, history, isOnCluster);
      await checkpoint.resume();
      return checkpoint;
    } catch (error) {
      await history?.close();
      await location?.close();
      throw withCheckpointPath(path, error);
    }
  }

  get keepsHistory(): boolean {
    return this.summary.history !== undefined;
  }

  get rewind(): RewindRecord | undefined {
    return this.summary.rewind;
  }

  get redone(): RedoneSpan[] | undefined {
    return this.summary.redone;
  }

  get lastRedriven(): number {
    return this.summary.lastRedriven ?? 0;
  }

  async *plansToRedo(): AsyncGenerator<BatchPlan> {
    const { summary } = this;
    if (!summary.rewind) return;
    // The journal was compacted when it was opened, so the segments have every batch.
    const view = await CheckpointView.of(this.location.path, {
      summary: { ...summary },
      batches: [],
      stepsAtStart: [],
    });
    view.checkHistoryIsWhole();
    const fromMs = (this.recoveredTimeMs ?? -Infinity) + 1;
    for await (const { plan } of view.batches({ fromMs })) yield { ...this.planOf(plan), wasCommitted: true };
  }

  nameOf(inputStream: InputStream): string {
    return this.matches.sources.get(inputStream)!.name;
  }

  recover(inputStream: InputStream): ReturnType<CommitLog["recover"]> {
    const { name, snapshot, committed } = this.matches.sources.get(inputStream)!;
    const recovered = { snapshot, committed: [...committed], pending: this.pending?.ranges.get(inputStream) };
    const folder = sourceFolderOf(name);
    const historyDirectory = this.keepsHistory
      ? joinPath(this.location.path, `${SOURCE_HISTORY}/${folder}`)
      : undefined;
    return { directory: join(this.location.directory, SOURCES, folder), historyDirectory, recovered };
  }

  inbox(): string | undefined {
    if (isRemotePath(this.location.path)) return undefined;
    const path = resolve(this.location.directory, INBOX);
    mkdirSync(path, { recursive: true });
    return path;
  }

  async plan(plan: BatchPlan): Promise<void> {
    if (plan.wasCommitted) return void (this.redonePlan = this.recordOf(plan));
    await this.writeLocked(async () => {
      await this.location.persist(SOURCES);
      await this.append(this.recordOf(plan));
    });
  }

  commit(changes: ReadonlyMap<StateStore, StateContents>, receipt?: Json): Promise<void> {
    return this.writeLocked(async () => {
      const saved = await this.files.save(changes);
      await this.location.persist(STEPS);
      await this.append({
        type: "commit",
        steps: [...saved].map(([store, contents]) => this.changeOf(store, contents)),
        receipt,
        rewindId: this.rewind?.id,
        plan: this.redonePlan,
      });
      this.redonePlan = undefined;
      this.files.apply(saved);
    });
  }

  async noteFailure(timeMs: number, message: string): Promise<void> {
    if (timeMs <= (this.summary.committedTimeMs ?? -Infinity) || this.isAppendInDoubt) return;
    try {
      await this.location.checkLock({ isBrief: true });
      await this.append({ type: "failure", timeMs, message: message.slice(0, MAX_FAILURE_CHARS) });
    } catch {
      // The checkpoint may be the very thing that failed, and the caller reports the error in any case.
    }
  }

  persistSources(): Promise<void> {
    return this.writeLocked(() => this.location.persist(SOURCES));
  }

  cleanUp(): Promise<void> {
    return this.writeLocked(async () => {
      const { history, location } = this;
      await this.files.removeUnused(this.keepsHistory ? (file) => history.retire(file) : undefined);
      await location.persist(STEPS);
      if (location.journal.isWorthCompacting || history.isSegmentDue) {
        // While batches are redone, a source may be past its last commit.
        if (!this.summary.pending) this.takeSnapshots();
        await this.compact();
      }
      await history.removeExpired((batches) => this.release(batches.map(({ plan }) => plan)));
      if (!this.keepsHistory) await this.releaseRequests(this.lastRedriven);
    });
  }

  async checkNotTakenOver(): Promise<void> {
    try {
      await this.location.checkLock({ isBrief: true });
    } catch (error) {
      if (isFinal(error)) throw error;
    }
  }

  async close(): Promise<void> {
    await this.history.close();
    await this.location.close();
  }

  private takeSnapshots(): void {
    for (const [{ source }, stored] of this.matches.sources) {
      stored.snapshot = source.snapshot?.();
      stored.committed = source.snapshot ? [] : stored.committed.slice(-1);
    }
  }

  private compact(): Promise<void> {
    return this.history.closeSegment((summary) => this.location.journal.compact(summary));
  }

  private async release(plans: readonly PlanRecord[]): Promise<void> {
    const lastRanges = this.byInputStream(plans.flatMap(({ ranges }) => ranges));
    for (const [{ source }, range] of lastRanges) await source.release?.(range);
    await this.releaseRequests(plans.findLast(({ redrive }) => redrive)?.redrive![1] ?? 0);
  }

  private async releaseRequests(last: number): Promise<void> {
    if (last <= this.lastReleasedRequest) return;
    await new RedriveQueue(this.location.path).release(last);
    this.lastReleasedRequest = last;
  }

  private async resume(): Promise<void> {
    const { summary, files } = this;
    const { directory } = this.location;
    summary.rewind &&= { ...summary.rewind, origin: undefined };
    await this.compact();
    const restored = [...this.matches.steps].map(([store, { layers, meta }]): [StateStore, StateContents] => [
      store,
      { meta, deltas: layers.map((entry) => files.restore(entry, labelOf(store.origin))) },
    ]);
    files.apply(new Map(restored));

    // Any other file was written by a batch that did not commit, or belongs to a source or step named in `forget`.
    const deltaFiles = summary.steps.flatMap(({ layers }) => layers.flatMap(filesOf));
    if (this.keepsHistory) await this.retireAllBut(new Set(deltaFiles));
    const sourceFolders = summary.sources.map(({ name }) => sourceFolderOf(name));
    keepOnly(join(directory, STEPS), /^\d+\.records(?:\.new)?$/, deltaFiles.map(deltaFileName));
    if (existsSync(join(directory, INBOX))) keepOnly(join(directory, INBOX), /^task\d+-\d+$/, []);
    keepOnly(join(directory, SOURCES), /^[0-9a-f]{16}$/, sourceFolders);
    await this.keepSourceHistoryOf(this.keepsHistory ? sourceFolders : []);
    for (const folder of sourceFolders) mkdirSync(join(directory, SOURCES, folder), { recursive: true });
    for (const folder of [join(directory, SOURCES), directory, dirname(directory)]) await syncDirectory(folder);
  }

  private async keepSourceHistoryOf(sourceFolders: readonly string[]): Promise<void> {
    const files = checkpointFilesAt(this.location.path);
    for (const name of await files.namesIn(SOURCE_HISTORY))
      if (!sourceFolders.includes(name)) await files.remove(`${SOURCE_HISTORY}/${name}`);
  }

  /** A crash, or a rewind, leaves files in `steps` that only earlier batches need. */
  private async retireAllBut(inUse: ReadonlySet<number>): Promise<void> {
    for (const file of deltaFilesAmong(await checkpointFilesAt(this.location.path).namesIn(STEPS)))
      if (!inUse.has(file) && file < (this.summary.nextNumber ?? 0)) await this.history.retire(file);
  }

  private async append(record: LaterRecord): Promise<void> {
    this.isAppendInDoubt = true;
    await this.location.journal.append(record);
    this.isAppendInDoubt = false;
    const batch = applyRecord(this.summary, record);
    if (batch) this.history.add(batch);
  }

  private async writeLocked(write: () => Promise<void>): Promise<void> {
    await this.location.checkLock();
    await write().catch((error: unknown) => Promise.reject(withCheckpointPath(this.location.path, error)));
  }

  private recordOf({ timeMs, ranges, setAside, backlogs, isFlush, redrive }: BatchPlan): PlanRecord {
    return {
      type: "plan",
      timeMs,
      ranges: this.byName(ranges),
      setAside,
      backlogs: backlogs && this.byName(backlogs),
      isFlush: isFlush || undefined,
      redrive,
    };
  }

  private planOf({ timeMs, ranges, setAside, backlogs, isFlush, redrive }: PlanRecord): BatchPlan {
    return {
      timeMs,
      ranges: this.byInputStream(ranges),
      setAside,
      backlogs: backlogs && this.byInputStream(backlogs),
      isFlush: isFlush ?? false,
      redrive,
      rewindId: this.rewind?.id,
    };
  }

  private byName<Value>(values: ReadonlyMap<InputStream, Value>): (readonly [string, Value])[] {
    return [...values].map(([inputStream, value]) => [this.nameOf(inputStream), value]);
  }

  /** Sources that were dropped with `forget` are omitted. */
  private byInputStream<Value>(named: readonly (readonly [string, Value])[]): Map<InputStream, Value> {
    const values = new Map(named);
    const inputStreams = [...this.matches.sources].filter(([, { name }]) => values.has(name));
    return new Map(inputStreams.map(([inputStream, { name }]) => [inputStream, values.get(name)!]));
  }

  private changeOf(store: StateStore, { deltas, meta }: StateContents): StepChange {
    const [before, after] = [new Set(store.contents.deltas), new Set(deltas)];
    return {
      name: this.matches.steps.get(store)!.name,
      removed: [...before].filter((delta) => !after.has(delta)).map((delta) => this.files.entryOf(delta).id),
      added: deltas.filter((delta) => !before.has(delta)).map((delta) => this.files.entryOf(delta)),
      meta,
    };
  }
}

function keepOnly(folder: string, pattern: RegExp, names: readonly string[]): void {
  const kept = new Set(names);
  mkdirSync(folder, { recursive: true });
  for (const name of readdirSync(folder))
    if (pattern.test(name) && !kept.has(name)) rmSync(join(folder, name), { recursive: true });
}

/** Wraps a system error, such as ENOSPC, in a message that names the checkpoint and the cure. */
function withCheckpointPath(directory: string, error: unknown): unknown {
  const cause = errorCode(error) === undefined && error instanceof MillraceError ? error.cause : error;
  if (errorCode(cause) === undefined || isFinal(error)) return error;
  const cure = isOutOfRoom(cause)
    ? "Make room on its disk and start the stream again"
    : "Check that it is a directory that this user can write";
  return new MillraceError(`Cannot use the checkpoint ${directory}: ${errorMessage(cause)}. ${cure}.`, { cause });
}
