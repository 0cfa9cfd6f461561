// A writer that does not append keeps its place in a log that is truncated. Its next line comes after a hole, which is
// as long as the log was.
import { formatSize } from "../../../src/connectors/index.js";
import { logOf, type TrackedFile } from "../tracked-file.js";
import type { WatchedDirectory } from "../watched-directory.js";
import { uncompressedName } from "./names.js";

interface EndedGeneration {
  readonly key: number;
  readonly modifiedUs: number;
  /** `undefined` if it is only known compressed. */
  readonly size: number | undefined;
}

/** Says that holes are skipped, and what they show to be lost. */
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
      // It was truncated after it was sighted, so its copy has not been looked for yet.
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
