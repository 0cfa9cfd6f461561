import type { Driver } from "../backends/driver.js";
import { subscribeToInputMetrics } from "../backends/input-metrics.js";
import { operatorNode, unionNode } from "../builders/narrow.js";
import type { BadRecord } from "../formats/index.js";
import { inputNameOf, nameInput } from "../plan/input-names.js";
import { partitionCountOf, planNode, type PlanNode } from "../plan/node.js";
import { labelOf, type Origin } from "../plan/origin.js";
import { Scope } from "../plan/scope.js";
import { indexes, sumOf } from "../support/arrays.js";
import type { Block } from "../task/blocks/block.js";
import { collect, count } from "../task/operators/actions.js";
import type { InputMetrics } from "../task/task.js";
import type { Rejected } from "./attempts.js";
import type { Backlogs } from "./backlog-marks.js";
import { FinalConsumers } from "./final-consumers.js";
import type { SealedGraph, StreamNode } from "./graph.js";
import type { InputStream } from "./input-stream.js";
import type { Intake } from "./redrive/intake.js";
import type { Consumer } from "./redrive/routes.js";
import { fileCountsOf, withDirectFiles, type DirectFiles, type FileCount } from "./receipts/file-counts.js";
import type { RecordGuard } from "./record-errors/record-guard.js";
import type { StateContents, StateStore } from "./state/state-store.js";
import type { StepTimer } from "./step-timer.js";

export interface BatchSettings {
  readonly timeMs: number;
  /** True if the stream is ending for good, so event-time steps emit their open windows. */
  readonly isFlush: boolean;
  readonly backlogs: Backlogs | undefined;
  /** Whether `timeMs` is close to the real time, as it is not in a test. */
  readonly isRealTime: boolean;
  readonly inputs: ReadonlyMap<InputStream, PlanNode>;
  readonly sharedDirectory?: string | undefined;
  /** @internal The dead letters that it redrives. */
  readonly intake?: Intake | undefined;
}

/** One attempt at one batch. Later batches see none of its effects unless it commits. */
export class Batch {
  readonly timeMs: number;
  readonly scope: Scope;
  /** The contents that each state store will have after the commit. */
  readonly changes = new Map<StateStore, StateContents>();
  /** Warnings from the batch's steps, for the user. */
  readonly warnings: string[] = [];
  /** Bad records that steps found on the driver. */
  readonly badRecords = new Map<Origin, readonly BadRecord[]>();
  lateRecords = 0;
  /** @internal */
  guard: RecordGuard | undefined;
  private readonly plans = new Map<StreamNode, PlanNode | undefined>();
  private readonly inputMetrics = new Map<PlanNode, Map<number, InputMetrics>>();
  private readonly divisions = new Map<PlanNode, { readonly parts: PlanNode[]; readonly direct: DirectFiles }>();
  private readonly owned = new Set<Block>();
  private readonly redriven = new Map<InputStream, PlanNode[]>();
  private readonly watchers = new Map<PlanNode, StreamNode | undefined>();
  /** @internal The stream whose plan is being built. */
  computing: StreamNode | undefined;
  private readonly afterCommit: (() => void)[] = [];

  constructor(
    readonly driver: Driver,
    readonly settings: BatchSettings,
  ) {
    this.timeMs = settings.timeMs;
    this.scope = new Scope(settings.sharedDirectory);
  }

  /** Builds the plan of every stream. Stateful steps run their jobs as part of this. */
  async prepare(graph: SealedGraph, timer: StepTimer): Promise<void> {
    const { streams, levels, privateStreams } = graph;
    const finalConsumers = new FinalConsumers(this.driver.engine.planner);
    for (const stream of streams) {
      this.computing = stream;
      const parents = stream.parents.map((parent) => this.inputOf(stream, parent));
      const step = { name: labelOf(stream.origin), kind: "step" } as const;
      const computed = await timer.time(step, this.scope, () => stream.compute(this, parents));
      const plan = computed && this.adopt(stream.origin, this.withLetters(stream, computed));
      if (plan && levels.has(stream)) this.driver.engine.planner.setLevel(plan, levels.get(stream));
      if (plan && stream.onlyBuilds) finalConsumers.declare(plan, parents as PlanNode[], privateStreams.has(stream));
      this.plans.set(stream, plan);
    }
    this.computing = undefined;
  }

  /** @internal A stream's plan, with the letters that are redriven into this one of its consumers. */
  inputOf(consumer: Consumer, stream: StreamNode): PlanNode | undefined {
    const plan = this.plans.get(stream);
    const letters = this.settings.intake?.planAtStep(consumer);
    return plan && letters ? this.adopt(consumer.origin, unionNode(consumer.origin, [plan, letters])) : plan;
  }

  private withLetters({ origin, inputStream }: StreamNode, plan: PlanNode): PlanNode {
    const letters = inputStream && this.settings.intake?.plansAtSource(inputStream);
    if (!inputStream || !letters?.length) return plan;
    this.redriven.set(inputStream, letters);
    return unionNode(origin, [plan, ...letters.map((node) => this.watch(node))]);
  }

  /** @internal The good records that a source has made of redriven letters. */
  countRedriven(inputStream: InputStream): number {
    return sumOf(this.redriven.get(inputStream) ?? [], (node) => this.countRecords(node));
  }

