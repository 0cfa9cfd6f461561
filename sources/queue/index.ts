import { randomUUID } from "node:crypto";
import { union, type Dataset, type Scan, type Source, type SourceContext } from "../../src/connectors/index.js";

type Item<T> = Dataset<T> | readonly T[];
type QueueRange = { readonly queue: string; readonly start: number; readonly end: number };

/**
 * The source behind `queueStream`. It takes items from the front of an array, to which the user may keep pushing. The
 * queue is in memory, so a batch that a crash interrupts is lost.
 *
 * It reports no backlog, so queued items do not hold back the watermark: either a batch takes them all, or each item
 * represents the input of one future interval.
 */
export class QueueSource<T> implements Source<Scan<T>, QueueRange> {
  readonly description = "queue";
  private readonly id = randomUUID();
  /** The items of each uncommitted range, keyed by the range's start. */
  private readonly taken = new Map<number, Item<T>[]>();
  private takenCount = 0;
  private leftAtStop = Infinity;

  constructor(
    private readonly queue: Item<T>[],
    private readonly oneAtATime: boolean,
    private readonly parallelism: number,
  ) {}

  checkpointIdentity(): string {
    return "queueStream";
  }

  wantsEveryTick(): boolean {
    return this.queue.length > 0;
  }

  start({ recovered, report }: SourceContext<QueueRange>): void {
    if (!recovered.pending) return;
    report({
      kind: "warning",
      message: "The unfinished batch came from a queue, which no checkpoint holds. It runs again empty.",
    });
  }

  nextRange(): QueueRange | undefined {
    const items = this.queue.splice(0, Math.min(this.oneAtATime ? 1 : Infinity, this.leftAtStop));
    if (items.length === 0) return undefined;
    const start = this.takenCount;
    this.taken.set(start, items);
    this.takenCount += items.length;
    this.leftAtStop -= items.length;
    return { queue: this.id, start, end: this.takenCount };
  }

  read({ queue, start }: QueueRange): Scan<T> {
    return union(queue === this.id ? this.taken.get(start)! : [], this.parallelism);
  }

  commit({ queue, start }: QueueRange): void {
    if (queue === this.id) this.taken.delete(start);
  }

  stop(): void {
    this.leftAtStop = Math.min(this.leftAtStop, this.queue.length);
  }
}
