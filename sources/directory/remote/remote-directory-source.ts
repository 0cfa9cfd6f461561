import {
  checkVersion,
  errorMessage,
  isS3Path,
  markWhenReachable,
  MillraceError,
  Mutex,
  NO_IDENTITY,
  RemoteError,
  remoteFiles,
  sumOf,
  type Backlog,
  type FileFailure,
  type FileRange,
  type Json,
  type RangeLimit,
  type RemoteErrorKind,
  type RemoteFiles,
  type Reread,
  type Source,
  type SourceContext,
} from "../../../src/connectors/index.js";
import type { DirectorySettings } from "../directory-source.js";
import { type DirectoryLocation, locationOf } from "../location.js";
import type { DirectoryConfig } from "../options.js";
import { RemoteFinder } from "../reread/remote-finder.js";
import { LingeringFiles } from "../temporary-names.js";
import { BlockedFileWarnings } from "./blocked-file-warnings.js";
import { inputFilter } from "./input-filter.js";
import { fileRangeOf, RemoteFileTracker, type RemoteFileRow, type StoredProgress } from "./remote-file-tracker.js";

/** `passed` lists the files that were skipped, each with the offset up to which it counts as read. */
export type RemoteRange = {
  readonly version: 1;
  readonly files: readonly RemoteFileRow[];
  readonly passed?: StoredProgress;
};
export type RemoteSnapshot = { readonly version: 1; readonly read: StoredProgress };

const remote = remoteFiles({ waitsOutOutages: true });
const bestEffortRemote = remoteFiles({ waitsOutOutages: false });

const DEFAULT_POLL_MS = 1000;
/** LF and CR. In UTF-16 either comes with a zero byte. */
const LINE_ENDS = [0x0a, 0x0d, 0];

const noFileIdsError = (root: string): MillraceError =>
  new MillraceError(
    `Cannot read ${root} as a stream: this HttpFS gives no file ids, so a renamed file would be read twice. ` +
      "Upgrade it, or use the name node's own web address.",
  );

/** Polls a directory in HDFS or S3. A file is read once it is closed, with all its unread bytes in one batch. */
export class RemoteDirectorySource<Data> implements Source<Data, RemoteRange> {
  readonly description: string;
  private readonly mutex = new Mutex();
  private readonly tracker: RemoteFileTracker;
  private readonly blockedFileWarnings = (["open", "denied"] as const).map(
    (reason) => new BlockedFileWarnings(reason, (message) => this.context.report({ kind: "warning", message })),
  );
  private context!: SourceContext<RemoteRange>;
  private lingering!: LingeringFiles;
  private finder: RemoteFinder | undefined;
  private scannedAtMs = -Infinity;
  private stopping: Promise<void> | undefined;
  /** The kind of error that failed the last poll, or `undefined` if it succeeded. */
  private lastErrorKind: RemoteErrorKind | undefined;

  constructor(
    private readonly config: DirectoryConfig,
    private readonly settings: DirectorySettings<Data>,
  ) {
    this.description = `directory ${config.root}`;
    this.tracker = new RemoteFileTracker(config, settings.framing.needsWholeFiles, (origin, reason) =>
      this.context.report({ kind: "setAside", origin, reason }),
    );
  }

  start(context: SourceContext<RemoteRange>): Promise<void> {
    const { root, newFilesOnly } = this.config;
    this.context = context;
    this.lingering = new LingeringFiles((message) => context.report({ kind: "warning", message }), context.once);
    return this.mutex.runExclusive(async () => {
      if (context.isOwnPath(root)) {
        throw new MillraceError(`The stream writes to ${root}, so it cannot also read it. Use another directory.`);
      }
      const { committed, pending } = context.recovered;
      const snapshot = context.recovered.snapshot as RemoteSnapshot | undefined;
      const ranges = pending ? [...committed, pending] : committed;
      for (const { version } of snapshot ? [snapshot, ...ranges] : ranges) {
        checkVersion(`The checkpoint of ${this.description}`, version, 1);
      }
      this.tracker.restore(snapshot?.read ?? []);
      for (const { files, passed = [] } of ranges) {
        this.tracker.restore([...passed, ...files.map(([identity, , , , end]) => [identity, end] as const)]);
      }
      const entry = await remote.stat(root);
      // On S3 an object may have the name of a directory.
      if (entry?.isDirectory === false && !(isS3Path(root) && (await remote.list(root))))
        throw new MillraceError(`Cannot read ${root} as a stream: it is not a directory.`);
      if (entry?.identity === NO_IDENTITY) throw noFileIdsError(root);
      if (!entry)
        context.report({ kind: "warning", message: `${root} does not exist yet. The stream waits for files there.` });
      await this.scan(remote);
      if (!newFilesOnly || snapshot || ranges.length > 0) return;
      await this.checkWriters(remote);
      this.tracker.skipPresent();
    });
  }

  nextRange(limit: RangeLimit): Promise<RemoteRange | undefined> {
    return this.mutex.runExclusive(async () => {
      this.finder = undefined;
      const nowMs = this.context.scheduler.now();
      if (this.stopping) await this.checkLastWriters(limit, nowMs);
      else {
        const isDue = nowMs - this.scannedAtMs >= 0.9 * (this.config.pollMs ?? DEFAULT_POLL_MS);
        if (isDue || !this.lastErrorKind) {
          await this.toleratingOutage(async () => {
            if (isDue) await this.scan(bestEffortRemote);
            await this.checkWriters(bestEffortRemote, limit, nowMs);
          });
        }
      }
      const files = this.tracker.take(limit, nowMs);
      await this.warnOfSplitLines(files);
      for (const warnings of this.blockedFileWarnings) {
        const blocked = this.tracker.filesIn(warnings.reason);
        if (!this.stopping) warnings.observe(blocked, nowMs);
        else if (files.length === 0) warnings.reportLeft(blocked);
      }
      const passed = this.tracker.takeSkipped();
      return files.length === 0 && !passed ? undefined : { version: 1, files, ...(passed && { passed }) };
    });
  }

