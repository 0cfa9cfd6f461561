import { basename, dirname, sep } from "node:path";
import {
  absolutePath,
  isCommitted,
  isRemotePath,
  joinPath,
  localPath,
  lockName,
  MillraceError,
  moveAside,
  outputStoreOf,
  withoutLinks,
  type Dataset,
  type DirectoryWriter,
  type NameLock,
  type OutputStore,
  type RedoneBatch,
  type Sink,
  type SinkBatch,
  type SinkClaim,
} from "../../src/connectors/index.js";

export interface Retention {
  /** How many of the newest directories to keep. */
  readonly count: number;
  readonly ageMs: number;
}

export interface BatchDirectorySettings {
  readonly owner: string;
  readonly prefix: string;
  readonly suffix: string | undefined;
  readonly retention: Retention | undefined;
  readonly skipEmpty: boolean;
  readonly writer: DirectoryWriter;
}

const PRUNED_SUFFIX = ".pruned";

/** Writes each batch to `prefix-<time>.suffix`, exactly once. */
export class BatchDirectorySink implements Sink<Dataset<unknown>> {
  readonly description: string;
  readonly exclusiveClaim: SinkClaim;
  lastRecordCount: number | undefined;
  lastDirectory: string | undefined;
  /** A glob that matches this sink's directories. */
  private readonly pattern: string;
  private readonly pathPrefix: string;
  private readonly realPathPrefix: string;
  private readonly pathSuffix: string;
  private readonly outputStore: OutputStore;
  /** The batch times of the existing directories, in write order. Listed once, and only if `retention` is set. */
  private times: number[] | undefined;
  /** The batch whose last write failed in this process. A directory found on its retry is not this sink's own. */
  private failedBatchMs: number | undefined;
  private lock: NameLock | undefined;

  constructor(private readonly settings: BatchDirectorySettings) {
    const { owner, prefix, suffix } = settings;
    // This throws for a URL whose scheme is not supported.
    absolutePath(prefix);
    this.pathPrefix = (isRemotePath(prefix) ? absolutePath : localPath)(`${prefix}-`);
    this.outputStore = outputStoreOf(this.pathPrefix);
    this.realPathPrefix = withoutLinks(this.pathPrefix);
    this.pathSuffix = suffix ? `.${suffix}` : "";
    this.pattern = `${this.pathPrefix}*${this.pathSuffix}`;
    this.description = `${owner} ${this.pattern}`;
    this.exclusiveClaim = {
      resource: `directories ${this.pattern}`,
      describeConflict: (output) =>
        `${output} writes ${this.pattern}, as an earlier output does. Give each its own prefix.`,
    };
  }

  /**
   * When a batch is replayed, an existing output directory is taken to be its own earlier attempt, and the write is
   * skipped. So no other stream may write the same names.
   */
  async start(): Promise<void> {
    this.lock = await lockName(`${this.realPathPrefix}*${this.pathSuffix}`);
    if (!this.lock) {
      throw new MillraceError(
        `Another running stream writes ${this.pattern}. Stop it, or give this one its own prefix.`,
      );
    }
    await this.outputStore.clearAbandoned?.(dirname(this.pathPrefix), (path) => this.timeOf(path) !== undefined);
  }

  async write(data: Dataset<unknown>, { timeMs, isRepeat }: SinkBatch): Promise<void> {
    const { writer, skipEmpty, retention } = this.settings;
    const path = this.pathFor(timeMs);
    let exists = isRepeat && this.failedBatchMs !== timeMs && (await isCommitted(path));
    if (exists) {
      await writer.findBadRecords(data, path);
    } else {
      this.failedBatchMs = timeMs;
      exists = await writer.save(data, path, { skipEmpty });
      this.failedBatchMs = undefined;
    }
    if (retention) await this.prune(retention, timeMs, exists);
    this.lastRecordCount = writer.countRecords?.(data);
    this.lastDirectory = exists ? absolutePath(path) : undefined;
  }

  async undo({ timeMs, rewindId }: RedoneBatch): Promise<void> {
    await moveAside(this.pathFor(timeMs), rewindId);
    // The directories that are yet to be redone must not count as older than this one, or they would be deleted.
    if (this.settings.retention) this.times = (this.times ?? (await this.listTimes())).filter((time) => time < timeMs);
  }

  async close(): Promise<void> {
    await this.lock?.release();
  }

  isTaken(timeMs: number): boolean {
    return this.outputStore.has(this.pathFor(timeMs));
  }

  writesTo(given: string): boolean {
    const path = given.startsWith(this.realPathPrefix)
      ? this.pathPrefix + given.slice(this.realPathPrefix.length)
      : given;
    const end = path.indexOf(sep, this.pathPrefix.length);
    return this.timeOf(end < 0 ? path : path.slice(0, end)) !== undefined;
  }

  private pathFor(timeMs: number): string {
    return `${this.pathPrefix}${timeMs}${this.pathSuffix}`;
  }

  private timeOf(path: string): number | undefined {
    if (!path.startsWith(this.pathPrefix)) return undefined;
    const timeMs = Number.parseInt(path.slice(this.pathPrefix.length));
    return timeMs >= 0 && path === this.pathFor(timeMs) ? timeMs : undefined;
  }

  private async prune({ count, ageMs }: Retention, nowMs: number, exists: boolean): Promise<void> {
    // An earlier run may have left directories with later times. The current batch still counts as the newest.
    const times = (this.times ??= (await this.listTimes()).filter((timeMs) => timeMs !== nowMs));
    if (exists && times.at(-1) !== nowMs) times.push(nowMs);
    const isKept = (timeMs: number, index: number): boolean => times.length - index <= count && timeMs >= nowMs - ageMs;
    for (const timeMs of times.filter((time, index) => !isKept(time, index))) await this.remove(this.pathFor(timeMs));
    this.times = times.filter(isKept);
  }

  private async listTimes(): Promise<number[]> {
    const parent = dirname(this.pathPrefix);
    const times: number[] = [];
    for (const name of await this.outputStore.namesIn(parent)) {
      const timeMs = this.timeOf(joinPath(parent, name));
      if (timeMs !== undefined && (await isCommitted(joinPath(parent, name)))) times.push(timeMs);
    }
    return times.sort((a, b) => a - b);
  }

  private remove(path: string): Promise<void> {
    return this.outputStore.remove(path, `.${basename(this.pathPrefix)}${this.pathSuffix}${PRUNED_SUFFIX}`);
  }
}
