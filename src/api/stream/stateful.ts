import type { Partitions } from "../../builders/shuffles.js";
import { originOf, type Origin } from "../../plan/origin.js";
import { mapWithStateStreams } from "../../streaming/steps/map-with-state.js";
import { updateStateStream, type StateSettings } from "../../streaming/steps/update-state.js";
import { checkFunction } from "../../support/options.js";
import { parseDuration, type Duration } from "../../support/units.js";
import type { StateMapping, StateUpdate } from "../../task/operators/stream-state.js";
import type { State } from "../../task/state/state-handle.js";
import { nodeOf } from "../rdd/base.js";
import type { RDD } from "../rdd/rdd.js";
import type { Inferred, Merged, Pair } from "../rdd/types.js";
import type { DStream } from "./dstream.js";
import { EventTimeWindows, type EventTimeOptions, type EventTimeValueOptions } from "./event-time.js";
import type { PairStream } from "./pairs.js";
import { streamPartitioning, takeOptions, type StepOptions } from "./step-arguments.js";
import { Windows } from "./windows.js";

/** The options of `updateStateByKey`. */
export interface StateOptions<K, S> extends StepOptions {
  /** `[key, state]` pairs to start from. They are ignored if the checkpoint has state for this step. */
  readonly initialState?: RDD<Pair<K, S>> | undefined;
}

/** The options of `mapWithState`. */
export interface MapWithStateOptions<K, S> extends StateOptions<K, S> {
  /**
   * A key with no record for longer than this times out: the function is called once more, and the state is removed.
   */
  readonly timeout?: Duration | undefined;
}

/** The stream that `mapWithState` returns. */
export interface MapWithStateDStream<K, S, Mapped> extends DStream<Mapped> {
  /** Emits every `[key, state]` after each batch. Unlike `mapWithState` itself, its cost grows with the whole state. */
  stateSnapshots(): DStream<[K, S]>;
}

/** The key type (0) or the value type (1) of a pair. */
type PartOf<Record, Index extends 0 | 1> = (Record & Pair<unknown, unknown>)[Index];
/** An optional number of partitions or partitioner, and then options. */
type Rest<K, Options> = [options?: Options] | [partitions: Partitions<NoInfer<K>> | undefined, options?: Options];

/** The steps that keep state for each key. Without a checkpoint, the state lasts until the process ends. */
export abstract class Stateful<out T> extends Windows<T> {
  /**
   * Keeps a state for each key, and emits every `[key, state]` in each batch. `update` is called for each key that has
   * new values or a state, and returns the next state, or `undefined` to remove it. It shuffles, and each batch reads
   * and rewrites the whole state; `mapWithState` touches only the keys of the batch.
   *
   * @example
   * ```ts
   * import { testStream } from "millrace/testing";
   *
   * const run = testStream([["a", "a"], [], ["a"]], (words) =>
   *   words.map((word) => [word, 1]).updateStateByKey<number>((ones, total = 0) => total + ones.length),
   * );
   * await run.advance("3s");
   * run.batches; // => [[["a", 2]], [["a", 2]], [["a", 3]]]
   * ```
   */
  updateStateByKey<K, V, S = V>(
    this: PairStream<K, V>,
    update: (values: V[], previous: S | undefined) => Merged<S> | undefined,
    ...rest: Rest<K, StateOptions<K, S>>
  ): DStream<[K, S]>;
  /** The same, with only the state's type given, as in `updateStateByKey<number>(…)`. */
  updateStateByKey<S>(
    this: PairStream<unknown, unknown>,
    update: (values: PartOf<T, 1>[], previous: S | undefined) => Merged<S> | undefined,
    ...rest: Rest<unknown, StateOptions<unknown, S>>
  ): DStream<[PartOf<T, 0>, S]>;
  updateStateByKey(update: unknown, ...rest: unknown[]): DStream<unknown> {
    checkFunction("updateStateByKey", update);
    const origin = originOf("updateStateByKey");
    const [[partitions], options] = takeOptions<StateOptions<unknown, unknown>>(origin.name, rest, ["initialState"]);
    const settings = this.stateSettings(origin, partitions, options);
    return this.context.streamOf(updateStateStream(origin, this.node, update as StateUpdate, settings));
  }

