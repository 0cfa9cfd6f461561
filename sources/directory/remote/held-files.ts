import { OPEN_FILE_CAUSE, type Warn } from "../../../src/connectors/index.js";
import { Digest, filesPhrase } from "../digest.js";
import { LONG_WAIT_MS } from "../waits.js";
import type { Hold } from "./progress.js";

export interface HeldFile {
  readonly identity: string;
  readonly path: string;
}

const REPORTS: Readonly<Record<Hold, { readonly afterMs: number; readonly cause: string }>> = {
  open: { afterMs: LONG_WAIT_MS, cause: OPEN_FILE_CAUSE },
  denied: { afterMs: 0, cause: "Permission is denied. Grant this user the right to read it, or set HADOOP_USER_NAME." },
};

/** Tells the user of the files that wait for one reason. */
export class HeldFileWarnings {
  /** Since when each has been held, or Infinity once it has been reported. */
  private sinceMs = new Map<string, number>();
  private readonly digest: Digest;
  private hasReportedLeft = false;

  constructor(
    readonly hold: Hold,
    private readonly warn: Warn,
  ) {
    this.digest = new Digest(warn, (files) => `Not read yet: ${files}. ${REPORTS[hold].cause}`);
  }

  /** Reports each once. */
  see(files: readonly HeldFile[], nowMs: number): void {
    this.sinceMs = new Map(files.map(({ identity }) => [identity, this.sinceMs.get(identity) ?? nowMs]));
    for (const { identity, path } of files) {
      if (nowMs - this.sinceMs.get(identity)! < REPORTS[this.hold].afterMs) continue;
      this.sinceMs.set(identity, Infinity);
      this.digest.add(path);
    }
    this.digest.report(nowMs);
  }

  /** For a stream that ends without them. */
  reportLeft(files: readonly HeldFile[]): void {
    if (files.length === 0 || this.hasReportedLeft) return;
    this.hasReportedLeft = true;
    this.warn(`Not read: ${filesPhrase(files[0].path, files.length)}. ${REPORTS[this.hold].cause}`);
  }
}
