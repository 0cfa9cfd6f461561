// A writer that does not append keeps its place in a log that is truncated. Its next line comes after a hole, which is
// as long as the log was.
import { formatSize } from "../../../src/connectors/index.js";
import { logOf, type TrackedFile } from "../tracked-file.js";
import type { WatchedDirectory } from "../watched-directory.js";
import { uncompressedName } from "./names.js";

interface Ended {
  readonly key: number;
  readonly modifiedUs: number;
  /** `undefined` if it is only known compressed. */
  readonly size: number | undefined;
}

/** Says that holes are skipped, and what they show to be lost. */
export class Holes {
  /** The latest generation of each log that is no longer written to. */
  private readonly ended = new Map<string, Ended>();
  private readonly reported = new WeakMap<TrackedFile, number>();

  constructor(private readonly zone: WatchedDirectory) {}

  noteEnded(file: TrackedFile): void {
    const { key, stamp, name } = file;
    const last = this.ended.get(logOf(file));
    const isSame = last?.key === key;
    if (file.mark === "rotated" || stamp.size === 0 || (last && !isSame && last.modifiedUs > stamp.modifiedUs)) return;
    const isCompressed = file.via === undefined && uncompressedName(name) !== name;
    const size = isCompressed ? undefined : Math.max(stamp.size, (isSame && last.size) || 0);
    this.ended.set(logOf(file), { key, modifiedUs: stamp.modifiedUs, size });
  }

  keepOnly(logs: ReadonlyMap<string, unknown>): void {
    for (const log of this.ended.keys()) if (!logs.has(log)) this.ended.delete(log);
  }

  report(files: readonly TrackedFile[]): void {
    const { zone } = this;
    for (const file of files) {
      const { name, holeBytes, offset } = file;
      if (offset > 0 || holeBytes === 0 || file.mayBeCopy || this.reported.get(file) === holeBytes) continue;
      // It was truncated after it was sighted, so its copy has not been looked for yet.
      if (holeBytes >= file.stamp.size) continue;
      this.reported.set(file, holeBytes);
      zone.warnOnce(
        `${zone.pathOf(name)} begins with ${formatSize(holeBytes)} of zero bytes, which are skipped. Truncation leaves ` +
          `them if the writer does not append. Have it append (>>), and the log will shrink.`,
        `hole ${logOf(file)}`,
      );
      const lostBytes = file.log === undefined ? holeBytes - (this.ended.get(name)?.size ?? Infinity) : 0;
      if (lostBytes <= 0) continue;
      zone.setAside(
        name,
        `It was truncated with ${formatSize(lostBytes)} that were neither read nor copied. Rotate by renaming.`,
      );
    }
  }
}
