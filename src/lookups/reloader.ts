import { setTimeout as sleep } from "node:timers/promises";
import { DEFAULT_SETTLE_MS } from "../../sources/directory/index.js";
import { labelOf } from "../plan/origin.js";
import { changesBetween, describeChanges, listAgain, pollIntervalOf, type Files } from "../streaming/file-changes.js";
import type { RetryContext } from "../streaming/retry.js";
import { errorMessage, MillraceError, sureToRepeat, isSureToRepeat } from "../support/errors.js";
import { describeOpen, endsMidLine, openAmong, waitFor, wasMovedIn } from "./completion.js";
import type { Lookup, Snapshot } from "./lookup.js";
import { counted, pathsOf, readVersion, UnfitVersion, type Version } from "./version.js";

const FIRST_RETRY_MS = 1000;
const MAX_RETRY_MS = 60_000;
/** A wait that is usual gets a warning only after this long. */
const LONG_WAIT_MS = 60_000;
const REMINDER_MS = 3_600_000;
const START_PAUSE_MS = 250;
/** File times advance in steps of up to this, so two writes within one step can leave the same times. */
const FILE_CLOCK_STEP_MS = 20;

/** The files as a check has found them, while they differ from the version in use. */
interface Sighting {
  readonly files: Files;
  readonly sinceMs: number;
  readonly movedIn: ReadonlySet<string>;
  /** Why they could not be loaded, and when to try again. */
  failure?: { readonly reason: string; readonly pauseMs: number; readonly retryAtMs: number };
}

interface Loaded<Copy extends Snapshot> extends Version<Copy> {
  readonly unterminated: ReadonlySet<string>;
  readonly change: string | undefined;
}

type Emit = RetryContext["emit"];

/** Watches a lookup's files, and gives it each version that is complete and fit. */
export class Reloader<Copy extends Snapshot> {
  private current: Loaded<Copy> | undefined;
  /** Read, but not in use yet, since an action outside the batches still reads the current one. */
  private waiting: Loaded<Copy> | undefined;
  private announced: Loaded<Copy> | undefined;
  private loadingFirst: Promise<void> | undefined;
  private sighting: Sighting | undefined;
  private nextCheckMs = -Infinity;
  private behindSinceMs: number | undefined;
  /** When each reason for being behind was last given. */
  private readonly warnedAtMs = new Map<string, number>();

  constructor(private readonly lookup: Lookup<Copy>) {}

  loadFirst(stopSignal?: AbortSignal): Promise<void> {
    return (this.loadingFirst ??= this.readFirst(stopSignal).finally(() => (this.loadingFirst = undefined)));
  }

  async refresh({ emit, stopSignal }: RetryContext): Promise<void> {
    if (!this.lookup.snapshot) {
      await this.loadFirst(stopSignal);
    } else if (!this.waiting && (this.nowMs >= this.nextCheckMs || this.hasOutdatedPart)) {
      const reason = await this.check().catch(errorMessage);
      if (reason !== undefined) this.warnBehind(emit, reason);
    }
    if (this.waiting && this.lookup.borrowers === 0) this.use(this.waiting);
    if (this.waiting && this.hasBeenBehindLong())
      this.warnBehind(emit, "An action outside the batches is still reading it. Let that end.");
    this.announce(emit);
  }

  discardWaiting(): void {
    this.waiting?.snapshot.free();
    this.waiting = undefined;
  }

  private get nowMs(): number {
    return this.lookup.settings.stream().scheduler.now();
  }

  /** Whether the user's function reads another lookup, which has reloaded. */
  private get hasOutdatedPart(): boolean {
    return this.current!.outside.hasReloadedSince(this.current!.startedAt);
  }

  /** With no version to fall back on, this waits a while for a writer to finish, and then fails. */
  private async readFirst(stopSignal: AbortSignal | undefined): Promise<void> {
    const { settings, origin } = this.lookup;
    try {
      for (const deadlineMs = this.nowMs + DEFAULT_SETTLE_MS; ;) {
        const version = await readVersion(settings, undefined);
        if (ageOf(version.files, false) < FILE_CLOCK_STEP_MS) await sleep(FILE_CLOCK_STEP_MS);
        const result = await this.confirm(version, undefined);
        if (typeof result !== "string") return this.use(result);
        if (this.nowMs >= deadlineMs || stopSignal?.aborted || !settings.stream().isRealTime) throw new Error(result);
        await sleep(START_PAUSE_MS);
      }
    } catch (cause) {
      const error = new MillraceError(`${labelOf(origin)} has no version to start with. ${errorMessage(cause)}`, {
        cause,
      });
      throw isSureToRepeat(cause) ? sureToRepeat(error) : error;
    }
  }

  /** Returns why the lookup is behind its files, if the user should know. */
  private async check(): Promise<string | undefined> {
    const { pollMs, settleMs } = this.lookup.settings;
    const { listings, files: inUse, unterminated } = this.current!;
    const startedAtMs = this.nowMs;
    const { files, missing } = await listAgain(listings).finally(() => {
      this.nextCheckMs = startedAtMs + (pollMs ?? pollIntervalOf(listings, inUse, this.nowMs - startedAtMs));
    });
    const changes = changesBetween(inUse, files);
    if (changes.length === 0 && !this.hasOutdatedPart) return this.catchUp();
    this.behindSinceMs ??= this.nowMs;
    const sighting = this.sight(files);
    if (missing.length > 0) return `No file matches ${missing[0]}. Put it back.`;
    if (sighting.failure && this.nowMs < sighting.failure.retryAtMs) return sighting.failure.reason;

    const { movedIn } = sighting;
    const wait = await waitFor({ files, inUse, changes, patterns: pathsOf(listings), movedIn, unterminated, settleMs });
    if (changes.length === 0) return this.reload(sighting, "a lookup that it reads has reloaded");
    const ageMs = ageOf(
      files,
      changes.some(({ kind }) => kind === "removed"),
    );
    const quietMs = Math.max(this.nowMs - sighting.sinceMs, this.lookup.settings.stream().isRealTime ? ageMs : 0);
    if (quietMs >= wait.quietMs) {
      if (ageMs < FILE_CLOCK_STEP_MS) await sleep(FILE_CLOCK_STEP_MS);
      return this.reload(sighting, describeChanges(changes));
    }
    if (wait.doubt !== undefined) return wait.doubt;
    const keepsChanging = sighting.sinceMs - this.behindSinceMs >= LONG_WAIT_MS;
    return keepsChanging
      ? "Its files keep changing. If they are complete between the changes, lower settle."
      : undefined;
  }

