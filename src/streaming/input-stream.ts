import { operatorNode } from "../builders/narrow.js";
import type { PlanNode } from "../plan/node.js";
import type { Origin } from "../plan/origin.js";
import type { Json } from "../support/json.js";
import { KIB, MIB } from "../support/units.js";
import { isReader } from "../task/operators/read.js";
import { countRecords } from "../task/operators/stream.js";
import { BacklogCounter } from "./backlog-counter.js";
import { RateController } from "./rate-controller.js";
import { RateLimiter } from "./rate-limiter.js";
import type { RangeLimit, Source } from "./source.js";

/** Until a batch has been timed, a job is taken to manage this much. */
const FIRST_BYTES_PER_MS = 5 * KIB;
const MIN_FIRST_BYTES = 64 * KIB;
const MIN_BYTES = KIB;
const MAX_BYTES = 1024 * MIB;
/** A stream that is finishing has no interval to keep to. */
const DRAIN_BYTES = 256 * MIB;
/** A stop that comes before any batch has been timed tries this much first. */
const TRIAL_BYTES = 64 * KIB;
const TRIAL_RECORDS = 100;

export interface InputStreamSettings {
  readonly id: number;
  readonly origin: Origin;
  /** What a checkpoint knows the source by, unless the user names it. */
  readonly identity: () => string;
  readonly name: string | undefined;
  readonly intervalMs: number;
  /** Records a second. */
  readonly maxRate: number;
  /** Whether its input stays where it is for a later run, as files do. */
  readonly canWait?: boolean | undefined;
  /** Whether it holds items that are meant for one tick each, as a queue does. */
  readonly wantsEveryTick?: (() => boolean) | undefined;
}

/** What one feed gave to a batch. */
interface Share {
  readonly inputStream: InputStream;
  readonly range: Json | undefined;
  readonly records: number;
}

/** A source as the batch loop uses it: with its limits, and with its records counted. */
export class InputStream {
  wasAsked = false;
  private readonly control: RateController;
  private readonly cap: RateLimiter;
  private readonly counter: BacklogCounter;
  /** The bytes, or else the records, for each millisecond of the latest batch that had any. */
  private sizePerMs: number | undefined;

  constructor(
    readonly source: Source<PlanNode>,
    readonly settings: InputStreamSettings,
  ) {
    const { intervalMs, maxRate } = settings;
    const firstBytes = Math.min(Math.max(FIRST_BYTES_PER_MS * intervalMs, MIN_FIRST_BYTES), DRAIN_BYTES);
    this.control = new RateController(
      intervalMs,
      source.bytesIn
        ? { min: MIN_BYTES, initial: firstBytes, max: MAX_BYTES }
        : { min: 1, initial: Infinity, max: Infinity },
    );
    this.cap = new RateLimiter((maxRate * intervalMs) / 1000);
    this.counter = new BacklogCounter(source);
  }

  /** Whether a checkpoint would keep its backlog for the next run. */
  get canWait(): boolean {
    return this.settings.canWait ?? this.source.keepsBacklog?.() ?? false;
  }

  /** As much as fits an interval. */
  async nextRange(): Promise<Json | undefined> {
    const maxRecords = this.cap.take();
    return maxRecords === 0 ? undefined : this.ask(this.control.limit, { maxBytes: MAX_BYTES, maxRecords });
  }

  /** For a stream that is finishing: as much as it can process in `withinMs`. */
  async drainRange(withinMs: number): Promise<Json | undefined> {
    const trial = this.source.bytesIn ? TRIAL_BYTES : TRIAL_RECORDS;
    const fitting = this.sizePerMs === undefined ? trial : Math.ceil(this.sizePerMs * withinMs);
    const bounds = { maxBytes: DRAIN_BYTES, maxRecords: Math.max(this.cap.take(), 1) };
    return this.ask(withinMs === Infinity ? Infinity : fitting, bounds);
  }

  markBacklog(): () => boolean {
    return this.source.markBacklog?.() ?? this.counter.mark();
  }

  /** A plan that reports how many records each of its partitions holds. */
  read(range: Json): PlanNode {
    const node = this.source.read(range);
    const countsItself = node.kind === "operator" && isReader(node.operator) && node.origin === this.settings.origin;
    return countsItself
      ? node
      : operatorNode(this.settings.origin, countRecords, [node], { partitioning: node.partitioning });
  }

  /**
   * Tells the feeds how long their batch took. Each is sized by the largest share of it, so that a quiet source is not
   * held back for a busy one's sake.
   */
  static observe(shares: readonly Share[], elapsedMs: number): void {
    for (const { inputStream, records } of shares) {
      const alike = shares.filter((other) => !other.inputStream.source.bytesIn === !inputStream.source.bytesIn);
      const size = Math.max(...alike.map(sizeOf));
      inputStream.control.observe(size, elapsedMs);
      if (size > 0) inputStream.sizePerMs = size / elapsedMs;
      inputStream.counter.afterBatch(records);
    }
  }

  /** `size` is in bytes if the source knows its sizes, and otherwise in records. */
  private async ask(size: number, { maxBytes, maxRecords }: RangeLimit): Promise<Json | undefined> {
    this.counter.beforeRange();
    const range = await this.source.nextRange(
      this.source.bytesIn
        ? { maxBytes: Math.min(size, maxBytes), maxRecords }
        : { maxBytes, maxRecords: Math.min(size, maxRecords) },
    );
    this.counter.afterRange(range);
    this.wasAsked = true;
    return range;
  }
}

function sizeOf({ inputStream, range, records }: Share): number {
  return range === undefined ? 0 : (inputStream.source.bytesIn?.(range) ?? records);
}
