import { Context } from "../api/context.js";
import type { DStream } from "../api/stream/dstream.js";
import type { StreamingOptions } from "../api/stream/options.js";
import { StreamingContext } from "../api/stream/streaming-context.js";
import type { Inferred } from "../api/rdd/types.js";
import type { BatchInfo } from "../streaming/events.js";
import { checkWholeNumber } from "../support/options.js";
import { parseDuration, type Duration } from "../support/units.js";
import { VirtualClock } from "./virtual-clock.js";

export interface TestStreamOptions extends Omit<StreamingOptions, "scheduler"> {
  /** A Context to run on, which the test then stops. By default, tests share one of two workers. */
  readonly context?: Context | undefined;
  /** What the clock says at the start, in milliseconds since the epoch: 0 by default. */
  readonly startTime?: number | undefined;
}

let sharedContext: Context | undefined;

/** A stream on virtual time, with real workers. Nothing happens but within `advance` and `stop`. */
export class TestStream<In, Out> {
  /** The records of each RDD that the stream has given so far. */
  readonly batches: Out[][] = [];
  /** The batch time of each. */
  readonly times: number[] = [];
  /** What listeners were told of every batch, also those between a window's slides. */
  readonly infos: BatchInfo[] = [];
  readonly ssc: StreamingContext;
  private readonly clock: VirtualClock;
  private readonly queue: (readonly In[])[];
  private starting: Promise<void> | undefined;

  /** @internal */
  constructor(
    input: readonly (readonly In[])[],
    build: (stream: DStream<In>, ssc: StreamingContext) => DStream<Out>,
    options: TestStreamOptions,
  ) {
    const { context = (sharedContext ??= new Context({ master: "local[2]" })), startTime = 0, ...rest } = options;
    this.clock = new VirtualClock(checkWholeNumber("startTime", startTime, 0));
    this.queue = [...input];
    this.ssc = new StreamingContext(context, { ...rest, scheduler: this.clock });
    this.ssc.addStreamingListener({ onBatchCompleted: (info) => this.infos.push(info) });
    build(this.ssc.queueStream(this.queue), this.ssc).foreachRDD(async (rdd, timeMs) => {
      this.batches.push(await rdd.collect());
      this.times.push(timeMs);
    });
  }

  /** Adds one more batch of input, after those that are waiting. */
  send(records: readonly In[]): void {
    this.queue.push(records);
  }

  /** Moves the clock, and resolves once every batch that fell due has committed. Rejects if one failed. */
  async advance(duration: Duration): Promise<void> {
    const endMs = this.clock.now() + parseDuration("The time given to advance", duration);
    await this.settle();
    while (this.clock.stepTowards(endMs)) await this.settle();
  }

  /** Stops gracefully: the input that is waiting is processed, and without a checkpoint open windows are given. */
  async stop(): Promise<void> {
    await this.settle();
    await Promise.all([this.ssc.awaitTermination(), this.ssc.stop()]);
  }

  private async settle(): Promise<void> {
    await (this.starting ??= this.ssc.start());
    await this.ssc.lifecycle.settled();
  }
}

/**
 * Tests a stream's steps: batches in, batches out.
 *
 *     const run = testStream([[1], [2], [4]], (numbers) => numbers.window("2s"), { batchInterval: "1s" });
 *     await run.advance("3s");
 *     expect(run.batches).toEqual([[1], [1, 2], [2, 4]]);
 */
export function testStream<In, Out>(
  input: readonly (readonly Inferred<In>[])[],
  build: (stream: DStream<In>, ssc: StreamingContext) => DStream<Out>,
  options: TestStreamOptions = {},
): TestStream<In, Out> {
  return new TestStream(input as readonly (readonly In[])[], build, options);
}
