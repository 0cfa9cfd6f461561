import { OPEN_FILE_CAUSE, type Warn } from "../../../src/connectors/index.js";
import { ThrottledWarning, filesPhrase } from "../throttled-warning.js";
import { LONG_WAIT_MS } from "../wait-warnings.js";
import type { BlockReason } from "./remote-file-tracker.js";

export interface BlockedFile {
  readonly identity: string;
  readonly path: string;
}

const REPORTS: Readonly<Record<BlockReason, { readonly afterMs: number; readonly cause: string }>> = {
  open: { afterMs: LONG_WAIT_MS, cause: OPEN_FILE_CAUSE },
  denied: { afterMs: 0, cause: "Permission is denied. Grant this user the right to read it, or set HADOOP_USER_NAME." },
};

/** Warns of the files that are blocked for one particular reason. */
export class BlockedFileWarnings {
  /** When each file was first seen blocked, by identity, or `Infinity` once it has been reported. */
  private sinceMs = new Map<string, number>();
  private readonly warning: ThrottledWarning;
  private hasReportedLeft = false;

  constructor(
    readonly reason: BlockReason,
    private readonly warn: Warn,
  ) {
    this.warning = new ThrottledWarning(warn, (files) => `Not read yet: ${files}. ${REPORTS[reason].cause}`);
  }

  /** Reports each file once, when it has been blocked for long enough. */
  observe(files: readonly BlockedFile[], nowMs: number): void {
    this.sinceMs = new Map(files.map(({ identity }) => [identity, this.sinceMs.get(identity) ?? nowMs]));
    for (const { identity, path } of files) {
      if (nowMs - this.sinceMs.get(identity)! < REPORTS[this.reason].afterMs) continue;
      this.sinceMs.set(identity, Infinity);
      this.warning.add(path);
    }
    this.warning.report(nowMs);
  }

  /** Reports the files that are still blocked when the stream ends. */
  reportLeft(files: readonly BlockedFile[]): void {
    if (files.length === 0 || this.hasReportedLeft) return;
    this.hasReportedLeft = true;
    this.warn(`Not read: ${filesPhrase(files[0].path, files.length)}. ${REPORTS[this.reason].cause}`);
  }
}
