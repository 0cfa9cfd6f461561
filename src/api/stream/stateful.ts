import type { Partitions } from "../../builders/shuffles.js";
import { originOf, type Origin } from "../../plan/origin.js";
import { mapWithStateStreams } from "../../streaming/steps/map-with-state.js";
import { updateStateStream, type StateSettings } from "../../streaming/steps/update-state.js";
import { checkFunction } from "../../support/options.js";
import { parseDuration, type Duration } from "../../support/units.js";
import type { StateMapping, StateUpdate } from "../../task/operators/stream-state.js";
import type { State } from "../../task/state/key-state.js";
import { nodeOf } from "../rdd/base.js";
import type { RDD } from "../rdd/rdd.js";
import type { Inferred, Merged, Pair } from "../rdd/types.js";
import type { DStream } from "./dstream.js";
import { EventTimeWindows, type EventTimeOptions } from "./event-time.js";
import type { PairStream } from "./pairs.js";
import { streamPartitioning, takeOptions, type StepOptions } from "./step-arguments.js";
import { Windows } from "./windows.js";

export interface StateOptions<K, S> extends StepOptions {
  /** `[key, state]` pairs to start from. A checkpoint's state wins over them. */
  readonly initialState?: RDD<Pair<K, S>> | undefined;
}

export interface MapWithStateOptions<K, S> extends StateOptions<K, S> {
  /** A key that has no record for longer than this gets one last call, and loses its state. */
  readonly timeout?: Duration | undefined;
}

export interface MapWithStateDStream<K, S, Mapped> extends DStream<Mapped> {
  /** Every `[key, state]` after each batch. Unlike the step itself, reading it costs all that is stored. */
  stateSnapshots(): DStream<[K, S]>;
}

type PartOf<Record, Index extends 0 | 1> = (Record & Pair<unknown, unknown>)[Index];
type Rest<K, Options> = [options?: Options] | [partitions: Partitions<NoInfer<K>> | undefined, options?: Options];

/** The steps that remember something for each key. Without a checkpoint, they remember until the process ends. */
export abstract class Stateful<out T> extends Windows<T> {
  /**
   * Gives every `[key, state]` in each batch. `update` is called for each key that has new values or a state, and returns
   * the next state, or `undefined` for none. A batch costs all that is stored; `mapWithState` costs only what it touches.
   *
   *     counts.updateStateByKey((values, total = 0) => values.reduce((a, b) => a + b, total))
   */
  updateStateByKey<K, V, S = V>(
    this: PairStream<K, V>,
    update: (values: V[], previous: S | undefined) => Merged<S> | undefined,
    ...rest: Rest<K, StateOptions<K, S>>
  ): DStream<[K, S]>;
  /** With the state's type alone given, as in `updateStateByKey<number>(…)`. */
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
   * Calls `fn` for each record, in order, with its key's state. What it returns, unless `undefined`, is the new stream.
   * `value` is `undefined` when the key is timing out. The state must fit in the workers' memory.
   *
   *     pairs.mapWithState((word, count = 0, state: State<number>) => {
   *       state.update((state.getOption() ?? 0) + count);
   *       return [word, state.get()];
   *     })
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
   * Windows on each record's own timestamp: tumbling with `size`, sliding with `size` and `slide`, sessions with `gap`.
   *
   *     hits.keyBy((hit) => hit.user).eventTimeWindows({ time: (hit) => hit.at, gap: "30m", delay: "1m" }).count()
   */
  eventTimeWindows<K, V>(this: PairStream<K, V>, options: EventTimeOptions<K, V>): EventTimeWindows<K, V>;
  eventTimeWindows<K, V>(
    this: PairStream<K, V>,
    partitions: Partitions<NoInfer<K>>,
    options: EventTimeOptions<K, V>,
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
