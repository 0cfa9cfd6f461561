// The messages between the driver, the JVM in bridge/ and the executors' Node processes.
import type { StagePartition, Instruction } from "../../plan/program.js";
import type { StorageLevel } from "../../plan/storage-level.js";
import type { RemoteSettings } from "../../storage/remote/settings.js";
import type { Task, TaskFailure, TaskSuccess } from "../../task/task.js";

/** A file to ship or, with `target`, a symbolic link to create. */
export interface BundleEntry {
  readonly path: string;
  readonly target?: string;
}

export type ToBridge =
  | { readonly kind: "ship"; readonly entries: readonly BundleEntry[] }
  /** The message's binary part is broadcast, so that it reaches each executor once. */
  | { readonly kind: "blob"; readonly key: string }
  /** The binary part is a RemoteTask. The task belongs to the next `stage` or `job` message. */
  | (StagePartition & {
      readonly kind: "task";
      readonly reads: readonly StagePartition[];
      readonly blobs: readonly string[];
      readonly pin: number | undefined;
    })
  | (StageOutput & { readonly kind: "stage"; readonly stageId: number; readonly name: string })
  | { readonly kind: "job"; readonly jobId: number; readonly stageId: number; readonly name: string }
  | { readonly kind: "cancel"; readonly jobId: number }
  /** Has every executor close its threads' values. The answer is `closed`. */
  | { readonly kind: "close" }
  | { readonly kind: "release"; readonly stageId?: number; readonly key?: string };

export type StageOutput = { readonly buckets: number } | { readonly level: StorageLevel };

export interface Connected {
  readonly kind: "connected";
  readonly version: string;
  readonly applicationId: string;
  readonly uiUrl: string | null;
  readonly maxAttempts: number;
}

export interface TaskStarted {
  readonly kind: "taskStarted";
  readonly taskId: number;
  readonly jobId: number;
  readonly stageId: number;
  /** The index among the stage's tasks. It differs from the partition when a job runs only some partitions. */
  readonly index: number;
  readonly attempt: number;
  readonly executor: string;
}

export interface JobEnded {
  readonly kind: "jobEnded";
  readonly jobId: number;
  /**
   * Why the job failed: a task reported an error, an executor cannot run Millrace, or Spark failed. Absent on success.
   */
  readonly cause?: "reported" | "executor" | "spark";
  readonly message?: string;
}

export interface CacheChanged extends StagePartition {
  readonly kind: "cacheChanged";
  readonly executor: string;
  readonly memoryBytes: number;
  readonly diskBytes: number;
}

export type FromBridge =
  | Connected
  | TaskStarted
  | JobEnded
  | CacheChanged
  | { readonly kind: "fatal"; readonly message: string }
  | { readonly kind: "warning"; readonly message: string }
  | { readonly kind: "closed" }
  /** The binary part of `report` and of `result` is a TaskReport. */
  | { readonly kind: "report" }
  | { readonly kind: "result"; readonly jobId: number; readonly index: number }
  /** `failure` is set if Spark saw the task fail, and it sent no report. */
  | { readonly kind: "taskEnded"; readonly taskId: number; readonly failure: string | null }
  | { readonly kind: "executorAdded"; readonly executor: string; readonly host: string; readonly slots: number }
  | { readonly kind: "executorRemoved"; readonly executor: string; readonly reason: string }
  | { readonly kind: "storageAdded"; readonly executor: string; readonly bytes: number };

export interface RemoteTask extends StagePartition, Pick<Task, "startHooks"> {
  readonly outputKind: "result" | "shuffle" | "cache";
  readonly instructions: readonly Instruction[];
  readonly optimize: boolean;
  /** A large closure is replaced by the key of its blob. */
  readonly closures: readonly (Uint8Array | string)[];
  /** In the order in which the JVM writes them to the task's input. */
  readonly reads: readonly StagePartition[];
  readonly broadcastIds: readonly number[];
  readonly sharedDirectory: string | undefined;
}

/** The outcome of a task. Only a result task's has blocks, since shuffle and cache output stays with Spark. */
export interface TaskReport extends StagePartition {
  readonly jobId: number;
  readonly taskId: number;
  readonly attempt: number;
  readonly executor: string;
  /** The task that Spark scheduled. A persisted partition is computed inside the first task that reads it. */
  readonly within: StagePartition;
  readonly outputKind: RemoteTask["outputKind"];
  readonly durationMs: number;
  readonly outputBytes: number;
  readonly outcome: TaskSuccess | TaskFailure;
  /** Why the task's thread died, if it did. */
  readonly lostThread: string | undefined;
}

/** The same for every executor of an application. */
export interface HostSetup {
  readonly nodeVersion: string;
  readonly driverDirectory: string;
  readonly storage: RemoteSettings;
  readonly workerMemoryBytes: number;
  readonly spillThresholdBytes: number | undefined;
}

export interface TaskRequest extends Pick<TaskReport, "jobId" | "taskId" | "attempt"> {
  readonly kind: "task";
  readonly id: number;
  readonly within: readonly [stageId: number, partition: number];
  /** A file of shuffle chunks. `ends` has the offset at which the chunks of each read end. */
  readonly input: string;
  readonly ends: readonly number[];
  readonly pin: number | null;
}

export type ToHost =
  | TaskRequest
  | { readonly kind: "blob"; readonly key: string }
  | { readonly kind: "release"; readonly keys: readonly string[] }
  | { readonly kind: "cancel"; readonly id: number }
  | { readonly kind: "close"; readonly id: number };

/** Bytes for one partition of the next stage: a part of the reply, or a range of a file. */
export type Segment = { readonly bucket: number } & (
  { readonly part: number } | { readonly path: string; readonly offset: number; readonly length: number }
);

export type FromHost =
  | { readonly kind: "ready" }
  | { readonly kind: "warning"; readonly message: string }
  | { readonly kind: "closed"; readonly id: number }
  /** The first binary part is a TaskReport. */
  | { readonly kind: "reply"; readonly id: number; readonly segments: readonly Segment[]; readonly failure?: string };

const RESIDENT = "resident:";

/** The key of a broadcast's blob. Releasing it also frees what threads hold under that id. */
export const residentKey = (id: number): string => RESIDENT + id;

export const residentIdOf = (key: string): number | undefined =>
  key.startsWith(RESIDENT) ? Number(key.slice(RESIDENT.length)) : undefined;
