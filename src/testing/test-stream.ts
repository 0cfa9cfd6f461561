import type { Context } from "../api/context.js";
import type { DStream } from "../api/stream/dstream.js";
import { STREAMING_OPTIONS, type StreamingOptions } from "../api/stream/options.js";
import { StreamingContext } from "../api/stream/streaming-context.js";
import type { Inferred } from "../api/rdd/types.js";
import type { BatchInfo } from "../streaming/events.js";
import { checkOptions, checkWholeNumber } from "../support/options.js";
import { parseDuration, type Duration } from "../support/units.js";
import { borrowContext } from "./shared-context.js";
import { VirtualClock } from "./virtual-clock.js";

/** The options of `testStream`. */
export interface TestStreamOptions extends Omit<StreamingOptions, "scheduler"> {
  /** A Context to run on, which the test must stop. By default, all tests share one Context with two workers. */
  readonly context?: Context | undefined;
  /** The virtual clock's initial time, in milliseconds since the epoch: 0 by default. */
  readonly startTime?: number | undefined;
}

/** A stream on virtual time, with real workers. Batches run only during `advance` and `stop`. */
export class TestStream<In, Out> {
  /** The records of each RDD that the stream has emitted so far. */
  readonly batches: Out[][] = [];
  /** The batch time of each item of `batches`. */
  readonly times: number[] = [];
  /** The `BatchInfo` of every completed batch, including those between a window's slides. */
  readonly infos: BatchInfo[] = [];
  /** The StreamingContext under test. */
  readonly ssc: StreamingContext;
  private readonly clock: VirtualClock;
  private readonly queue: (readonly In[])[];
  private readonly giveBack: (() => Promise<void>) | undefined;
  private starting: Promise<void> | undefined;

  /** @internal */
  constructor(
    input: readonly (readonly In[])[],
    build: (stream: DStream<In>, ssc: StreamingContext) => DStream<Out>,
    options: TestStreamOptions,
  ) {
    checkOptions<TestStreamOptions & StreamingOptions>("testStream", options, [
      ...STREAMING_OPTIONS,
      "context",
      "startTime",
    ]);
    const { context: own, startTime = 0, ...rest } = options;
    const { context, giveBack } = own ? { context: own, giveBack: undefined } : borrowContext();
    this.giveBack = giveBack;
    this.clock = new VirtualClock(checkWholeNumber("startTime", startTime, 0));
    this.queue = [...input];
    this.ssc = new StreamingContext(context, { ...rest, scheduler: this.clock });
    this.ssc.addStreamingListener({ onBatchCompleted: (info) => this.infos.push(info) });
    build(this.ssc.queueStream(this.queue), this.ssc).foreachRDD(async (rdd, timeMs) => {
      this.batches.push(await rdd.collect());
      this.times.push(timeMs);
    });
  }

  /**
   * Queues one more batch of input, after those that are waiting.
   *
   * @example
   * ```ts
   * import { testStream } from "millrace/testing";
   *
   * const run = testStream<number, number>([], (numbers) => numbers.reduce((a, b) => a + b));
   * run.send([1, 2, 3]);
   * await run.advance("1s");
   * run.batches; // => [[6]]
   * ```
   */
  send(records: readonly In[]): void {
    this.queue.push(records);
  }

  /** Advances the clock, and resolves once every batch that fell due has committed. Rejects if a batch failed. */
  async advance(duration: Duration): Promise<void> {
    const endMs = this.clock.now() + parseDuration("The time given to advance", duration);
    await this.settle();
    while (this.clock.stepTowards(endMs)) await this.settle();
  }

  /**
   * Stops gracefully: queued input is processed, and without a checkpoint the open windows are emitted. Unless the test
   * gave its own `context`, the workers' `perWorker` values are then closed.
   */
  async stop(): Promise<void> {
    try {
      await this.settle();
      await Promise.all([this.ssc.awaitTermination(), this.ssc.stop()]);
    } finally {
      await this.giveBack?.();
    }
  }

  private async settle(): Promise<void> {
    await (this.starting ??= this.ssc.start());
    await this.ssc.lifecycle.settled();
  }
}

/**
 * Runs a stream's steps on a virtual clock, for a test. `input` has the records of each batch, and `build` returns the
 * stream whose batches are collected. The batch interval is one second by default.
 *
 * @example
 * ```ts
 * import { testStream } from "millrace/testing";
 *
 * const run = testStream([[1], [2], [4]], (numbers) => numbers.window("2m"), { batchInterval: "1m" });
 * await run.advance("3m");
 * run.batches; // => [[1], [1, 2], [2, 4]]
 * ```
 */
export function testStream<In, Out>(
  input: readonly (readonly Inferred<In>[])[],
  build: (stream: DStream<In>, ssc: StreamingContext) => DStream<Out>,
  options: TestStreamOptions = {},
): TestStream<In, Out> {
  return new TestStream(input as readonly (readonly In[])[], build, options);
}
