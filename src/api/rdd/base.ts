import type { Submission } from "../../backends/engine.js";
import { NOT_SERIALIZABLE } from "../../closure/index.js";
import { partitionCountOf, type PlanNode, type RecordOperation } from "../../plan/node.js";
import { originOf, type Origin } from "../../plan/origin.js";
import { checkStorageLevel, StorageLevel } from "../../plan/storage-level.js";
import { MillraceError } from "../../support/errors.js";
import { checkFunction } from "../../support/options.js";
import { show } from "../../support/show.js";
import type { Operator } from "../../task/operator.js";
import type { Context } from "../context.js";
import { operatorNode, type OperatorSettings } from "../../builders/narrow.js";
import type { RDD } from "./rdd.js";
import { userStepNode } from "../../streaming/record-errors/record-guard.js";

/** An RDD's plan node, caching and checkpointing. Each class that extends this adds one family of operations. */
export abstract class RDDBase {
  private hasCheckpoint = false;

  /** @internal */
  constructor(
    /** The Context that this RDD belongs to. */
    readonly context: Context,
    /** @internal */
    public node: PlanNode,
  ) {}

  /**
   * The number of partitions. It runs no job, but for an RDD of files it lists the files.
   *
   * @example
   * ```ts
   * sc.range(0, 100, 1, 4).getNumPartitions(); // => 4
   * ```
   */
  getNumPartitions(): number {
    return partitionCountOf(this.node);
  }

  /**
   * The lineage as text, with call sites, cached sizes and rewrites. `(n)` starts a stage of n partitions, and `+-` marks a
   * shuffle.
   */
  toDebugString(): string {
    return this.context.driver.engine.describe(this.node);
  }

  /**
   * Keeps the partitions in the workers' memory once a job has computed them. The same as `persist()`.
   *
   * @example
   * ```ts
   * const squares = sc.range(4).map((n) => n * n).cache();
   * await squares.count(); // => 4
   * await squares.collect(); // => [0, 1, 4, 9]
   * ```
   */
  cache(): this {
    return this.persist();
  }

  /**
   * Keeps the partitions at a storage level once a job has computed them. A partition that is lost is recomputed from
   * the lineage. A step that changes a record gets its own copy.
   *
   * @example
   * ```ts
   * import { StorageLevel } from "millrace";
   *
   * const lines = sc.textFile("logs").persist(StorageLevel.MEMORY_AND_DISK);
   * ```
   */
  persist(level: StorageLevel = StorageLevel.MEMORY_ONLY): this {
    checkStorageLevel(level);
    this.context.driver.engine.planner.setLevel(this.node, level);
    return this;
  }

  /** Frees the cached partitions. Later jobs recompute them. */
  unpersist(): this {
    const { engine } = this.context.driver;
    const stage = engine.planner.stageOf(this.node);
    engine.planner.setLevel(this.node, undefined);
    if (stage) engine.drop(stage);
    return this;
  }

  /** The level that `persist` set, or `undefined` if the RDD is not persisted. */
  getStorageLevel(): StorageLevel | undefined {
    return this.context.driver.engine.planner.levelOf(this.node);
  }

  /** Makes the next action write this RDD to files and truncate its lineage. The files last as long as the Context. */
  checkpoint(): this {
    if (this.hasCheckpoint) return this;
    this.context.driver.markForCheckpoint(this.node, (saved) => {
      const level = this.getStorageLevel();
      this.unpersist();
      this.node = saved;
      this.hasCheckpoint = true;
      if (level) this.persist(level);
    });
    return this;
  }

  /** Whether an action has written the files that `checkpoint` asked for. */
  isCheckpointed(): boolean {
    return this.hasCheckpoint;
  }

  /** The operation that created this RDD, and its call site. */
  toString(): string {
    return `RDD(${this.node.origin.name} at ${this.node.origin.callSite})`;
  }

  /** @internal */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.toString();
  }

  /** @internal */
  get [NOT_SERIALIZABLE](): string {
    return "An RDD cannot be used inside another's function. Join the two, or collect this one and use the result.";
  }

  /** @internal */
  derive<U>(node: PlanNode): RDD<U> {
    return this.context.rddOf(node);
  }

  /** @internal */
  mapRecords<U>(operation: RecordOperation, fn: unknown): RDD<U> {
    checkFunction(operation, fn);
    return this.derive(userStepNode(originOf(operation), this.node, operation, fn));
  }

  /** @internal */
  submit<Args, Data>(
    origin: Origin,
    operator: Operator<Args, Data>,
    settings: NoInfer<OperatorSettings<Args, Data>>,
  ): Submission {
    return this.context.driver.submit(operatorNode(origin, operator, [this.node], settings));
  }
}

/** The plan node of an RDD that was passed to the method `owner`. Throws unless it is an RDD of this Context. */
export function nodeOf(context: Context, owner: string, rdd: unknown): PlanNode {
  if (!(rdd instanceof RDDBase)) {
    throw new MillraceError(`${owner} needs an RDD, but got ${show(rdd)}. sc.parallelize makes one from an array.`);
  }
  if (rdd.context !== context) {
    throw new MillraceError(`${owner} got an RDD of another Context. Make both with the same Context.`);
  }
  return rdd.node;
}
