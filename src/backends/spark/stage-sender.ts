import { serialize } from "node:v8";
import { partitionCountOf } from "../../plan/node.js";
import { labelOf } from "../../plan/origin.js";
import { keyOf, planTask, type StagePartition } from "../../plan/program.js";
import type { Planner, Stage } from "../../plan/stage.js";
import { indexes } from "../../support/arrays.js";
import { KIB } from "../../support/units.js";
import type { Release } from "../../task/executor.js";
import type { Job } from "../backend.js";
import { broadcastsOf } from "../shared-variables.js";
import type { StorageTracker } from "./storage-tracker.js";
import { portable } from "./portable.js";
import { residentKey, type RemoteTask, type StageOutput, type ToBridge } from "./protocol.js";
import type { Shipment } from "./shipping/shipment.js";

/** Larger functions, with what they capture, go to each executor once and not with every task. */
const LARGEST_CLOSURES_IN_TASK = 16 * KIB;

const closuresKey = ({ id }: Pick<Stage, "id">): string => `closures:${id}`;
const hasLargeClosures = ({ closures }: Stage): boolean => closures.bytes.length > LARGEST_CLOSURES_IN_TASK;

/** A stage whose tasks are ready to send, once the stages that they read have been. */
interface Draft {
  readonly stage: Stage;
  /** Absent for the stage that gives a job's results. */
  readonly output: StageOutput | undefined;
  readonly tasks: [message: ToBridge, payload: Uint8Array][];
  readonly blobs: Map<string, Uint8Array>;
  readonly parents: Map<Stage, StageOutput>;
}

/** Makes Spark's RDDs of our stages. Each shuffle or persisted RDD is sent once, and Spark then computes it at need. */
export class StageSender {
  private readonly sentStages = new Set<number>();
  private readonly sentBlobs = new Set<string>();

  constructor(
    private readonly planner: Planner,
    private readonly shipment: Shipment,
    private readonly holdings: StorageTracker,
    private readonly send: (message: ToBridge, parts?: Uint8Array[]) => void,
  ) {}

  submit({ id: jobId, stage: result, partitions }: Job): void {
    // A lineage can be deeper than the call stack.
    const waiting = [this.draft(result, undefined, partitions)];
    while (waiting.length > 0) {
      const { stage, output, parents } = waiting.at(-1)!;
      const unsent = [...parents].find(([parent]) => !this.sentStages.has(parent.id));
      if (unsent) {
        waiting.push(this.draft(...unsent, indexes(partitionCountOf(unsent[0].root))));
        continue;
      }
      this.sendTasks(waiting.pop()!);
      const named = { stageId: stage.id, name: labelOf(stage.root.origin) };
      this.send(output ? { kind: "stage", ...named, ...output } : { kind: "job", ...named, jobId });
      if (!output) continue;
      this.sentStages.add(stage.id);
      this.holdings.open(stage.id);
    }
  }

  /** Nothing else releases the stage of a job's results. */
  endJob({ stage }: Job): void {
    if (hasLargeClosures(stage)) this.releaseBlob(closuresKey(stage));
  }

  release(what: Release): void {
    if ("residentId" in what) return this.releaseBlob(residentKey(what.residentId));
    const { stageId } = what;
    if (this.sentStages.delete(stageId)) this.send({ kind: "release", stageId });
    if (this.sentBlobs.has(closuresKey({ id: stageId }))) this.releaseBlob(closuresKey({ id: stageId }));
    this.holdings.close(stageId);
  }

  private releaseBlob(key: string): void {
    this.sentBlobs.delete(key);
    this.send({ kind: "release", key });
  }

  private draft(stage: Stage, output: StageOutput | undefined, partitions: readonly number[]): Draft {
    const draft: Draft = { stage, output, tasks: [], blobs: new Map(), parents: new Map() };
    for (const partition of partitions) this.addTask(draft, partition);
    return draft;
  }

  private addTask({ stage, output, tasks, blobs, parents }: Draft, partition: number): void {
    // Spark computes a persisted partition that it lacks, so to a task they are all cached.
    const planned = planTask(this.planner, stage, partition, () => true);
    const places: StagePartition[] = [];
    for (const read of planned.shuffles) {
      parents.set(read.stage, { buckets: read.partitionCount });
      places.push({ stageId: read.stage.id, partition: read.partition });
    }
    for (const [index, { stageId, partition, level }] of planned.cached.entries()) {
      parents.set(planned.cachedStages[index], { level });
      places.push({ stageId, partition });
    }
    const reads = [...new Map(places.map((place) => [keyOf(place), place])).values()];

    const broadcasts = broadcastsOf(planned.stages);
    const used = new Map([
      ...[...broadcasts].map(([id, bytes]) => [residentKey(id), bytes] as const),
      ...planned.stages.filter(hasLargeClosures).map((each) => [closuresKey(each), each.closures.bytes] as const),
    ]);
    for (const [key, bytes] of used) blobs.set(key, bytes);

    const place = { stageId: stage.id, partition };
    const task: RemoteTask = {
      ...place,
      gives: !output ? "result" : "level" in output ? "cache" : "shuffle",
      steps: planned.program.steps.map((step) =>
        step.kind === "operator" ? { ...step, data: portable(step.data) } : step,
      ),
      closures: planned.stages.map((each) => (hasLargeClosures(each) ? closuresKey(each) : each.closures.bytes)),
      reads,
      broadcastIds: [...broadcasts.keys()],
      sharedDirectory: output ? undefined : stage.root.scope?.sharedDirectory,
    };
    tasks.push([{ kind: "task", ...place, reads, blobs: [...used.keys()], pin: planned.pin }, serialize(task)]);
  }

  private sendTasks({ tasks, blobs }: Draft): void {
    const entries = this.shipment.takeNew();
    if (entries.length > 0) this.send({ kind: "ship", entries });
    for (const [key, bytes] of blobs) {
      if (!this.sentBlobs.has(key)) this.send({ kind: "blob", key }, [bytes]);
      this.sentBlobs.add(key);
    }
    for (const [message, payload] of tasks) this.send(message, [payload]);
  }
}
