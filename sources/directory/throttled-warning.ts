import type { Warn } from "../../src/connectors/index.js";

const FIRST_GAP_MS = 60_000;
const MAX_GAP_MS = 3_600_000;

export const filesPhrase = (firstPath: string, count: number): string =>
  count === 1 ? firstPath : `${firstPath} and ${count - 1} more`;

/** One warning for many files. While files keep coming, the gap between warnings doubles from a minute to an hour. */
export class ThrottledWarning {
  private firstPath: string | undefined;
  private count = 0;
  private reportedAtMs = -Infinity;
  private gapMs = 0;

  constructor(
    private readonly warn: Warn,
    /** `files` is a phrase such as "/in/a.csv and 2 more". */
    private readonly describe: (files: string, firstPath: string) => string,
  ) {}

  add(path: string): void {
    this.firstPath ??= path;
    this.count++;
  }

  report(nowMs: number): void {
    const { firstPath, count } = this;
    const sinceMs = Math.abs(nowMs - this.reportedAtMs);
    if (firstPath === undefined || sinceMs < this.gapMs) return;
    this.gapMs = sinceMs > 2 * MAX_GAP_MS ? FIRST_GAP_MS : Math.min(MAX_GAP_MS, 2 * this.gapMs);
    this.reportedAtMs = nowMs;
    this.firstPath = undefined;
    this.count = 0;
    this.warn(this.describe(filesPhrase(firstPath, count), firstPath));
  }
}
