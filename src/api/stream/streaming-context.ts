import type { Observable } from "rxjs";
import { Subject } from "../../support/rx.js";
import { unionNode } from "../../builders/narrow.js";
import { keepCallersValues } from "../../closure/declarations/index.js";
import { NOT_SERIALIZABLE } from "../../closure/index.js";
import type { PlanNode } from "../../plan/node.js";
import { labelOf, originOf, type Origin } from "../../plan/origin.js";
import type { StreamingEvent, StreamingListener } from "../../streaming/events.js";
import { StreamGraph, type StreamNode } from "../../streaming/graph.js";
import { Lifecycle } from "../../streaming/lifecycle.js";
import { listen } from "../../streaming/listeners.js";
import { MillraceError } from "../../support/errors.js";
import { checkText } from "../../support/options.js";
import { show } from "../../support/show.js";
import { parseDuration, type Duration } from "../../support/units.js";
import { STREAMING_CONTEXT_ARITIES } from "../arities.js";
import { warnOfIgnoredArguments } from "../ignored-arguments.js";
import { Context } from "../context.js";
import type { RDD } from "../rdd/rdd.js";
import type { DataFrame } from "../sql/dataframe.js";
import { DStream } from "./dstream.js";
import { lookupOf, type LookupOptions } from "./lookup.js";
import { streamSettingsFrom, type StreamingOptions } from "./options.js";
import { StreamSources } from "./sources.js";

/**
 * Divides its sources' input into timed micro-batches, and runs each through the job's steps to its outputs. Define the
 * whole job, then call `start` or `runOnce`. Once started, it stops gracefully on SIGINT or SIGTERM.
 *
 * @example
 * ```ts
 * import { Context, StreamingContext } from "millrace";
 *
 * const ssc = new StreamingContext(new Context(), { batchInterval: "2s", checkpoint: "state" });
 * ssc.textFileStream("landing").count().print();
 * await ssc.start();
 * await ssc.awaitTermination();
 * ```
 */
export class StreamingContext extends StreamSources {
  /** The stream's events, as they happen. The observable completes when the stream has stopped. */
  readonly events$: Observable<StreamingEvent>;
  /** @internal */
  readonly graph: StreamGraph;
  /** @internal */
  settings: StreamSources["settings"];
  /** @internal */
  readonly lifecycle: Lifecycle;
  private readonly listeners = new Map<StreamingListener, { unsubscribe(): void }>();

  /** Creates a streaming job that runs on a Context. A duration in place of the options is the batch interval. */
  constructor(
    readonly sparkContext: Context,
    private readonly options: StreamingOptions | Duration = {},
  ) {
    super();
    if (!(sparkContext instanceof Context)) {
      throw new MillraceError(
        `A StreamingContext needs a Context first, as in new StreamingContext(sc, options), but got ${show(sparkContext)}.`,
      );
    }
    const events = new Subject<StreamingEvent>();
    this.settings = streamSettingsFrom(options);
    this.lifecycle = new Lifecycle(sparkContext.driver, () => this.settings, events, sparkContext.stoppers);
    this.events$ = events.asObservable();
    this.graph = new StreamGraph(
      sparkContext.monitor.watchStream(this.events$, {
        settings: () => this.settings,
        status: () => this.lifecycle.status,
      }),
    );
  }

  /** The records of all the streams, passed as an array or one by one. They must have the same slide. */
  union<T>(streams: readonly DStream<T>[]): DStream<T>;
  union<T>(...streams: DStream<T>[]): DStream<T>;
  union<T>(...streams: (DStream<T> | readonly DStream<T>[])[]): DStream<T> {
    const origin = originOf("union");
    return this.combine(origin, streams.flat(), (plans) => unionNode(origin, plans));
  }

  /**
   * An RDD for the stream to join, which is read again when its files change. `read` makes it from files, and is called
   * for each version. A batch sees one version, and the last good one stays while the files are incomplete or bad.
   *
   * @example
   * ```ts
   * const prices = ssc.lookup(() => sc.csvFile("prices.csv").map((row) => [row.item, Number(row.price)]));
   * ssc.csvFileStream("orders").keyBy((order) => order.item).join(prices).print();
   * ```
   */
  lookup<T>(read: () => RDD<T>, options?: LookupOptions): RDD<T>;
  /**
   * The same for a DataFrame, which a stream's query can join as a view.
   *
   * @example
   * ```ts
   * ssc.lookup(() => sc.read.parquet("prices")).createOrReplaceTempView("prices");
   * ssc.csvFileStream("orders").sql("SELECT * FROM batch JOIN prices USING (item)").print();
   * ```
   */
  lookup<T>(read: () => DataFrame<T>, options?: LookupOptions): DataFrame<T>;
  lookup(read: () => unknown, options: LookupOptions = {}): RDD<unknown> | DataFrame<unknown> {
    return lookupOf(this, originOf("lookup"), read, options);
  }

