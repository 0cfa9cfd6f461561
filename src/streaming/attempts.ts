// A batch's steps, and each of its outputs, may be retried. This keeps what the latest attempt at each has saved and
// rejected, so that a retry neither writes nor reports anything twice.
import { AsyncLocalStorage } from "node:async_hooks";
import type { Engine } from "../backends/engine.js";
import { subscribeToInputMetrics } from "../backends/input-metrics.js";
import type { BadRecord } from "../formats/index.js";
import type { PlanNode } from "../plan/node.js";
import { labelOf, type Origin } from "../plan/origin.js";
import { absolutePath, storageFor } from "../storage/index.js";
import { moveAside } from "../storage/move-aside.js";
import { sumOf } from "../support/arrays.js";
import { encodeBlock } from "../task/blocks/block-writer.js";
import type { InputMetrics } from "../task/task.js";

/** A block of bad records, and the first of them. */
export type Rejected = NonNullable<InputMetrics["rejected"]>;

/** Identifies one save within a batch. It is the same in every attempt. */
export interface SaveId {
  /** Identifies the stream and the batch. It is stored with the output. */
  readonly mark: string;
  /** How many saves to the same place came before it in the batch. */
  readonly ordinal: number;
  /** Whether an earlier attempt may have completed this save. */
  readonly isRepeat: boolean;
  /** Set if the batch is being redone. What it saved before is then moved aside and saved anew. */
  readonly rewindId?: string | undefined;
}

const running = new AsyncLocalStorage<Attempt>();

/** The attempt that the calling code runs in, as long as its batch still accepts dead letters. */
export function currentAttempt(): Attempt | undefined {
  const attempt = running.getStore();
  return attempt?.isOpen ? attempt : undefined;
}

/** Whether the mark stored with an existing output shows that an earlier attempt at this same save wrote it. */
export function isOwnSave(id: SaveId | undefined, mark: string | undefined): boolean {
  return id !== undefined && id.isRepeat && id.ordinal === 0 && id.mark === mark;
}

export function isFirstRedoneSave(id: SaveId | undefined): id is SaveId & { readonly rewindId: string } {
  return id?.rewindId !== undefined && id.ordinal === 0;
}

/** Before a redone batch saves a directory, moves aside the one that it saved there before. */
export async function undoOwnSave(path: string, id: SaveId | undefined): Promise<void> {
  if (isFirstRedoneSave(id) && (await storageFor(path).successMarkerOf(path)) === id.mark)
    await moveAside(absolutePath(path), id.rewindId);
}

export function reportRepeatedSave(engine: Engine, place: string, { mark }: SaveId): void {
  engine.warn(`${place} has what an earlier attempt saved for ${mark}, so that is not written again.`);
}

/** One run of a batch's steps, or of one of its outputs. */
export class Attempt {
  isOpen = true;
  readonly saveCounts = new Map<string, number>();
  private readonly rejected = new Map<string, Rejected>();
  private readonly subscriptions: (() => void)[] = [];

  constructor(
    private readonly engine: Engine,
    private readonly batch: Omit<SaveId, "ordinal">,
    private readonly earlierParts: readonly Attempt[],
    /** The output that it runs, unless it runs the steps. */
    readonly origin: Origin | undefined,
  ) {}

  /** Call it once for each save, in the order that the job asks for them. */
  nextSave(place: string): SaveId {
    const ordinal = sumOf([...this.earlierParts, this], ({ saveCounts }) => saveCounts.get(place) ?? 0);
    this.saveCounts.set(place, (this.saveCounts.get(place) ?? 0) + 1);
    return { ...this.batch, ordinal };
  }

  /**
   * Collects the records that a node rejects. If several actions run the same step on the same input, they count once,
   * unless `isDistinct` says that this node's function is its own.
   */
  watch(node: PlanNode, { isDistinct = false } = {}): PlanNode {
    const key = `${node.parents[0].id} ${labelOf(node.origin)}${isDistinct ? ` #${this.subscriptions.length}` : ""}`;
    const unsubscribe = subscribeToInputMetrics(node, ({ partition, rejected }) => {
      if (rejected) this.keep(`${key} ${partition}`, rejected);
    });
    this.subscriptions.push(unsubscribe);
    return node;
  }

  /** For bad records that were found on the driver. */
  reject(records: readonly BadRecord[]): void {
    if (records.length > 0)
      this.keep(`driver ${this.rejected.size}`, { block: encodeBlock(records), first: records[0] });
  }

  /** Stops collecting, and returns the rejected records in an order that does not depend on which task ended first. */
  seal(): Rejected[] {
    this.isOpen = false;
    for (const unsubscribe of this.subscriptions) unsubscribe();
    return [...this.rejected.keys()].sort().map((key) => this.rejected.get(key)!);
  }

  discard(): void {
    for (const { block } of this.seal()) this.engine.backend.discard(block);
  }

  private keep(key: string, rejected: Rejected): void {
    const earlier = this.rejected.get(key);
    if (earlier) this.engine.backend.discard(earlier.block);
    this.rejected.set(key, rejected);
  }
}

/** The latest attempt at one batch's steps, and at each of its outputs. */
export class Attempts {
  /** The steps come first, and then the outputs by their number. */
  private readonly latest: (Attempt | undefined)[] = [];
  private readonly mark: string;

  constructor(
    private readonly engine: Engine,
    streamId: string,
    private readonly plan: { readonly timeMs: number; readonly rewindId?: string | undefined },
    private readonly isReplay: boolean,
  ) {
    this.mark = `batch ${plan.timeMs} of stream ${streamId}`;
  }

  /** Runs the steps, or an output, and discards any earlier attempt at it. */
  run<Result>(part: "steps" | number, work: () => Result, origin?: Origin): Result {
    const index = part === "steps" ? 0 : part + 1;
    const earlier = this.latest[index];
    earlier?.discard();
    const batch = { mark: this.mark, isRepeat: this.isReplay || earlier !== undefined, rewindId: this.plan.rewindId };
    const earlierParts = this.latest.slice(0, index).filter((attempt) => attempt !== undefined);
    return running.run((this.latest[index] = new Attempt(this.engine, batch, earlierParts, origin)), work);
  }

  /** `outputId` is -1 for the steps. */
  seal(): (Rejected & { readonly outputId: number })[] {
    return this.latest.flatMap((attempt, at) => attempt?.seal().map((each) => ({ ...each, outputId: at - 1 })) ?? []);
  }

  discard(): void {
    for (const attempt of this.latest.splice(0)) attempt?.discard();
  }
}
