import { operatorNode } from "../builders/narrow.js";
import type { PlanNode } from "../plan/node.js";
import type { Origin } from "../plan/origin.js";
import type { Json } from "../support/json.js";
import { KIB, MIB } from "../support/units.js";
import { isReader } from "../task/operators/read.js";
import { countRecords } from "../task/operators/stream.js";
import { RateCap, RateControl } from "./rate-control.js";
import type { Source } from "./source.js";

/** Until a batch has been timed, a job is taken to manage this much. */
const FIRST_BYTES_PER_MS = 5 * KIB;
const LEAST_FIRST_BYTES = 64 * KIB;
const LEAST_BYTES = KIB;
const MOST_BYTES = 1024 * MIB;
/** A stream that is finishing has no interval to keep to. */
const DRAIN_BYTES = 256 * MIB;

export interface FeedSettings {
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
  /** For a source with no `bytesIn` that may begin with a long backlog: the records of its first batch. */
  readonly firstRecords?: number | undefined;
  /** Whether it holds items that are meant for one tick each, as a queue does. */
  readonly wantsEveryTick?: (() => boolean) | undefined;
}

/** What one feed gave to a batch. */
interface Share {
  readonly feed: Feed;
  readonly range: Json | undefined;
  readonly records: number;
}

/** A source as the batch loop uses it: with its limits, and with its records counted. */
export class Feed {
  private readonly control: RateControl;
  private readonly cap: RateCap;

  constructor(
    readonly source: Source<PlanNode>,
    readonly settings: FeedSettings,
  ) {
    const { intervalMs, maxRate, firstRecords = Infinity } = settings;
    const firstBytes = Math.min(Math.max(FIRST_BYTES_PER_MS * intervalMs, LEAST_FIRST_BYTES), DRAIN_BYTES);
    this.control = new RateControl(
      intervalMs,
      source.bytesIn
        ? { least: LEAST_BYTES, first: firstBytes, most: MOST_BYTES }
        : { least: 1, first: firstRecords, most: Infinity },
    );
    this.cap = new RateCap((maxRate * intervalMs) / 1000);
  }

  async nextRange(isDraining: boolean): Promise<Json | undefined> {
    const capped = Math.max(this.cap.take(), isDraining ? 1 : 0);
    if (capped === 0) return undefined;
    if (isDraining) return this.source.nextRange({ maxBytes: DRAIN_BYTES, maxRecords: capped });
    const { limit } = this.control;
    return this.source.nextRange(
      this.source.bytesIn
        ? { maxBytes: limit, maxRecords: capped }
        : { maxBytes: MOST_BYTES, maxRecords: Math.min(limit, capped) },
    );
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
    for (const { feed } of shares) {
      const alike = shares.filter((other) => !other.feed.source.bytesIn === !feed.source.bytesIn);
      feed.control.observe(Math.max(...alike.map(sizeOf)), elapsedMs);
    }
  }
}

function sizeOf({ feed, range, records }: Share): number {
  return range === undefined ? 0 : (feed.source.bytesIn?.(range) ?? records);
}
