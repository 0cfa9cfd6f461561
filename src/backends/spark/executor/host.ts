import { randomInt } from "node:crypto";
import { accessSync } from "node:fs";
import { Socket } from "node:net";
import { join } from "node:path";
import { deserialize, serialize } from "node:v8";
import { keyOf } from "../../../plan/program.js";
import { useRemoteSettings } from "../../../storage/remote/settings.js";
import { sumOf } from "../../../support/arrays.js";
import { DRIVER_DIRECTORY } from "../../../support/path-mapping.js";
import { KIB, MIB } from "../../../support/units.js";
import { sizeOf, type Block } from "../../../task/blocks/block.js";
import type { Task, TaskFailure, TaskSuccess } from "../../../task/task.js";
import { removeFilesOf } from "../../scratch.js";
import { Channel } from "../channel.js";
import { residentIdOf, residentKey } from "../protocol.js";
import type { FromHost, HostSetup, RemoteTask, Report, TaskRequest, ToHost } from "../protocol.js";
import { failureOf, forDriver } from "./outcomes.js";
import { unwrapBlocks, wrapBlocks } from "./shuffle-chunks.js";
import { Threads } from "./threads.js";

const [INPUT_FD, OUTPUT_FD] = [3, 4];
const LARGEST_INLINE_OUTPUT = MIB;
/** A smaller layer of a stream costs the driver less to write, with the rest of its batch, than a file of its own. */
const LARGEST_UNSHARED_RESULT = 32 * KIB;
/** Names that are made from ids must differ between executors, and between applications. */
const ID_LIMIT = 2 ** 47;

interface Ran {
  readonly outcome: TaskSuccess | TaskFailure;
  readonly lostThread?: string | undefined;
}

/** Runs the tasks that an executor's JVM hands over, until the JVM goes. */
export class Host {
  private readonly channel: Channel<ToHost, FromHost>;
  private readonly threads: Threads;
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
    this.threads = new Threads(setup, folder);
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
        return void this.answer(message, deserialize(part) as RemoteTask);
      case "cancel":
        return this.running.get(message.id)?.abort();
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

  private async answer(request: TaskRequest, remote: RemoteTask): Promise<void> {
    const { id, jobId, taskId, attempt, within } = request;
    const { stageId, partition, gives } = remote;
    const startedAt = performance.now();
    this.running.set(id, new AbortController());
    const ran = await this.run(request, remote).catch((error: unknown): Ran => ({ outcome: failureOf(error) }));
    this.running.delete(id);

    const { outcome, lostThread } = ran;
    const kept: readonly Block[] = outcome.kind === "succeeded" && gives !== "result" ? outcome.blocks : [];
    const report: Report = {
      ...{ jobId, taskId, attempt, stageId, partition, gives, lostThread },
      executor: this.executor,
      within: { stageId: within[0], partition: within[1] },
      durationMs: performance.now() - startedAt,
      outputBytes: sumOf(kept, sizeOf),
      outcome: outcome.kind === "succeeded" && gives !== "result" ? { ...outcome, blocks: [] } : outcome,
    };
    const parts = [serialize(report)];
    // Spark drops the reports of a cancelled job, and keeps what it cached. So every reader reports those tallies.
    const tallies = outcome.kind === "succeeded" && gives === "cache" ? outcome.accumulatorUpdates : [];
    const segments = wrapBlocks(kept, { order: partition, tallies }, parts);
    const failure = outcome.kind === "failed" ? { failure: outcome.error.message } : {};
    this.channel.send({ kind: "reply", id, segments, ...failure }, parts);
  }

  private async run(request: TaskRequest, remote: RemoteTask): Promise<Ran> {
    const { stageId, partition, steps, gives, sharedDirectory } = remote;
    // The driver has made it. A machine that cannot see it must not make its own.
    if (sharedDirectory !== undefined) accessSync(sharedDirectory);
    const { reads, tallies } = unwrapBlocks(request.input, request.ends);
    const id = randomInt(ID_LIMIT);
    const resultLimitBytes = sharedDirectory === undefined ? Infinity : LARGEST_UNSHARED_RESULT;
    const closures = remote.closures.map((each) => (typeof each === "string" ? this.blobs.get(each)! : each));
    const task: Task = {
      ...{ id, stageId, partition },
      // A revived value may be a view of these bytes, so a task must not share them.
      program: { steps, closures: closures.map((bytes) => new Uint8Array(bytes)) },
      inputs: new Map(remote.reads.map((place, index) => [keyOf(place), reads[index]])),
      broadcasts: new Map(remote.broadcastIds.map((each) => [each, this.blobs.get(residentKey(each))!])),
      inlineLimitBytes: gives === "result" ? resultLimitBytes : LARGEST_INLINE_OUTPUT,
      outputPrefix: join(sharedDirectory ?? this.folder, `task${id}-`),
      sealsOutput: sharedDirectory !== undefined,
    };
    const [outcome, lostThread] = await this.threads.run(task, request.pin, this.running.get(request.id)!.signal);
    if (outcome.kind !== "succeeded") removeFilesOf(task.outputPrefix);
    return { outcome: forDriver(outcome, tallies), lostThread };
  }
}
