import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, rmSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { labelOf } from "../../plan/origin.js";
import { syncDirectory } from "../../storage/durable.js";
import { isRemotePath, joinPath } from "../../storage/paths.js";
import { errorCode, errorMessage, isFinal, isOutOfRoom, MillraceError } from "../../support/errors.js";
import type { InputStream } from "../input-stream.js";
import type { SealedGraph } from "../graph.js";
import { filesOf, deltaFileName, DeltaFiles } from "../state/delta-files.js";
import { newStreamId, type BatchPlan, type CommitLog } from "../commit-log.js";
import type { StateContents, StateStore } from "../state/state-store.js";
import { corruptFileError } from "./errors.js";
import {
  applyRecord,
  type CommitRecord,
  type JournalSummary,
  type PlanRecord,
  type StepChange,
} from "./journal-records.js";
import { openCheckpointLocation, SOURCES, STEPS, type CheckpointLocation } from "./location.js";
import { JOURNAL_NAME } from "./journal.js";
import { verifyDelta } from "./verify-delta.js";
import { matchCheckpoint, type CheckpointMatches } from "./matching.js";

const INBOX = "inbox";

/** A source's name may be a path or any other text, so its folder is named by a hash. */
const folderFor = (name: string): string => createHash("sha256").update(name).digest("hex").slice(0, 16);

