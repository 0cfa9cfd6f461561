import { serialize } from "node:v8";
import { partitionCountOf } from "../../plan/node.js";
import { labelOf } from "../../plan/origin.js";
import { keyOf, planTask, type StagePartition } from "../../plan/program.js";
import type { Planner, Stage } from "../../plan/stage.js";
import { indexes } from "../../support/arrays.js";
import { KIB } from "../../support/units.js";
import type { Release } from "../../task/executor.js";
import type { Job } from "../backend.js";
import { sharedWith } from "../shared-variables.js";
import type { StorageTracker } from "./storage-tracker.js";
import { inlineDriverBlocks } from "./inline-blocks.js";
import { residentKey, type RemoteTask, type StageOutput, type ToBridge } from "./protocol.js";
import type { CodeShipper } from "./shipping/code-shipper.js";

/** Larger serialized closures are broadcast to each executor once, instead of being sent with every task. */
const MAX_INLINE_CLOSURE_BYTES = 16 * KIB;

const closuresKey = ({ id }: Pick<Stage, "id">): string => `closures:${id}`;
const hasLargeClosures = ({ closures }: Stage): boolean => closures.bytes.length > MAX_INLINE_CLOSURE_BYTES;

/** A stage whose tasks are planned. It is sent after its parent stages. */
interface PlannedStage {
  readonly stage: Stage;
  /** `undefined` for the result stage. */
  readonly output: StageOutput | undefined;
  readonly tasks: [message: ToBridge, payload: Uint8Array][];
  readonly blobs: Map<string, Uint8Array>;
  readonly parents: Map<Stage, StageOutput>;
}

/**
 * Sends stages to the bridge, which turns them into RDDs. A shuffle or cache stage is sent once, and Spark computes it
 * on demand.
 */
export class StageSender {
  private readonly sentStages = new Set<number>();
  private readonly sentBlobs = new Set<string>();

  constructor(
    private readonly planner: Planner,
    private readonly shipper: CodeShipper,
    private readonly storageTracker: StorageTracker,
    private readonly send: (message: ToBridge, parts?: Uint8Array[]) => void,
  ) {}

  submit(job: Job): void {
    const { id: jobId, stage: result, partitions } = job;
    // A lineage can be deeper than the call stack.
    const waiting = [this.planStage(job, result, undefined, partitions)];
    while (waiting.length > 0) {
      const { stage, output, parents } = waiting.at(-1)!;
      const unsent = [...parents].find(([parent]) => !this.sentStages.has(parent.id));
      if (unsent) {
        waiting.push(this.planStage(job, ...unsent, indexes(partitionCountOf(unsent[0].root))));
        continue;
      }
      this.sendTasks(waiting.pop()!);
      const named = { stageId: stage.id, name: labelOf(stage.root.origin) };
      this.send(output ? { kind: "stage", ...named, ...output } : { kind: "job", ...named, jobId });
      if (!output) continue;
      this.sentStages.add(stage.id);
      this.storageTracker.open(stage.id);
    }
  }

  /** The engine releases only shuffle and cache stages, so the result stage's closures are released here. */
  endJob({ stage }: Job): void {
    if (hasLargeClosures(stage)) this.releaseBlob(closuresKey(stage));
  }

  release(what: Release): void {
    if ("residentId" in what) return this.releaseBlob(residentKey(what.residentId));
    const { stageId } = what;
    if (this.sentStages.delete(stageId)) this.send({ kind: "release", stageId });
    if (this.sentBlobs.has(closuresKey({ id: stageId }))) this.releaseBlob(closuresKey({ id: stageId }));
    this.storageTracker.close(stageId);
  }

  private releaseBlob(key: string): void {
    this.sentBlobs.delete(key);
    this.send({ kind: "release", key });
  }

  private planStage(
    job: Job,
    stage: Stage,
    output: StageOutput | undefined,
    partitions: readonly number[],
  ): PlannedStage {
    const plannedStage: PlannedStage = { stage, output, tasks: [], blobs: new Map(), parents: new Map() };
    for (const partition of partitions) this.addTask(job, plannedStage, partition);
    return plannedStage;
  }

  private addTask(job: Job, { stage, output, tasks, blobs, parents }: PlannedStage, partition: number): void {
    // Spark computes a missing persisted partition itself, so the task is planned as if they were all cached.
    const planned = planTask(this.planner, stage, partition, () => true);
    const inputs: StagePartition[] = [];
    for (const read of planned.shuffles) {
      parents.set(read.stage, { buckets: read.partitionCount });
      inputs.push({ stageId: read.stage.id, partition: read.partition });
    }
    for (const [index, { stageId, partition, level }] of planned.cached.entries()) {
      parents.set(planned.cachedStages[index], { level });
      inputs.push({ stageId, partition });
    }
    const reads = [...new Map(inputs.map((place) => [keyOf(place), place])).values()];

    const { broadcasts, startHooks } = sharedWith(planned, job);
    const used = new Map([
      ...[...broadcasts].map(([id, bytes]) => [residentKey(id), bytes] as const),
      ...planned.stages.filter(hasLargeClosures).map((each) => [closuresKey(each), each.closures.bytes] as const),
    ]);
    for (const [key, bytes] of used) blobs.set(key, bytes);

    const place = { stageId: stage.id, partition };
    const task: RemoteTask = {
      ...place,
      outputKind: !output ? "result" : "level" in output ? "cache" : "shuffle",
      instructions: planned.program.instructions.map((instruction) =>
        instruction.kind === "operator" ? { ...instruction, data: inlineDriverBlocks(instruction.data) } : instruction,
      ),
      closures: planned.stages.map((each) => (hasLargeClosures(each) ? closuresKey(each) : each.closures.bytes)),
      optimize: planned.program.optimize,
      reads,
      broadcastIds: [...broadcasts.keys()],
      startHooks,
      sharedDirectory: output ? undefined : stage.root.scope?.sharedDirectory,
    };
    tasks.push([{ kind: "task", ...place, reads, blobs: [...used.keys()], pin: planned.pin }, serialize(task)]);
  }

  private sendTasks({ tasks, blobs }: PlannedStage): void {
    const entries = this.shipper.takeNew();
    if (entries.length > 0) this.send({ kind: "ship", entries });
    for (const [key, bytes] of blobs) {
      if (!this.sentBlobs.has(key)) this.send({ kind: "blob", key }, [bytes]);
      this.sentBlobs.add(key);
    }
    for (const [message, payload] of tasks) this.send(message, [payload]);
  }
}