  /** Sets the `checkpoint` option, as in Spark. Call it before `start`. */
  checkpoint(directory: string): void {
    this.graph.checkNotSealed(originOf("checkpoint"));
    const options = typeof this.options === "object" ? this.options : { batchInterval: this.options };
    this.settings = streamSettingsFrom({ ...options, checkpoint: checkText("checkpoint", directory) });
  }

  /**
   * Registers callbacks for the stream's events. They are not awaited, and one that throws does not stop the stream.
   *
   * @example
   * ```ts
   * ssc.addStreamingListener({
   *   onBatchCompleted: ({ numRecords }) => console.log(`${numRecords} records`),
   * });
   * ```
   */
  addStreamingListener(listener: StreamingListener): void {
    const warn = (message: string): void => this.sparkContext.log.warn(message);
    if (!this.listeners.has(listener)) this.listeners.set(listener, listen(this.events$, listener, warn));
  }

  /** Unregisters a listener. Does nothing if it is not registered. */
  removeStreamingListener(listener: StreamingListener): void {
    this.listeners.get(listener)?.unsubscribe();
    this.listeners.delete(listener);
  }

  /** Recovers from the checkpoint, starts the sources, and resolves. Batches then run until `stop` or a fatal error. */
  start(): Promise<void> {
    keepCallersValues();
    return this.lifecycle.start(this.graph, false);
  }

  /**
   * Processes the input that is available now, commits, and resolves. With a checkpoint, the next run resumes from
   * there, so cron can run the job.
   *
   * @example
   * ```ts
   * ssc.checkpoint("state");
   * ssc.textFileStream("landing").saveAsTextFiles("out/lines");
   * await ssc.runOnce();
   * ```
   */
  async runOnce(): Promise<void> {
    keepCallersValues();
    await this.lifecycle.start(this.graph, true);
    await this.lifecycle.ended();
  }

  /**
   * Resolves to true when the stream has stopped, or to false after `timeout`. Rejects if a failed batch stopped it.
   */
  async awaitTermination(timeout?: Duration): Promise<boolean> {
    return this.lifecycle.ended(timeout === undefined ? undefined : parseDuration("The timeout", timeout));
  }

  /** `awaitTermination` with a timeout, under Spark's name. */
  awaitTerminationOrTimeout(timeout: Duration): Promise<boolean> {
    return this.awaitTermination(timeout);
  }

  /**
   * Stops gracefully: accepts no new input, processes what was received, and resolves. The Context stays usable.
   *
   * @example
   * ```ts
   * await ssc.start();
   * const hasStopped = await ssc.awaitTermination("10m");
   * if (!hasStopped) await ssc.stop();
   * ```
   */
  stop(): Promise<void> {
    return this.lifecycle.stop();
  }

  /** @internal */
  streamOf<T>(node: StreamNode): DStream<T> {
    return new DStream(this, node);
  }

  /** @internal Combines the batches of several streams, which must have the same slide. */
  combine<T>(
    origin: Origin,
    streams: readonly unknown[],
    build: (plans: readonly PlanNode[], timeMs: number) => PlanNode | Promise<PlanNode>,
    onlyBuilds = false,
  ): DStream<T> {
    const parents = (streams.length > 0 ? streams : [undefined]).map((stream) => {
      if (stream instanceof DStream && stream.context === this) return stream.node;
      throw new MillraceError(
        `${labelOf(origin)} needs a stream of the same StreamingContext, but got ${show(stream)}.`,
      );
    });
    const slides = [...new Set(parents.map(({ slideMs }) => slideMs))];
    if (slides.length > 1) {
      throw new MillraceError(
        `${labelOf(origin)} needs streams that slide together, but theirs are ${slides.join(" and ")} ms. Give their windows the same slide.`,
      );
    }
    const compute: StreamNode["compute"] = (batch, plans) => plans[0] && build(plans as PlanNode[], batch.timeMs);
    return this.streamOf({ origin, parents, slideMs: slides[0], compute, onlyBuilds });
  }

  /** @internal */
  get [NOT_SERIALIZABLE](): string {
    return "A StreamingContext works only on the driver. Use it in foreachRDD or in a listener.";
  }
}

warnOfIgnoredArguments(StreamingContext, STREAMING_CONTEXT_ARITIES, (ssc) => ssc.sparkContext);
