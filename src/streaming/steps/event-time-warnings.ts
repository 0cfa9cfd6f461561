import { asDateText, type SuspectTimestamps } from "../../task/operators/stream-timestamps.js";
import type { Backlogs } from "../backlog-marks.js";
import type { WatermarkState } from "./watermark.js";

/** Each kind of warning is logged the first time, and then at most this often. */
const REPEAT_AFTER_MS = 600_000;
/** Windows that wait for a backlog for less than this get no warning: the stream is only slightly behind. */
const LONG_HOLD_MS = 60_000;

/** What a committed batch observed about its timestamps. */
export interface TimestampObservations {
  readonly batchMs: number;
  readonly before: WatermarkState;
  readonly after: WatermarkState;
  /** The backlogs of the step's own sources. */
  readonly backlogs: Backlogs;
  /** The number of late records, unless an output consumes them through `lateRecords()`. */
  readonly dropped: number;
  readonly suspect: readonly SuspectTimestamps[];
}

type Kind = SuspectTimestamps["kind"] | "late" | "doubted" | "held";

/** Formats a warning, given a count such as "3 records". */
type WarningFormatter = (records: string) => string;

const recordsText = (count: number): string => (count === 1 ? "1 record" : `${count} records`);

/** Warns when an event-time step drops records or keeps windows open, without flooding the log. */
export class EventTimeWarnings {
  private readonly due: string[] = [];
  private readonly warnedAtMs = new Map<Kind, number>();
  /** The records counted since the last warning of each kind. */
  private readonly suppressed = new Map<Kind, { readonly count: number; readonly format: WarningFormatter }>();

  constructor(
    private readonly step: string,
    private readonly maxJumpMs: number,
  ) {}

  observe(observations: TimestampObservations): void {
    const { batchMs, before, dropped, suspect } = observations;
    for (const times of suspect) this.count(times.kind, times.count, this.formatterOf(times));
    if (dropped > 0) {
      this.count(
        "late",
        dropped,
        (records) =>
          `dropped ${records} that came too late: the watermark had reached ${asDateText(before.watermarkMs!)}. ` +
          `Raise delay or allowedLateness, or take such records with lateRecords(). ` +
          `If one sender's clock is fast, lower maxJump.`,
      );
    }
    this.due.push(
      ...this.takeSuppressed([...this.suppressed.keys()].filter((kind) => this.isDue(kind, batchMs))),
      ...this.outlierWarnings(observations),
      ...this.backlogWarnings(observations),
    );
  }

  /** Returns the warnings that are due. At the end of the stream, that includes the suppressed counts. */
  take(isEnd: boolean): string[] {
    return [...this.due.splice(0), ...(isEnd ? this.takeSuppressed([...this.suppressed.keys()]) : [])];
  }

  private count(kind: Kind, count: number, format: WarningFormatter): void {
    this.suppressed.set(kind, { count: count + (this.suppressed.get(kind)?.count ?? 0), format });
  }

  private takeSuppressed(kinds: readonly Kind[]): string[] {
    return kinds.map((kind) => {
      const { count, format } = this.suppressed.get(kind)!;
      this.suppressed.delete(kind);
      return `${this.step} ${format(recordsText(count))}`;
    });
  }

  /** Returning true starts a new quiet period, so the caller must then log the warning. */
  private isDue(kind: Kind, batchMs: number): boolean {
    if (batchMs - (this.warnedAtMs.get(kind) ?? -Infinity) < REPEAT_AFTER_MS) return false;
    this.warnedAtMs.set(kind, batchMs);
    return true;
  }

  private formatterOf({ kind, exampleMs }: SuspectTimestamps): WarningFormatter {
    if (kind === "ahead") {
      return (records) =>
        `got ${records} with a timestamp ahead of the clock by more than maxJump (${this.maxJumpMs} ms), such as ` +
        `${asDateText(exampleMs)}. Such a timestamp does not move the watermark, so it closes no window. ` +
        `Check the sender's clock and time zone, and this machine's clock, or raise maxJump.`;
    }
    const cure = kind === "seconds" ? "multiply" : "divide";
    return (records) =>
      `got ${records} with a timestamp that looks like ${kind}, such as ${exampleMs}. It is read as milliseconds, ` +
      `which makes it ${asDateText(exampleMs)}. In the time function, ${cure} it by 1000.`;
  }

  private outlierWarnings({
    batchMs,
    before,
    after: { believedMs, doubtedMs },
    suspect,
  }: TimestampObservations): string[] {
    const isExplained = suspect.some(({ kind }) => kind !== "ahead");
    if (believedMs === null || doubtedMs === null || doubtedMs === before.doubtedMs || isExplained) return [];
    if (!this.isDue("doubted", batchMs)) return [];
    return [
      `${this.step} got the timestamp ${asDateText(doubtedMs)}, far ahead of the others, which end at ` +
        `${asDateText(believedMs)}. The watermark does not follow it until more records agree. ` +
        `If such gaps are usual, raise maxJump (${this.maxJumpMs} ms).`,
    ];
  }

  private backlogWarnings({ batchMs, after, backlogs }: TimestampObservations): string[] {
    const slow = [...backlogs].filter(([, { markedAtMs }]) => batchMs - (markedAtMs ?? batchMs) >= LONG_HOLD_MS);
    const isHolding = after.held?.some(({ spans }) => spans.length > 0);
    if (!isHolding || slow.length === 0 || !this.isDue("held", batchMs)) return [];
    const sources = slow.map(([{ source }]) => source.description).join(" and ");
    return [
      `${this.step} keeps its windows open until the input that is waiting in ${sources} has been read, so that none ` +
        `of it is late. If the source is within reach, more workers or a higher maxRate shorten the wait.`,
    ];
  }
}
