// A writer without O_APPEND keeps its offset when its log is truncated. Its next write then leaves a hole: a run of
// zeros as long as the log was.
import { formatSize } from "../../../src/connectors/index.js";
import { logOf, type TrackedFile } from "../tracked-file.js";
import type { WatchedDirectory } from "../watched-directory.js";
import { uncompressedName } from "./names.js";

interface EndedGeneration {
  readonly key: number;
  readonly modifiedUs: number;
  /** `undefined` if only a compressed copy was seen. */
  readonly size: number | undefined;
}

/** Warns that a hole is skipped, and reports lost data if the hole is longer than the previous generation. */
export class HoleReporter {
  /** The latest generation of each log that is no longer written to. */
  private readonly ended = new Map<string, EndedGeneration>();
  private readonly reported = new WeakMap<TrackedFile, number>();

  constructor(private readonly watchedDir: WatchedDirectory) {}

  noteEnded(file: TrackedFile): void {
    const { key, stat, name } = file;
    const last = this.ended.get(logOf(file));
    const isSame = last?.key === key;
    if (file.status === "rotated" || stat.size === 0 || (last && !isSame && last.modifiedUs > stat.modifiedUs)) return;
    const isCompressed = file.via === undefined && uncompressedName(name) !== name;
    const size = isCompressed ? undefined : Math.max(stat.size, (isSame && last.size) || 0);
    this.ended.set(logOf(file), { key, modifiedUs: stat.modifiedUs, size });
  }

  keepOnly(logs: ReadonlyMap<string, unknown>): void {
    for (const log of this.ended.keys()) if (!logs.has(log)) this.ended.delete(log);
  }

  report(files: readonly TrackedFile[]): void {
    const { watchedDir } = this;
    for (const file of files) {
      const { name, holeBytes, offset } = file;
      if (offset > 0 || holeBytes === 0 || file.mayBeCopy || this.reported.get(file) === holeBytes) continue;
      // The log was truncated after it was scanned, so its copy has not been searched for yet.
      if (holeBytes >= file.stat.size) continue;
      this.reported.set(file, holeBytes);
      watchedDir.warnOnce(
        `${watchedDir.pathOf(name)} begins with ${formatSize(holeBytes)} of zero bytes, which are skipped. Truncation leaves ` +
          `them if the writer does not append. Have it append (>>), and the log will shrink.`,
        `hole ${logOf(file)}`,
      );
      const lostBytes = file.log === undefined ? holeBytes - (this.ended.get(name)?.size ?? Infinity) : 0;
      if (lostBytes <= 0) continue;
      watchedDir.setAside(
        name,
        `It was truncated with ${formatSize(lostBytes)} that were neither read nor copied. Rotate by renaming.`,
      );
    }
  }
}