  /** @internal The bad records of the watched nodes, with the stream that each belongs to. */
  rejected(): (Rejected & { readonly by: StreamNode | undefined })[] {
    const watched = [...this.inputMetrics.keys()].flatMap((node) => {
      // A query watches its source's nodes, and may watch its own only when an output runs it.
      const owners = [...this.plans.keys()].filter(({ origin }) => origin === node.origin);
      const by = owners.length === 1 ? owners[0] : this.watchers.get(node);
      return this.inputMetricsOf(node).flatMap(({ rejected }) => (rejected ? { ...rejected, by } : []));
    });
    return watched.concat(this.guard?.rejected ?? []);
  }

  planOf(stream: StreamNode): PlanNode | undefined {
    return this.plans.get(stream);
  }

  /** Wraps a node in this batch's scope, so that shuffles and caches built on it are freed when the batch ends. */
  adopt(origin: Origin, node: PlanNode): PlanNode {
    if (node.scope === this.scope) return node;
    const { scope } = this;
    const { partitioning } = node;
    return planNode({
      kind: "concat",
      origin,
      parents: [node],
      scope,
      partitioning,
      piecesOf: (index) => [[node, index]],
    });
  }

  /** Computes a plan now, and returns a block for each partition. The blocks are discarded when the batch ends. */
  async materialize(origin: Origin, node: PlanNode): Promise<Block[]> {
    return this.own(await this.driver.submit(operatorNode(origin, collect, [node], {})).blocks());
  }

  own<Blocks extends readonly Block[]>(blocks: Blocks): Blocks {
    for (const block of blocks) this.owned.add(block);
    return blocks;
  }

  /** Transfers the blocks to the caller, which must discard them. */
  disown(blocks: readonly Block[]): void {
    for (const block of blocks) this.owned.delete(block);
  }

  /** Collects a node's input metrics, keeping one entry for each partition however often it is computed. */
  watch(node: PlanNode): PlanNode {
    const byPartition = new Map<number, InputMetrics>();
    this.inputMetrics.set(node, byPartition);
    this.watchers.set(node, this.computing);
    return this.collectMetrics(node, byPartition);
  }

  /**
   * @internal For a step that reads a watched node's input in parts: some as plans, which it passes to the function
   * that this returns, and the rest by itself. Their metrics replace the node's, unless another step's already have.
   */
  divide(node: PlanNode, direct: DirectFiles): (part: PlanNode) => PlanNode {
    const named = (part: PlanNode): PlanNode => nameInput(part, inputNameOf(node));
    if (!this.inputMetrics.delete(node)) return (part) => this.collectMetrics(named(part), new Map());
    const parts: PlanNode[] = [];
    this.divisions.set(node, { parts, direct });
    return (part) => (parts.push(part), this.watch(named(part)));
  }

  /** @internal For a second plan of input that is watched already. Its bad records are discarded with the batch. */
  ignore(node: PlanNode): PlanNode {
    return this.collectMetrics(node, new Map());
  }

  private collectMetrics(node: PlanNode, byPartition: Map<number, InputMetrics>): PlanNode {
    const unsubscribe = subscribeToInputMetrics(node, (metrics) => {
      if (metrics.rejected) this.own([metrics.rejected.block]);
      byPartition.set(metrics.partition, metrics);
    });
    this.scope.onClose(unsubscribe);
    return node;
  }

  /** An output such as `print` reads only some of its input. This reads the rest, to count it and find bad records. */
  async finishReading(): Promise<void> {
    await this.guard?.finish();
    for (const [node, seen] of [...this.inputMetrics].reverse()) {
      const partitions = indexes(partitionCountOf(node)).filter((partition) => !seen.has(partition));
      if (partitions.length === 0) continue;
      await this.driver.submit(operatorNode(node.origin, count, [node], { scope: this.scope })).records({ partitions });
    }
  }

  /** Returns a watched node's input metrics in partition order, or those of all watched nodes if none is given. */
  inputMetricsOf(node?: PlanNode): InputMetrics[] {
    const lists = node ? [this.inputMetrics.get(node)] : [...this.inputMetrics.values()];
    return lists.flatMap((byPartition) => [...(byPartition?.values() ?? [])].sort((a, b) => a.partition - b.partition));
  }

  /** @internal The good records of a watched node. */
  countRecords(node: PlanNode): number {
    const division = this.divisions.get(node);
    if (!division) return sumOf(this.inputMetricsOf(node), ({ records }) => records);
    const direct = sumOf([...division.direct.checked.values()], ({ records }) => records);
    return direct + sumOf(division.parts, (part) => this.countRecords(part));
  }

  /** @internal The records of each file that a watched node reads, in the order of its ranges. */
  countFiles(node: PlanNode): FileCount[] {
    const division = this.divisions.get(node);
    if (!division) return fileCountsOf(node, this.inputMetricsOf(node));
    const counts = division.parts.flatMap((part) => this.countFiles(part));
    return withDirectFiles(counts, division.direct);
  }

  onCommit(action: () => void): void {
    this.afterCommit.push(action);
  }

  committed(): void {
    for (const action of this.afterCommit) action();
  }

  close(): void {
    const { backend } = this.driver.engine;
    for (const block of this.owned) backend.discard(block);
    this.scope.close();
  }
}
