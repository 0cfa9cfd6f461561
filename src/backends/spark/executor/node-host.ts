import { randomInt } from "node:crypto";
import { accessSync } from "node:fs";
import { Socket } from "node:net";
import { join } from "node:path";
import { deserialize, serialize } from "node:v8";
import { keyOf } from "../../../plan/program.js";
import { useRemoteSettings } from "../../../storage/remote/settings.js";
import { sumOf } from "../../../support/arrays.js";
import { DRIVER_DIRECTORY, withDriverPaths } from "../../../support/path-mapping.js";
import { KIB, MIB } from "../../../support/units.js";
import { sizeOf, type Block } from "../../../task/blocks/block.js";
import { HOOK_STAGE_ID } from "../../../task/start-hooks.js";
import type { Task, TaskFailure, TaskSuccess } from "../../../task/task.js";
import { removeFilesOf } from "../../scratch.js";
import { flushStandardStreams } from "../../threads/worker-output.js";
import { Channel } from "../channel.js";
import { residentIdOf, residentKey } from "../protocol.js";
import type { FromHost, HostSetup, RemoteTask, TaskReport, TaskRequest, ToHost } from "../protocol.js";
import { failureOf, forDriver } from "./outcomes.js";
import { readShuffleChunks, writeShuffleChunks } from "./shuffle-chunks.js";
import { ExecutorThreads } from "./threads.js";

const [INPUT_FD, OUTPUT_FD] = [3, 4];
const MAX_INLINE_OUTPUT_BYTES = MIB;
/** A smaller delta is cheaper for the driver to write, with the rest of its batch, than to put in a file of its own. */
const MAX_INLINE_DELTA_BYTES = 32 * KIB;
/** Task ids are random below this, since file names made from them must be unique across executors and applications. */
const ID_LIMIT = 2 ** 47;

interface TaskRun {
  readonly outcome: TaskSuccess | TaskFailure;
  readonly lostThread?: string | undefined;
}

/** The Node side of bridge/NodeHost.scala: it runs the tasks that an executor's JVM sends, until the JVM exits. */
export class NodeHost {
  private readonly channel: Channel<ToHost, FromHost>;
  private readonly threads: ExecutorThreads;
  private readonly blobs = new Map<string, Uint8Array>();
  private readonly running = new Map<number, AbortController>();

  constructor(
    setup: HostSetup,
    private readonly folder: string,
    private readonly executor: string,
  ) {
    process.env[DRIVER_DIRECTORY] = setup.driverDirectory;
    // An executor's own Hadoop configuration may be in another place than the driver's.
    useRemoteSettings({ ...setup.storage, hadoopConfDir: process.env.HADOOP_CONF_DIR || setup.storage.hadoopConfDir });
    this.threads = new ExecutorThreads(setup, folder, (message) => this.warn(message));
    const input = new Socket({ fd: INPUT_FD, writable: false });
    const output = new Socket({ fd: OUTPUT_FD, readable: false });
    // An ordinary exit would wait for a thread that is stuck in a system call.
    const end = (): void => void process.kill(process.pid, "SIGKILL");
    input.on("close", end).on("error", end);
    output.on("error", end);
    this.channel = new Channel(input, output, (message, parts) => this.receive(message, parts));
    this.channel.send({ kind: "ready" });
  }

  private receive(message: ToHost, [part]: Buffer[]): void {
    switch (message.kind) {
      case "task":
        return void this.handleTask(message, deserialize(part) as RemoteTask);
      case "cancel":
        return this.running.get(message.id)?.abort();
      case "close":
        return void this.close(message.id);
      case "blob":
        // Shared memory is not copied when a task goes to a thread.
        this.blobs.set(message.key, new Uint8Array(new SharedArrayBuffer(part.length)));
        return this.blobs.get(message.key)!.set(part);
      case "release":
        for (const key of message.keys) {
          const residentId = residentIdOf(key);
          if (residentId !== undefined) this.threads.pool.release({ residentId });
          this.blobs.delete(key);
        }
    }
  }

