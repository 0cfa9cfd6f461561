// When most records fail in a step, that is a bug and not bad data.
import { sumOf } from "../../support/arrays.js";
import { MillraceError, sureToRepeat } from "../../support/errors.js";
import { asOneLine } from "../../support/show.js";
import type { InputMetrics } from "../../task/task.js";

/** Fewer failures than this prove nothing, as in a quiet batch whose one record is bad. */
const MIN_FAILURES = 10;
const MAX_REASON_CHARS = 300;

/** What one step did in one batch. */
export interface StepTally {
  /** The same in every batch. */
  readonly key: string;
  readonly label: string;
  readonly metrics: readonly InputMetrics[];
}

/** Consecutive batches that were over the ceiling. Those in which the step got no record do not count. */
interface Streak {
  readonly batches: number;
  readonly failures: number;
  readonly records: number;
}

export class Ceiling {
  private readonly streaks = new Map<string, Streak>();

  constructor(private readonly maxRate: number) {}

  check(tally: StepTally): void {
    const streak = this.streakAfter(tally);
    if (streak && streak.failures >= MIN_FAILURES) throw sureToRepeat(this.errorFor(tally, streak));
  }

  /** Call it when the batch has committed. */
  remember(tally: StepTally): void {
    const streak = this.streakAfter(tally);
    if (streak) this.streaks.set(tally.key, streak);
    else this.streaks.delete(tally.key);
  }

  private streakAfter({ key, metrics }: StepTally): Streak | undefined {
    const before = this.streaks.get(key);
    const failures = sumOf(metrics, ({ rejected }) => rejected?.block.count ?? 0);
    const records = failures + sumOf(metrics, (each) => each.records);
    if (records === 0) return before;
    if (failures / records <= this.maxRate) return undefined;
    return {
      batches: (before?.batches ?? 0) + 1,
      failures: (before?.failures ?? 0) + failures,
      records: (before?.records ?? 0) + records,
    };
  }

  private errorFor({ label, metrics }: StepTally, { batches, failures, records }: Streak): MillraceError {
    const totals = new Map<string, { count: number; origin: string }>();
    for (const [reason, { count, origin }] of metrics.flatMap(({ reasons }) => [...(reasons ?? [])])) {
      const earlier = totals.get(reason);
      totals.set(reason, { count: count + (earlier?.count ?? 0), origin: earlier?.origin ?? origin });
    }
    const [[reason, { count, origin }]] = [...totals].sort(([, a], [, b]) => b.count - a.count);
    const span = batches === 1 ? "this batch" : `the last ${batches} batches that had any`;
    return new MillraceError(
      `${label} failed on ${failures} of ${records} records in ${span}, which is over the ceiling of ` +
        `${Number((this.maxRate * 100).toPrecision(6))}%. That looks like a bug and not like bad data, so the batch is not ` +
        `committed. The commonest reason, for ${count} in this batch: ${asOneLine(reason.slice(0, MAX_REASON_CHARS))} ` +
        `(${asOneLine(origin)}). Mend the step and start the stream again. If the records really are bad, raise ` +
        `maxRecordErrorRate: 1 turns the ceiling off.`,
    );
  }
}
