import type { PlanNode } from "../plan/node.js";
import { labelOf, type Origin } from "../plan/origin.js";
import type { StorageLevel } from "../plan/storage-level.js";
import { MillraceError } from "../support/errors.js";
import type { Batch } from "./batch.js";
import { privateStreamsOf } from "./final-consumers.js";
import type { InputStream } from "./input-stream.js";
import type { RetryContext } from "./retry.js";
import type { Sink } from "./sink.js";
import type { StateStore } from "./state/state-store.js";

/** The engine's side of a DStream: it builds the plan of an RDD for each batch. */
export interface StreamNode {
  readonly origin: Origin;
  readonly parents: readonly StreamNode[];
  /** The stream has an RDD only when the batch time is a multiple of this. */
  readonly slideMs: number;
  /** Called before the first batch, and before anything is read or stored. */
  open?(): Promise<void>;
  /** Called once in each batch with the parents' plans. A parent's plan is `undefined` between its slides. */
  compute(
    batch: Batch,
    parents: readonly (PlanNode | undefined)[],
  ): PlanNode | undefined | Promise<PlanNode | undefined>;
  /** @internal Set if `compute` only builds a plan on its parents': it runs no job, and shows them to no one. */
  readonly onlyBuilds?: boolean;
  /** @internal Set if the records of one batch come out in later ones too. */
  readonly repeatsRecords?: boolean;
  readonly inputStream?: InputStream;
  readonly store?: StateStore;
}

export interface StreamOutput {
  readonly origin: Origin;
  readonly stream: StreamNode;
  readonly sink: Sink<PlanNode>;
}

/** @internal What the batches need of `ssc.lookup`. */
export interface StreamLookup {
  readonly origin: Origin;
  /** Called once before each batch's steps. It rejects only if it has no version to give. */
  refresh(context: RetryContext): Promise<void>;
  close(): void;
}

/** The graph once the stream has started, reduced to the streams that the outputs depend on. */
export interface SealedGraph {
  readonly id: number;
  /** Parents come before their children. */
  readonly streams: readonly StreamNode[];
  readonly outputs: readonly StreamOutput[];
  readonly inputStreams: readonly InputStream[];
  readonly stores: readonly StateStore[];
  readonly levels: ReadonlyMap<StreamNode, StorageLevel>;
  /** @internal */
  readonly privateStreams: ReadonlySet<StreamNode>;
  /** @internal */
  readonly lookups: readonly StreamLookup[];
}

/** A job's streams and outputs, which are fixed when it starts. It corresponds to Spark's DStreamGraph. */
export class StreamGraph {
  private readonly streams: StreamNode[] = [];
  private readonly outputs: StreamOutput[] = [];
  private readonly levels = new Map<StreamNode, StorageLevel>();
  private readonly lookups: StreamLookup[] = [];
  private isSealed = false;

  /** `id` is the StreamingContext's number among those of its Context. */
  constructor(readonly id: number) {}

  add(stream: StreamNode): StreamNode {
    this.checkNotSealed(stream.origin);
    this.streams.push(stream);
    return stream;
  }

  addOutput(output: StreamOutput): void {
    this.checkNotSealed(output.origin);
    const claim = output.sink.exclusiveClaim;
    if (claim && this.sinks.some(({ exclusiveClaim }) => exclusiveClaim?.resource === claim.resource)) {
      throw new MillraceError(claim.describeConflict(labelOf(output.origin)));
    }
    this.outputs.push(output);
  }

  /** @internal */
  addLookup(lookup: StreamLookup): void {
    this.checkNotSealed(lookup.origin);
    this.lookups.push(lookup);
  }

  persist(origin: Origin, stream: StreamNode, level: StorageLevel): void {
    this.checkNotSealed(origin);
    this.levels.set(stream, level);
  }

  get sinks(): Sink<PlanNode>[] {
    return this.outputs.map(({ sink }) => sink);
  }

  get inputStreamCount(): number {
    return this.streams.filter(({ inputStream }) => inputStream).length;
  }

  /** @internal Whether only the first output reads a stream. Nothing then happens between its step and its use. */
  goesStraightToOutput(stream: StreamNode): boolean {
    const [first, ...later] = this.outputs.map((output) => output.stream);
    return first === stream && ![...later, ...this.streams.flatMap(({ parents }) => parents)].includes(stream);
  }

  seal(): SealedGraph {
    if (this.outputs.length === 0) {
      throw new MillraceError(
        "The stream has no output, so there is nothing to run. Call print, saveAsTextFiles or foreachRDD before start.",
      );
    }
    this.isSealed = true;
    const needed = new Set(this.outputs.map(({ stream }) => stream));
    for (const stream of needed) for (const parent of stream.parents) needed.add(parent);
    const streams = this.streams.filter((stream) => needed.has(stream));
    const inputStreams = streams.flatMap(({ inputStream }) => inputStream ?? []);
    const stores = streams.flatMap(({ store }) => store ?? []);
    return {
      id: this.id,
      streams,
      outputs: this.outputs,
      inputStreams,
      stores,
      levels: this.levels,
      privateStreams: privateStreamsOf(streams, this.outputs),
      lookups: this.lookups,
    };
  }

  checkNotSealed(origin: Origin): void {
    if (!this.isSealed) return;
    throw new MillraceError(
      `${labelOf(origin)} cannot change a stream that has been started. Add every source, step and output before start.`,
    );
  }
}