  /** It also goes to the executor's log, since the driver may have gone. */
  private warn(text: string): void {
    const message = `On executor ${this.executor}: ${withDriverPaths(text)}`;
    console.error(message);
    this.channel.send({ kind: "warning", message });
  }

  private async close(id: number): Promise<void> {
    for (const task of this.running.values()) task.abort();
    await this.threads.pool.stop();
    await flushStandardStreams();
    this.channel.send({ kind: "closed", id });
  }

  private async handleTask(request: TaskRequest, remote: RemoteTask): Promise<void> {
    const { id, jobId, taskId, attempt, within } = request;
    const { stageId, partition, outputKind } = remote;
    const startedAt = performance.now();
    this.running.set(id, new AbortController());
    const taskRun = await this.run(request, remote).catch((error: unknown): TaskRun => ({ outcome: failureOf(error) }));
    this.running.delete(id);

    const { outcome, lostThread } = taskRun;
    const kept: readonly Block[] = outcome.kind === "succeeded" && outputKind !== "result" ? outcome.blocks : [];
    const report: TaskReport = {
      ...{ jobId, taskId, attempt, stageId, partition, outputKind, lostThread },
      executor: this.executor,
      within: { stageId: within[0], partition: within[1] },
      durationMs: performance.now() - startedAt,
      outputBytes: sumOf(kept, sizeOf),
      outcome: outcome.kind === "succeeded" && outputKind !== "result" ? { ...outcome, blocks: [] } : outcome,
    };
    const parts = [serialize(report)];
    // Spark drops a cancelled job's reports but keeps the partitions that it cached. So a cached partition carries its
    // accumulator updates, and every task that reads it reports them.
    const updates = outcome.kind === "succeeded" && outputKind === "cache" ? outcome.tallies : [];
    const accumulatorUpdates = updates.filter((update) => update.stageId !== HOOK_STAGE_ID);
    const segments = writeShuffleChunks(kept, { mapPartition: partition, accumulatorUpdates }, parts);
    const failure = outcome.kind === "failed" ? { failure: outcome.error.message } : {};
    this.channel.send({ kind: "reply", id, segments, ...failure }, parts);
  }

  private async run(request: TaskRequest, remote: RemoteTask): Promise<TaskRun> {
    const { stageId, partition, instructions, optimize, outputKind, sharedDirectory, startHooks } = remote;
    // The driver has created this directory. An executor that cannot see it must fail instead of creating its own.
    if (sharedDirectory !== undefined) accessSync(sharedDirectory);
    const { reads, accumulatorUpdates } = readShuffleChunks(request.input, request.ends);
    const id = randomInt(ID_LIMIT);
    const resultLimitBytes = sharedDirectory === undefined ? Infinity : MAX_INLINE_DELTA_BYTES;
    const closures = remote.closures.map((each) => (typeof each === "string" ? this.blobs.get(each)! : each));
    const task: Task = {
      ...{ id, stageId, partition, startHooks },
      // Copied for each task, since a deserialized value may be a mutable view of these bytes.
      program: { instructions, optimize, closures: closures.map((bytes) => new Uint8Array(bytes)) },
      inputs: new Map(remote.reads.map((place, index) => [keyOf(place), reads[index]])),
      broadcasts: new Map(remote.broadcastIds.map((each) => [each, this.blobs.get(residentKey(each))!])),
      inlineLimitBytes: outputKind === "result" ? resultLimitBytes : MAX_INLINE_OUTPUT_BYTES,
      outputPrefix: join(sharedDirectory ?? this.folder, `task${id}-`),
      sealsOutput: sharedDirectory !== undefined,
      isRetry: request.attempt > 1,
    };
    const [outcome, lostThread] = await this.threads.run(task, request.pin, this.running.get(request.id)!.signal);
    if (outcome.kind !== "succeeded") removeFilesOf(task.outputPrefix);
    return { outcome: forDriver(outcome, accumulatorUpdates), lostThread };
  }
}