  private sight(files: Files): Sighting {
    const last = this.sighting;
    if (last && changesBetween(last.files, files).length === 0) return last;
    const before = last?.files ?? this.current!.files;
    const changed = new Set(changesBetween(before, files).map(({ path }) => path));
    const movedIn = [...files.values()]
      .filter((file) =>
        changed.has(file.path) ? wasMovedIn(file, before.get(file.path)) : last?.movedIn.has(file.path),
      )
      .map(({ path }) => path);
    return (this.sighting = { files, sinceMs: this.nowMs, movedIn: new Set(movedIn) });
  }

  private async reload(sighting: Sighting, change: string): Promise<string | undefined> {
    try {
      const result = await this.confirm(await readVersion(this.lookup.settings, this.current), change, sighting.files);
      if (typeof result !== "string") this.waiting = result;
      else if (this.hasBeenBehindLong()) return result;
      return undefined;
    } catch (error) {
      const pauseMs = Math.min(2 * (sighting.failure?.pauseMs ?? FIRST_RETRY_MS / 2), MAX_RETRY_MS);
      const isFinal = error instanceof UnfitVersion && this.current!.outside.lookups.size === 0;
      const reason =
        error instanceof UnfitVersion ? error.message : `${change}, but the reload failed. ${errorMessage(error)}`;
      sighting.failure = { reason, pauseMs, retryAtMs: isFinal ? Infinity : this.nowMs + pauseMs };
      return reason;
    }
  }

  /**
   * Checks that no file changed from when they were `judged` complete until they had been read. If one did, this frees
   * the version, and returns a reason in its place.
   */
  private async confirm(
    version: Version<Copy>,
    change: string | undefined,
    judged?: Files,
  ): Promise<Loaded<Copy> | string> {
    const { files, listings, snapshot } = version;
    let loaded: Loaded<Copy> | undefined;
    try {
      const open = judged ? undefined : (await openAmong([...files.values()])).path;
      if (open !== undefined) return describeOpen(open);
      const hasSamePaths = judged && pathsOf(listings).join() === pathsOf(this.current!.listings).join();
      const changes = [
        ...changesBetween(hasSamePaths ? judged : files, files),
        ...changesBetween(files, (await listAgain(listings)).files),
      ];
      if (changes.length > 0)
        return `${describeChanges(changes)} while it was read. Write it under another name, and rename it.`;
      const unterminated = new Set([...files.values()].filter(endsMidLine).map(({ path }) => path));
      return (loaded = { ...version, unterminated, change });
    } finally {
      if (!loaded) snapshot.free();
    }
  }

  private use(version: Loaded<Copy>): void {
    this.lookup.replace(version.snapshot, version.outside);
    this.current = version;
    this.waiting = undefined;
    this.catchUp();
  }

  private catchUp(): undefined {
    this.sighting = this.behindSinceMs = undefined;
    this.warnedAtMs.clear();
  }

  private hasBeenBehindLong(): boolean {
    return this.nowMs - this.behindSinceMs! >= LONG_WAIT_MS;
  }

  private announce(emit: Emit): void {
    const [before, version] = [this.announced, this.current!];
    if (before === version) return;
    this.announced = version;
    const [name, paths, numRecords] = [
      labelOf(this.lookup.origin),
      pathsOf(version.listings),
      version.snapshot.recordCount,
    ];
    emit({ kind: "lookupLoaded", name, paths, numRecords, change: version.change });
    // A writer that died at the end of a line leaves no other sign.
    const looksPartial = before ? numRecords <= before.snapshot.recordCount / 2 : numRecords === 0;
    if (!looksPartial || this.lookup.settings.minRecords !== undefined || before?.snapshot.recordCount === 0) return;
    const from = paths.length > 0 ? ` from ${paths.join(", ")}` : "";
    const drop = before ? `, down from ${before.snapshot.recordCount}` : "";
    emit({
      kind: "warning",
      message: `${name} has ${counted(numRecords, "record")}${from}${drop}. To accept or refuse so few, set minRecords.`,
    });
  }

  private warnBehind(emit: Emit, reason: string): void {
    // The numbers in a reason may differ at each check.
    const key = reason.replace(/\d+/g, "");
    if (this.nowMs < (this.warnedAtMs.get(key) ?? -Infinity) + REMINDER_MS) return;
    this.warnedAtMs.set(key, this.nowMs);
    emit({ kind: "warning", message: `${labelOf(this.lookup.origin)} keeps its last good version. ${reason}` });
  }
}

/** How long ago the files last changed, by their own times. A removal has none, and nor has a remote file. */
function ageOf(files: Files, hasRemoval: boolean): number {
  const nowMs = Date.now();
  let latestMs = hasRemoval ? nowMs : -Infinity;
  for (const { changedMs } of files.values()) latestMs = Math.max(latestMs, changedMs ?? nowMs);
  return nowMs - latestMs;
}
