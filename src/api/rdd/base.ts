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
import { operatorNode, recordNode, type OperatorSettings } from "../../builders/narrow.js";
import type { RDD } from "./rdd.js";

/** What an RDD is and where it is kept. Its operations are in the classes that extend this, a family to each. */
export abstract class RDDBase {
  private isSaved = false;

  /** @internal */
  constructor(
    readonly context: Context,
    /** @internal */
    public node: PlanNode,
  ) {}

  /** For files, this lists them. */
  getNumPartitions(): number {
    return partitionCountOf(this.node);
  }

  /** The lineage: `(n)` starts a stage of n partitions and `+-` is a shuffle, with call sites and cached sizes. */
  toDebugString(): string {
    return this.context.driver.engine.describe(this.node);
  }

  /** Keeps the partitions in memory once a job has computed them. The same as `persist()`. */
  cache(): this {
    return this.persist();
  }

  /** Keeps the partitions once a job has computed them. Each read gets its own copy of the records. */
  persist(level: StorageLevel = StorageLevel.MEMORY_ONLY): this {
    checkStorageLevel(level);
    this.context.driver.engine.planner.setLevel(this.node, level);
    return this;
  }

  /** Frees what `persist` kept. */
  unpersist(): this {
    const { engine } = this.context.driver;
    const stage = engine.planner.stageOf(this.node);
    engine.planner.setLevel(this.node, undefined);
    if (stage) engine.drop(stage);
    return this;
  }

  getStorageLevel(): StorageLevel | undefined {
    return this.context.driver.engine.planner.levelOf(this.node);
  }

  /** Has the next action write this RDD to files and forget its lineage. The files last as long as the Context. */
  checkpoint(): this {
    if (this.isSaved) return this;
    this.context.driver.markForCheckpoint(this.node, (saved) => {
      const level = this.getStorageLevel();
      this.unpersist();
      this.node = saved;
      this.isSaved = true;
      if (level) this.persist(level);
    });
    return this;
  }

  isCheckpointed(): boolean {
    return this.isSaved;
  }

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
  fused<U>(operation: RecordOperation, fn: unknown): RDD<U> {
    checkFunction(operation, fn);
    return this.derive(recordNode(originOf(operation), this.node, operation, fn));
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

/** The plan of an RDD that `owner` was given. */
export function nodeOf(context: Context, owner: string, rdd: unknown): PlanNode {
  if (!(rdd instanceof RDDBase)) {
    throw new MillraceError(`${owner} needs an RDD, but got ${show(rdd)}. sc.parallelize makes one from an array.`);
  }
  if (rdd.context !== context) {
    throw new MillraceError(`${owner} got an RDD of another Context. Make both with the same Context.`);
  }
  return rdd.node;
}