  read({ files }: RemoteRange): Data {
    return this.settings.read(files.map((row) => this.rangeOf(row)));
  }

  async reread(range: RemoteRange): Promise<Reread<Data>> {
    const { ranges, missing } = await (this.finder ??= new RemoteFinder(this.location())).find(range);
    return { data: this.settings.read(ranges), missing: [...missing.values()] };
  }

  location(): DirectoryLocation {
    return locationOf(this.config);
  }

  revise(range: RemoteRange, failures: readonly FileFailure[]): Promise<RemoteRange> {
    return this.mutex.runExclusive(async () => {
      await this.scan(remote);
      const passed = [...(range.passed ?? [])];
      const files = range.files.flatMap((row): RemoteFileRow[] => {
        const [identity, name, id, start, end] = row;
        const failure = failures.find(({ path }) => path === this.rangeOf(row).path);
        if (!failure) return [row];
        const newName = this.tracker.nameOf(identity) ?? name;
        if (failure.kind === "changed" && newName !== name) {
          const planned = this.rangeOf(row).origin!;
          return [[identity, newName, id, start, end, planned.modified, planned.name]];
        }
        this.context.report({ kind: "setAside", origin: failure.path, reason: failure.reason });
        passed.push([identity, end]);
        return [];
      });
      return { version: 1, files, passed };
    });
  }

  /** Lists the directory a last time, so that the files present now are still read. */
  stop(): Promise<void> {
    return (this.stopping ??= this.mutex.runExclusive(() => this.toleratingOutage(() => this.scan(bestEffortRemote))));
  }

  bytesIn({ files }: RemoteRange): number {
    return sumOf(files, ([, , , start, end]) => end - start);
  }

  backlog(): Backlog {
    return this.tracker.backlog();
  }

  markBacklog(): () => boolean {
    return markWhenReachable(
      () => this.lastErrorKind !== undefined,
      () => this.tracker.markBacklog(this.context.once, this.context.scheduler.now()),
    );
  }

  snapshot(): Json {
    return { version: 1, read: this.tracker.stored() } satisfies RemoteSnapshot;
  }

  private rangeOf(row: RemoteFileRow): FileRange {
    return fileRangeOf(this.config.root, row, this.tracker.modifiedMsOf(row[0]));
  }

  private async scan(client: RemoteFiles): Promise<void> {
    const { config, context } = this;
    this.scannedAtMs = context.scheduler.now();
    const isInput = inputFilter(config, context, ({ path, size, isDirectory, modifiedMs }) =>
      this.lingering.observe(path, this.scannedAtMs, () => (size > 0 || isDirectory ? modifiedMs : undefined)),
    );
    const entries = await client.listFiles(config.root, isInput);
    if (entries[0]?.identity === NO_IDENTITY) throw noFileIdsError(config.root);
    this.tracker.observe(entries, context.scheduler.now());
    this.lingering.report(this.scannedAtMs);
  }

  /**
   * Checks which files are closed. With a limit, only the next batch's files are checked, so a long backlog does not
   * delay it.
   */
  private async checkWriters(
    client: RemoteFiles,
    limit?: RangeLimit,
    nowMs = this.context.scheduler.now(),
  ): Promise<void> {
    for (let files; (files = this.tracker.unchecked(nowMs, limit)).length > 0;) {
      const sizes = await client.closedSizes(files);
      files.forEach((file, index) => this.tracker.noteCheck(file, sizes[index], nowMs));
    }
  }

  /**
   * The check while stopping. No later poll will follow, so it waits out an outage, and lists again if a file has moved
   * or grown.
   */
  private async checkLastWriters(limit: RangeLimit, nowMs: number): Promise<void> {
    await this.checkWriters(remote, limit, nowMs);
    if (this.tracker.filesIn("stale").length === 0) return;
    await this.scan(remote);
    await this.checkWriters(remote, limit, nowMs);
  }

  /**
   * A writer that crashes can leave half a line, which is read as a last line. This warns when the rest is appended
   * later.
   */
  private async warnOfSplitLines(rows: readonly RemoteFileRow[]): Promise<void> {
    const appended = rows.map((row) => this.rangeOf(row)).filter(({ start }) => start > 0);
    // Errors are ignored here, since the batch reads the same files and reports them.
    const appendPoints = await bestEffortRemote
      .readRanges(appended.map(({ path, start }) => ({ path, start: start - 1, end: start + 1 })))
      .catch(() => []);
    for (const [index, bytes] of appendPoints.entries()) {
      if (bytes.some((byte) => LINE_ENDS.includes(byte))) continue;
      const message =
        `${appended[index].path} was closed in the middle of a line and then appended to, so that line is read as two. ` +
        "Have its writer append whole lines, or set settle to more than its longest pause.";
      this.context.report({ kind: "warning", message });
    }
  }

  /** An outage or a rejected request must not block the batch scheduler, since other sources may have records. */
  private async toleratingOutage(request: () => Promise<void>): Promise<void> {
    try {
      await request();
      if (this.lastErrorKind) this.context.report({ kind: "receiverStarted" });
      this.lastErrorKind = undefined;
    } catch (error) {
      if (!(error instanceof RemoteError)) throw error;
      const message = `${errorMessage(error)} The stream goes on trying.`;
      if (this.lastErrorKind !== error.kind) this.context.report({ kind: "receiverError", message });
      this.lastErrorKind = error.kind;
    }
  }
}
