import { sourceInUnion } from "./unions.js";
import { partitionCountOf, type OperatorName, type PlanNode, type RecordOperation } from "./node.js";
import { labelOf } from "./origin.js";
import type { Hints } from "./rewrite.js";
import type { Planner, Stage } from "./stage.js";
import type { StorageLevel } from "./storage-level.js";
import { inputNameOf } from "./input-names.js";

/** A captured value: the index of a snapshot in `Program.closures`, and a slot in that snapshot. */
export type ValueAddress = readonly [snapshot: number, slot: number];

export interface RecordInstruction {
  readonly kind: "record";
  readonly operation: RecordOperation;
  readonly fn: ValueAddress | undefined;
  readonly label: string;
  readonly input: number;
  readonly hints?: Hints | undefined;
}

export interface OperatorInstruction {
  readonly kind: "operator";
  readonly operator: OperatorName;
  readonly args: ValueAddress | undefined;
  readonly data: unknown;
  readonly nodeId: number;
  readonly partition: number;
  readonly label: string;
  readonly inputs: readonly number[];
  /** @internal The name of the stream's source that it reads for. */
  readonly source?: string | undefined;
  readonly hints?: Hints | undefined;
}

export interface CacheInstruction extends StagePartition {
  readonly kind: "cache";
  readonly level: StorageLevel;
  /** Absent when the partition is known to be cached. */
  readonly input: number | undefined;
  readonly hints?: Hints | undefined;
}

export interface StagePartition {
  readonly stageId: number;
  readonly partition: number;
}

export type Instruction =
  | RecordInstruction
  | OperatorInstruction
  | CacheInstruction
  | { readonly kind: "concat"; readonly inputs: readonly number[] }
  | ({ readonly kind: "shuffle"; readonly hints?: Hints | undefined } & StagePartition);

/**
 * How to compute one partition, as plain data. Instructions refer to their inputs by index, and the first is the
 * output.
 */
export interface Program {
  readonly instructions: readonly Instruction[];
  readonly closures: readonly Uint8Array[];
  /** The Context's `optimize`. */
  readonly optimize: boolean;
}

export interface ShuffleRead {
  /** The stage that writes it. */
  readonly stage: Stage;
  readonly partition: number;
  readonly partitionCount: number;
}

export interface PlannedTask {
  readonly program: Program;
  /** The stages whose functions run in the task. */
  readonly stages: readonly Stage[];
  readonly shuffles: readonly ShuffleRead[];
  /** The cached partitions that the task reads and cannot compute. */
  readonly cached: readonly CacheInstruction[];
  /** The stage of each entry of `cached`. */
  readonly cachedStages: readonly Stage[];
  /**
   * The number of a partition that the task caches or keeps state for, if any. It decides which worker runs the task.
   */
  readonly pin: number | undefined;
}

export function keyOf({ stageId, partition }: StagePartition): string {
  return `${stageId}:${partition}`;
}

/**
 * Compiles one partition of a stage into a program, down to its sources, its shuffle reads and its cached partitions.
 */
export function planTask(
  planner: Planner,
  stage: Stage,
  partition: number,
  isCached: (place: StagePartition) => boolean,
): PlannedTask {
  const stages: Stage[] = [];
  const shuffles: ShuffleRead[] = [];
  const cachedStages: Stage[] = [];
  const cached: CacheInstruction[] = [];
  let pin: number | undefined;

  // A work list instead of recursion, since a lineage can be deeper than the call stack.
  const builders: (() => Instruction)[] = [];
  const numbers = new Map<string, number>();
  const snapshots = new Map<Stage, number>();

  function instructionFor(within: Stage, node: PlanNode, index: number): number {
    const key = `${within.id}:${node.id}:${index}`;
    if (!numbers.has(key)) numbers.set(key, builders.push(() => build(within, node, index)) - 1);
    return numbers.get(key)!;
  }

  function addressOf(within: Stage, node: PlanNode): ValueAddress | undefined {
    const slot = within.slots.get(node);
    if (slot === undefined) return undefined;
    if (!snapshots.has(within)) snapshots.set(within, stages.push(within) - 1);
    return [snapshots.get(within)!, slot];
  }

  function readPersisted(persisted: Stage, index: number, hints: Hints | undefined): Instruction {
    const level = planner.stageOf(persisted.root) === persisted ? planner.levelOf(persisted.root) : undefined;
    if (!level) return { kind: "concat", inputs: [instructionFor(persisted, persisted.root, index)] };
    const instruction: CacheInstruction = {
      kind: "cache",
      stageId: persisted.id,
      partition: index,
      level,
      input: undefined,
      hints,
    };
    if (isCached(instruction)) {
      cached.push(instruction);
      cachedStages.push(persisted);
      return instruction;
    }
    pin ??= index;
    return { ...instruction, input: instructionFor(persisted, persisted.root, index) };
  }

  function build(within: Stage, named: PlanNode, index: number): Instruction {
    const persisted = within.upstream.get(named);
    if (persisted) return readPersisted(persisted, index, within.hints.get(named));
    const node = planner.resolve(named);
    const label = labelOf(node.origin);
    const hints = within.hints.get(node);
    switch (node.kind) {
      case "record": {
        const input = instructionFor(within, node.parents[0], index);
        return { kind: "record", operation: node.operation, fn: addressOf(within, node), label, input, hints };
      }
      case "operator": {
        if (node.pinned) pin ??= index;
        const route = node.route?.(index);
        return {
          kind: "operator",
          operator: node.operator,
          args: addressOf(within, node),
          data: node.dataFor?.(index),
          nodeId: node.id,
          source: inputNameOf(node),
          partition: index,
          label,
          hints,
          inputs: node.parents.map((parent, side) => instructionFor(within, parent, route?.[side] ?? index)),
        };
      }
      case "concat": {
        const parentPartitions = node.piecesOf?.(index) ?? [sourceInUnion(planner, within, node, index)];
        return {
          kind: "concat",
          inputs: parentPartitions.map(([parent, parentPartition]) => instructionFor(within, parent, parentPartition)),
        };
      }
      case "shuffle": {
        const writer = within.upstream.get(node.parents[0])!;
        shuffles.push({ stage: writer, partition: index, partitionCount: partitionCountOf(node) });
        return { kind: "shuffle", stageId: writer.id, partition: index, hints };
      }
    }
  }

  instructionFor(stage, stage.root, partition);
  const instructions: Instruction[] = [];
  for (const builder of builders) instructions.push(builder());
  const program = { instructions, closures: stages.map(({ closures }) => closures.bytes), optimize: planner.optimize };
  return { program, stages, shuffles, cached, cachedStages, pin };
}