  /**
   * Calls `fn` for each record, in order, with its key's state, and emits what `fn` returns unless that is `undefined`.
   * `value` is `undefined` when the key is timing out. It shuffles, and a batch's cost depends only on the keys that it
   * touches. The state must fit in the workers' memory, and is saved in the checkpoint if there is one.
   *
   * @example
   * ```ts
   * import { testStream } from "millrace/testing";
   * import type { State } from "millrace";
   *
   * const run = testStream([["a", "a"], ["a"]], (words) =>
   *   words.map((word) => [word, 1]).mapWithState((word, count = 0, total: State<number>) => {
   *     total.update((total.getOption() ?? 0) + count);
   *     return [word, total.get()];
   *   }),
   * );
   * await run.advance("2s");
   * run.batches; // => [[["a", 1], ["a", 2]], [["a", 3]]]
   * ```
   */
  mapWithState<K, V, S = V, Mapped = unknown>(
    this: PairStream<K, V>,
    fn: (key: K, value: V | undefined, state: State<S>, timeMs: number) => Inferred<Mapped> | undefined,
    ...rest: Rest<K, MapWithStateOptions<K, S>>
  ): MapWithStateDStream<K, S, Mapped> {
    checkFunction("mapWithState", fn);
    const origin = originOf("mapWithState");
    const [[partitions], options] = takeOptions<MapWithStateOptions<K, S>>(origin.name, rest, [
      "initialState",
      "timeout",
    ]);
    const timeoutMs =
      options.timeout === undefined ? Infinity : parseDuration("The timeout of mapWithState", options.timeout);
    const mapping = { fn, timeoutMs } as StateMapping;
    const streams = mapWithStateStreams(origin, this.node, mapping, this.stateSettings(origin, partitions, options));
    const mapped = this.context.streamOf<Mapped>(streams.mapped);
    const snapshots = this.context.streamOf<[K, S]>(streams.snapshots);
    return Object.assign(mapped, { stateSnapshots: () => snapshots });
  }

  /**
   * Assigns pairs to windows by their own timestamps: tumbling with `size`, sliding with `size` and `slide`, or
   * sessions with `gap`. A window is emitted when the watermark reaches its end. It shuffles, and the open windows are
   * state, which must fit in the workers' memory.
   *
   * @example
   * ```ts
   * import { testStream } from "millrace/testing";
   *
   * const input = [[{ user: "ada", at: 100 }, { user: "ada", at: 900 }], [{ user: "bo", at: 1500 }]];
   * const run = testStream(input, (hits) =>
   *   hits.keyBy((hit) => hit.user).eventTimeWindows({ time: (hit) => hit.at, size: "1s" }).count(),
   * );
   * await run.advance("2s");
   * run.batches; // => [[], [["ada", { start: 0, end: 1000, value: 2, isUpdate: false }]]]
   * ```
   */
  eventTimeWindows<K, V>(this: PairStream<K, V>, options: EventTimeOptions<K, V>): EventTimeWindows<K, V>;
  eventTimeWindows<K, V>(
    this: PairStream<K, V>,
    partitions: Partitions<NoInfer<K>>,
    options: EventTimeOptions<K, V>,
  ): EventTimeWindows<K, V>;
  eventTimeWindows<K, V>(this: PairStream<K, V>, options: EventTimeValueOptions<K, V>): EventTimeWindows<K, V>;
  eventTimeWindows<K, V>(
    this: PairStream<K, V>,
    partitions: Partitions<NoInfer<K>>,
    options: EventTimeValueOptions<K, V>,
  ): EventTimeWindows<K, V>;
  eventTimeWindows<K, V>(this: PairStream<K, V>, ...rest: unknown[]): EventTimeWindows<K, V> {
    return new EventTimeWindows(this, originOf("eventTimeWindows"), rest);
  }

  /** @internal */
  stateSettings(
    origin: Origin,
    partitions: unknown,
    { name, initialState }: StateOptions<unknown, unknown>,
  ): StateSettings {
    const initial =
      initialState && nodeOf(this.context.sparkContext, `The initialState of ${origin.name}`, initialState);
    return { name, initial, partitioning: streamPartitioning(origin, partitions, this.defaultPartitions) };
  }
}