function replayJournal({ path, directory, records }: CheckpointLocation): JournalSummary {
  if (!records) {
    // The journal is written before either folder is created, so a folder without a journal means that it was lost.
    if ([STEPS, SOURCES].some((folder) => existsSync(join(directory, folder)))) {
      throw corruptFileError(joinPath(path, JOURNAL_NAME), "it is missing");
    }
    return { type: "summary", streamId: newStreamId(), sources: [], steps: [] };
  }
  const [summary, ...later] = records as [JournalSummary, ...(PlanRecord | CommitRecord)[]];
  try {
    for (const record of later) applyRecord(summary, record);
  } catch {
    throw corruptFileError(joinPath(path, JOURNAL_NAME), "a line is missing");
  }
  return summary;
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

  private constructor(
    private readonly location: CheckpointLocation,
    private readonly summary: JournalSummary,
    private readonly matches: CheckpointMatches,
    isOnCluster: boolean,
  ) {
    // Local threads read the working copy of a remote checkpoint, which is faster. Executors cannot see that copy.
    const readFrom = joinPath(isOnCluster ? location.path : location.directory, STEPS);
    this.files = new DeltaFiles(join(location.directory, STEPS), true, readFrom);
    this.streamId = summary.streamId;
    this.recoveredTimeMs = summary.committedTimeMs;
    summary.sources = [...matches.sources.values()];
    summary.steps = [...matches.steps.values()];
    if (!summary.pending) return;
    const { ranges, backlogs } = summary.pending;
    this.pending = {
      ...summary.pending,
      ranges: this.byInputStream(ranges),
      backlogs: backlogs && this.byInputStream(backlogs),
      isFlush: false,
    };
    summary.pending = this.recordOf(this.pending);
  }

  /** Locks and validates the checkpoint, and restores the state stores. Nothing is modified until validation passes. */
  static async open(
    path: string,
    graph: SealedGraph,
    forgotten: readonly string[],
    isOnCluster: boolean,
  ): Promise<Checkpoint> {
    let location: CheckpointLocation | undefined;
    try {
      location = await openCheckpointLocation(path);
      const summary = replayJournal(location);
      const matches = matchCheckpoint(path, summary, graph, forgotten);
      for (const { layers } of matches.steps.values()) for (const delta of layers) await verifyDelta(location, delta);
      const checkpoint = new Checkpoint(location, summary, matches, isOnCluster);
      await checkpoint.resume();
      return checkpoint;
    } catch (error) {
      await location?.close();
      throw withCheckpointPath(path, error);
    }
  }

  recover(inputStream: InputStream): ReturnType<CommitLog["recover"]> {
    const { name, snapshot, committed } = this.matches.sources.get(inputStream)!;
    const recovered = { snapshot, committed: [...committed], pending: this.pending?.ranges.get(inputStream) };
    return { directory: join(this.location.directory, SOURCES, folderFor(name)), recovered };
  }

  inbox(): string | undefined {
    if (isRemotePath(this.location.path)) return undefined;
    const path = resolve(this.location.directory, INBOX);
    mkdirSync(path, { recursive: true });
    return path;
  }

  plan(plan: BatchPlan): Promise<void> {
    return this.writeLocked(async () => {
      await this.location.persist(SOURCES);
      await this.append(this.recordOf(plan));
    });
  }

  commit(changes: ReadonlyMap<StateStore, StateContents>): Promise<void> {
    return this.writeLocked(async () => {
      const saved = await this.files.save(changes);
      await this.location.persist(STEPS);
      await this.append({
        type: "commit",
        steps: [...saved].map(([store, contents]) => this.changeOf(store, contents)),
      });
      this.files.apply(saved);
    });
  }

  persistSources(): Promise<void> {
    return this.writeLocked(() => this.location.persist(SOURCES));
  }

  cleanUp(): Promise<void> {
    return this.writeLocked(async () => {
      await this.files.removeUnused();
      await this.location.persist(STEPS);
      if (!this.location.journal.isWorthCompacting) return;
      for (const [{ source }, stored] of this.matches.sources) {
        stored.snapshot = source.snapshot?.();
        stored.committed = source.snapshot ? [] : stored.committed.slice(-1);
      }
      await this.location.journal.compact(this.summary);
    });
  }

  async checkNotTakenOver(): Promise<void> {
    try {
      await this.location.checkLock({ isBrief: true });
    } catch (error) {
      if (isFinal(error)) throw error;
    }
  }

  close(): Promise<void> {
    return this.location.close();
  }

  private async resume(): Promise<void> {
    const { summary, files } = this;
    const { directory, journal } = this.location;
    await journal.compact(summary);
    const restored = [...this.matches.steps].map(([store, { layers, meta }]): [StateStore, StateContents] => [
      store,
      { meta, deltas: layers.map((entry) => files.restore(entry, labelOf(store.origin))) },
    ]);
    files.apply(new Map(restored));

    // Any other file was written by a batch that did not commit, or belongs to a source or step named in `forget`.
    const deltaFiles = summary.steps.flatMap(({ layers }) => layers.flatMap(filesOf)).map(deltaFileName);
    const sourceFolders = summary.sources.map(({ name }) => folderFor(name));
    keepOnly(join(directory, STEPS), /^\d+\.records$/, deltaFiles);
    if (existsSync(join(directory, INBOX))) keepOnly(join(directory, INBOX), /^task\d+-\d+$/, []);
    keepOnly(join(directory, SOURCES), /^[0-9a-f]{16}$/, sourceFolders);
    for (const folder of sourceFolders) mkdirSync(join(directory, SOURCES, folder), { recursive: true });
    for (const folder of [join(directory, SOURCES), directory, dirname(directory)]) await syncDirectory(folder);
  }

  private async append(record: PlanRecord | CommitRecord): Promise<void> {
    await this.location.journal.append(record);
    applyRecord(this.summary, record);
  }

  private async writeLocked(write: () => Promise<void>): Promise<void> {
    await this.location.checkLock();
    await write().catch((error: unknown) => Promise.reject(withCheckpointPath(this.location.path, error)));
  }

  private recordOf({ timeMs, ranges, setAside, backlogs }: BatchPlan): PlanRecord {
    return { type: "plan", timeMs, ranges: this.byName(ranges), setAside, backlogs: backlogs && this.byName(backlogs) };
  }

  private byName<Value>(values: ReadonlyMap<InputStream, Value>): (readonly [string, Value])[] {
    return [...values].map(([inputStream, value]) => [this.matches.sources.get(inputStream)!.name, value]);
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
