import type { StandardSchemaV1 } from "@standard-schema/spec";
import { operatorNode } from "../builders/narrow.js";
import type { BadRecord } from "../formats/index.js";
import type { PlanNode } from "../plan/node.js";
import type { Origin } from "../plan/origin.js";
import { errorMessage, MillraceError } from "../support/errors.js";
import type { Json } from "../support/json.js";
import { KIB, MIB } from "../support/units.js";
import { restoreLetters } from "../task/operators/letters.js";
import { isReader } from "../task/operators/read.js";
import { countRecords } from "../task/operators/stream.js";
import { BacklogCounter } from "./backlog-counter.js";
import { nonJsonWarning } from "./range-check.js";
import { RateController } from "./rate-controller.js";
import { RateLimiter } from "./rate-limiter.js";
import type { RangeLimit, Reread, Source } from "./source.js";

/** The rate that a job is assumed to manage until a batch has been timed. */
const FIRST_BYTES_PER_MS = 5 * KIB;
const MIN_FIRST_BYTES = 64 * KIB;
const MIN_BYTES = KIB;
const MAX_BYTES = 1024 * MIB;
/** The limit for a stream that is draining, whose batches need not fit the interval. */
const DRAIN_BYTES = 256 * MIB;
/** If a stop comes before any batch has been timed, the first batch is this small, to measure the rate. */
const TRIAL_BYTES = 64 * KIB;
const TRIAL_RECORDS = 100;

export interface InputStreamSettings {
  readonly id: number;
  readonly origin: Origin;
  /** The source's name in a checkpoint, unless the user gives one. */
  readonly identity: () => string;
  /** Turns what the source's `read` returned into a plan. */
  readonly planOf: (data: unknown) => PlanNode;
  /** @internal */
  readonly validate: StandardSchemaV1 | undefined;
  /** @internal */
  readonly withOrigin: boolean;
  readonly name: string | undefined;
  readonly intervalMs: number;
  /** Records a second. */
  readonly maxRate: number;
}

export const cannotReread = (description: string): string =>
  `The input of ${description} cannot be read again, since that source has no reread method.`;

/** What one input stream contributed to a batch. */
interface Share {
  readonly inputStream: InputStream;
  readonly range: Json | undefined;
  readonly records: number;
}

/** A source as the batch scheduler uses it, with its rate limits and record counts. It is Spark's `InputDStream`. */
export class InputStream {
  wasAsked = false;
  private readonly control: RateController;
  private readonly cap: RateLimiter;
  private readonly counter: BacklogCounter;
  /** The throughput of the latest batch that was not empty, in bytes if the source knows sizes, and else in records. */
  private sizePerMs: number | undefined;
  private hasWarned = false;

  constructor(
    readonly source: Source<unknown>,
    readonly settings: InputStreamSettings,
  ) {
    const { intervalMs, maxRate } = settings;
    const firstBytes = Math.min(Math.max(FIRST_BYTES_PER_MS * intervalMs, MIN_FIRST_BYTES), DRAIN_BYTES);
    const firstRecords = Math.max(1, Math.ceil(((source.initialRate ?? Infinity) * intervalMs) / 1000));
    this.control = new RateController(
      intervalMs,
      source.bytesIn
        ? { min: MIN_BYTES, initial: firstBytes, max: MAX_BYTES }
        : { min: 1, initial: firstRecords, max: Infinity },
    );
    this.cap = new RateLimiter((maxRate * intervalMs) / 1000);
    this.counter = new BacklogCounter(source);
  }

  /** Whether a checkpoint would keep its backlog for the next run. */
  get canWait(): boolean {
    return this.source.keepsBacklog?.() ?? false;
  }

  /** A range of the size that backpressure expects to take one interval. */
  async nextRange(): Promise<Json | undefined> {
    const maxRecords = this.cap.take();
    return maxRecords === 0 ? undefined : this.ask(this.control.limit, { maxBytes: MAX_BYTES, maxRecords });
  }

  /** For a stream that is draining: a range that it can process in `withinMs`. */
  async drainRange(withinMs: number): Promise<Json | undefined> {
    const trial = this.source.bytesIn ? TRIAL_BYTES : TRIAL_RECORDS;
    const fitting = this.sizePerMs === undefined ? trial : Math.ceil(this.sizePerMs * withinMs);
    const bounds = { maxBytes: DRAIN_BYTES, maxRecords: Math.max(this.cap.take(), 1) };
    return this.ask(withinMs === Infinity ? Infinity : fitting, bounds);
  }

  markBacklog(): () => boolean {
    return this.source.markBacklog?.() ?? this.counter.mark();
  }

  /** The warning, given only once, that a range is not plain JSON. It is no error, since `read` may allow for that. */
  warningAbout(range: Json): string | undefined {
    const message = this.hasWarned ? undefined : nonJsonWarning(this.source.description, range);
    this.hasWarned ||= message !== undefined;
    return message;
  }

  /** A plan that reports how many records each of its partitions holds. */
  read(range: Json): PlanNode {
    return this.planOf(this.dataOf(range));
  }

  /** The same for a range that has been committed. */
  async reread(range: Json): Promise<Reread<PlanNode | undefined>> {
    const { source } = this;
    if (!source.reread) return { data: undefined, missing: [cannotReread(source.description)] };
    const { data, missing } = await source.reread(range);
    return { data: this.planOf(data), missing };
  }

  /** The same for dead letters. Those that keep their record need only be validated again. */
  readLetters(letters: readonly BadRecord[]): PlanNode[] {
    const texts = letters.filter(({ redrive }) => redrive?.record === undefined);
    const kept = letters.filter(({ redrive }) => redrive?.record !== undefined);
    const { origin, validate: args } = this.settings;
    return [
      ...(texts.length > 0 ? [this.planOf(this.source.readLetters!(texts))] : []),
      ...(kept.length > 0
        ? [operatorNode(origin, restoreLetters, [], { args, countPartitions: () => 1, dataFor: () => kept })]
        : []),
    ];
  }

  private planOf(data: unknown): PlanNode {
    const node = this.settings.planOf(data);
    const countsItself = node.kind === "operator" && isReader(node.operator) && node.origin === this.settings.origin;
    return countsItself
      ? node
      : operatorNode(this.settings.origin, countRecords, [node], { partitioning: node.partitioning });
  }

  /**
   * Reports a batch's duration to its input streams. Each rate is estimated from the batch's largest input, so that a
   * quiet source is not throttled because a busy one made the batch slow.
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

  private dataOf(range: Json): unknown {
    const { description } = this.source;
    let data: unknown;
    try {
      data = this.source.read(range);
    } catch (error) {
      if (range !== null) throw error;
      throw new MillraceError(
        `The read method of ${description} failed on the range null: ${errorMessage(error)}. When there is no input, ` +
          `nextRange must return undefined. If a checkpoint has stored the null, have read return scan([], reader) for it.`,
        { cause: error },
      );
    }
    if (!(data instanceof Promise)) return data;
    // The error below is the one to report, so a promise that rejects later must not end the process.
    data.catch(() => undefined);
    throw new MillraceError(
      `The read method of ${description} returned a promise. It must return a Scan or an RDD at once: ` +
        `make its requests in nextRange, or in the reader given to scan.`,
    );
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
