// `onRecordError: "deadLetter"` within one batch, and in any batch of redriven letters: the steps that it guards, their dead letters, and the ceiling on them.
import { subscribeToInputMetrics } from "../../backends/input-metrics.js";
import { operatorNode, recordNode } from "../../builders/narrow.js";
import { partitionCountOf, planNode, type PlanNode, type RecordOperation } from "../../plan/node.js";
import { labelOf, type Origin } from "../../plan/origin.js";
import type { Scope } from "../../plan/scope.js";
import { StorageLevel } from "../../plan/storage-level.js";
import { indexes } from "../../support/arrays.js";
import { count } from "../../task/operators/actions.js";
import { tryStep } from "../../task/operators/try-step.js";
import type { InputMetrics } from "../../task/task.js";
import { type Attempt, currentAttempt, type Rejected } from "../attempts.js";
import type { Batch } from "../batch.js";
import type { StreamNode } from "../graph.js";
import type { Ceiling, StepTally } from "./ceiling.js";

interface GuardedStep {
  readonly node: PlanNode;
  /** `undefined` if an output built it. */
  readonly stream: StreamNode | undefined;
  /** The steps of an attempt that has been retried no longer count. */
  readonly attempt: Attempt | undefined;
  readonly metrics: Map<number, InputMetrics>;
  /** Whether a job or an output has read it, if only in part. */
  isUsed: boolean;
}

type RejectedByStream = Rejected & { readonly by: StreamNode | undefined };

const guards = new WeakMap<Scope, RecordGuard>();

/** The guard of the batch that a node belongs to, if its stream has one. */
export const guardOf = ({ scope }: PlanNode): RecordGuard | undefined => scope && guards.get(scope);

/** The node of a per-record step that runs a function of the user's. */
export function userStepNode(origin: Origin, parent: PlanNode, operation: RecordOperation, fn: unknown): PlanNode {
  const plain = recordNode(origin, parent, operation, fn);
  const guard = guardOf(parent);
  if (!guard) return plain;
  const settings = { args: fn as () => unknown, dataFor: () => operation, partitioning: plain.partitioning };
  return guard.watch(operatorNode(origin, tryStep, [parent], settings));
}

/** The input for an action whose tasks write their records at once. */
export const vetted = (plan: PlanNode): PlanNode => guardOf(plan)?.vetted(plan) ?? plan;

export class RecordGuard {
  /** The dead letters, once the batch has finished. */
  rejected: RejectedByStream[] = [];
  private readonly steps = new Map<PlanNode, GuardedStep>();

  constructor(
    private readonly batch: Batch,
    private readonly ceiling: Ceiling | undefined,
  ) {
    guards.set(batch.scope, this);
    // An action gives its result, and a save publishes its files, only after its job.
    batch.scope.afterJob = (root) => {
      this.use(root);
      this.check();
    };
  }

  /** For a node that reports the records on which its function threw. */
  watch(node: PlanNode): PlanNode {
    const metrics = new Map<number, InputMetrics>();
    this.steps.set(node, { node, stream: this.batch.computing, attempt: currentAttempt(), metrics, isUsed: false });
    const unsubscribe = subscribeToInputMetrics(node, (reported) => {
      if (reported.rejected) this.batch.own([reported.rejected.block]);
      metrics.set(reported.partition, reported);
    });
    this.batch.scope.onClose(unsubscribe);
    return node;
  }

  /** Notes that a plan's steps are needed, so that all their dead letters are found. */
  use(plan: PlanNode): void {
    for (const step of this.stepsUnder(plan)) step.isUsed = true;
  }

  /** The same records, for tasks that write them at once. They are computed and kept first, so the ceiling comes first. */
  vetted(plan: PlanNode): PlanNode {
    const { driver } = this.batch;
    if (!this.ceiling || this.stepsUnder(plan).every(isComplete) || driver.isEmpty(plan)) return plan;
    const { origin, partitioning } = plan;
    const over = (node: PlanNode): PlanNode =>
      planNode({ kind: "concat", origin, parents: [node], partitioning, piecesOf: (index) => [[node, index]] });
    const kept = over(plan);
    driver.engine.planner.setLevel(kept, StorageLevel.MEMORY_AND_DISK);
    const counting = driver.submit(operatorNode(origin, count, [kept], {}));
    const vetted = over(kept);
    driver.prepareBeforeJobs(vetted, async (signal) => void (await counting.records({ signal })));
    return vetted;
  }

  /** Reads what the outputs have left unread, and applies the ceiling. */
  async finish(): Promise<void> {
    const { batch, ceiling } = this;
    for (const { node, metrics, isUsed } of this.current().reverse()) {
      const partitions = isUsed ? indexes(partitionCountOf(node)).filter((partition) => !metrics.has(partition)) : [];
      if (partitions.length > 0)
        await batch.driver.submit(operatorNode(node.origin, count, [node], {})).records({ partitions });
    }
    const tallies = this.check();
    batch.onCommit(() => tallies.forEach((tally) => ceiling?.remember(tally)));
    this.rejected = this.distinctRejects();
  }

  private current(): GuardedStep[] {
    return [...this.steps.values()].filter(({ attempt }) => attempt?.isOpen ?? true);
  }

  private stepsUnder(plan: PlanNode): GuardedStep[] {
    const lineage = new Set([plan]);
    for (const { parents } of lineage) for (const parent of parents) if (parent.scope) lineage.add(parent);
    return [...lineage].flatMap((node) => this.steps.get(node) ?? []);
  }

  /** Judges the steps that have seen all their records. */
  private check(): StepTally[] {
    const twins = new Map<string, number>();
    return this.current().flatMap((step) => {
      const label = labelOf(step.node.origin);
      twins.set(label, (twins.get(label) ?? 0) + 1);
      if (!step.isUsed || !isComplete(step)) return [];
      const tally = { key: `${label} #${twins.get(label)}`, label, metrics: inOrder(step) };
      this.ceiling?.check(tally);
      return tally;
    });
  }

  /**
   * Two outputs may each build the same steps on the same input. If these reject the same records, they count once.
   * Two streams that a loop has made do not, since each needs its own letter for a redrive.
   */
  private distinctRejects(): RejectedByStream[] {
    const shapes = new Map<string, number>();
    const shapeOfNode = new Map<PlanNode, number>();
    const streams = [...new Set(this.current().map(({ stream }) => stream))];
    const distinct = new Map<string, RejectedByStream>();
    for (const step of this.current()) {
      const { origin, parents } = step.node;
      const shape = `${labelOf(origin)} in ${streams.indexOf(step.stream)} of ${parents.map((parent) => shapeOfNode.get(parent) ?? `node ${parent.id}`).join()}`;
      if (!shapes.has(shape)) shapes.set(shape, shapes.size);
      shapeOfNode.set(step.node, shapes.get(shape)!);
      for (const metrics of inOrder(step)) {
        const { partition, rejected, reasons = [] } = metrics;
        if (rejected)
          distinct.set(JSON.stringify([shape, partition, rejected.block.count, rejected.first, [...reasons]]), {
            ...rejected,
            by: step.stream,
          });
      }
    }
    return [...distinct.values()];
  }
}

const isComplete = ({ node, metrics }: GuardedStep): boolean => metrics.size === partitionCountOf(node);

const inOrder = ({ metrics }: GuardedStep): InputMetrics[] =>
  [...metrics.values()].sort((a, b) => a.partition - b.partition);
