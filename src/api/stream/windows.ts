import { operatorNode, recordNode } from "../../builders/narrow.js";
import { byKeyNode, combinedNode, partitioned, type Partitions } from "../../builders/shuffles.js";
import type { PlanNode } from "../../plan/node.js";
import { originOf, type Origin } from "../../plan/origin.js";
import type { Partitioning } from "../../plan/partitioning.js";
import { keepingFiles } from "../../sql/stream/file-feeds.js";
import type { StreamNode } from "../../streaming/graph.js";
import { deltasNode } from "../../streaming/state/deltas.js";
import { SlidingTotals } from "../../streaming/steps/sliding-totals.js";
import { windowStream, type WindowKind } from "../../streaming/steps/window.js";
import { checkFunction } from "../../support/options.js";
import type { Duration } from "../../support/units.js";
import { minus, one, plus, withOne } from "../../task/functions.js";
import { reduce } from "../../task/operators/actions.js";
import { group } from "../../task/operators/join.js";
import type { Merged } from "../rdd/types.js";
import { countNode, totalNode } from "./base.js";
import type { DStream } from "./dstream.js";
import { PairSteps, type PairStream } from "./pairs.js";
import {
  filterPosition,
  isInverse,
  streamPartitioning,
  takeOptions,
  windowSettings,
  type StepOptions,
} from "./step-arguments.js";

type Merge = (a: unknown, b: unknown) => unknown;

/**
 * The arguments of a window. The length and the slide must be multiples of the stream's `slideDuration`, which is also
 * the default slide.
 */
type Window =
  [length: Duration, options?: StepOptions] | [length: Duration, slide: Duration | undefined, options?: StepOptions];
/** The arguments of a window by key, which may also have a number of partitions or a partitioner. */
type KeyedWindow<K> =
  | Window
  | [
      length: Duration,
      slide: Duration | undefined,
      partitions: Partitions<NoInfer<K>> | undefined,
      options?: StepOptions,
    ];

/** The arguments of a window by key, with a filter on the pairs that it emits. */
type FilteredWindow<K, V> = [
  length: Duration,
  slide: Duration | undefined,
  partitions: Partitions<NoInfer<K>> | undefined,
  filter: ((pair: [NoInfer<K>, NoInfer<V>]) => unknown) | undefined,
  options?: StepOptions,
];

function reducedByKeyWindow(
  origin: Origin,
  partitioning: Partitioning,
  add: Merge,
  subtract: Merge | undefined,
): WindowKind {
  const combined = (plan: PlanNode): PlanNode =>
    combinedNode(origin, plan, { mergeValue: add, mergeCombined: add }, partitioning);
  const kind = { shape: "panes reduced by key", paneOf: combined };
  if (!subtract) return { ...kind, emit: (batch, panes) => combined(deltasNode(origin, batch, panes, partitioning)) };
  const sliding = new SlidingTotals(origin, { add, subtract }, partitioning);
  return { ...kind, emit: (...args) => sliding.emit(...args), close: () => sliding.close() };
}

/** Removes the inverse function, if there is one, from the front of a window's arguments, and returns it. */
function takeInverse(rest: unknown[]): Merge | undefined {
  return isInverse(rest[0]) ? ((rest.shift() as Merge | null) ?? undefined) : undefined;
}

/** Windows on arrival time. Each batch is computed once, and kept in the state store as a pane. */
export abstract class Windows<out T> extends PairSteps<T> {
  /**
   * Emits the records of a sliding window on arrival time. A window of length L at time t holds the batches after t -
   * L, up to t, and is emitted when t is a multiple of the slide. Every record in the window is kept as state.
   *
   * @example
   * ```ts
   * import { testStream } from "millrace/testing";
   *
   * const run = testStream([[1], [2], [4]], (numbers) => numbers.window("2s"));
   * await run.advance("3s");
   * run.batches; // => [[1], [1, 2], [2, 4]]
   * ```
   */
  window(...window: Window): DStream<T> {
    return this.windowed(
      "window",
      window,
      (origin) => ({
        shape: "panes of records",
        paneOf: (plan) => plan,
        emit: (batch, panes) => deltasNode(origin, batch, panes),
      }),
      keepingFiles,
    );
  }

  /**
   * Emits the number of records in each window. Only counts are kept as state.
   *
   * @example
   * ```ts
   * import { testStream } from "millrace/testing";
   *
   * const run = testStream([["a"], ["b", "c"], ["d"], []], (hits) => hits.countByWindow("2s", "2s"));
   * await run.advance("4s");
   * run.batches; // => [[3], [1]]
   * ```
   */
  countByWindow(...window: Window): DStream<number> {
    return this.windowed("countByWindow", window, (origin) => ({
      shape: "panes of counts",
      paneOf: (plan) => operatorNode(origin, reduce, [recordNode(origin, plan, "map", one)], { args: plus }),
      emit: (batch, panes) => countNode(origin, batch, deltasNode(origin, batch, panes)),
    }));
  }

  /**
   * Merges each window into one record with `fn`. An empty window emits nothing. Only each batch's partial results are
   * kept as state, so `inverse` is accepted, as in Spark, but not used.
   */
  reduceByWindow(fn: (a: T, b: T) => T, ...window: Window): DStream<T>;
  reduceByWindow(fn: (a: T, b: T) => T, inverse: (a: T, b: T) => T, ...window: Window): DStream<T>;
  reduceByWindow(fn: (a: T, b: T) => T, ...rest: unknown[]): DStream<T> {
    checkFunction("reduceByWindow", fn);
    takeInverse(rest);
    return this.windowed("reduceByWindow", rest, (origin) => ({
      shape: "reduced panes",
      paneOf: (plan) => operatorNode(origin, reduce, [plan], { args: fn as Merge }),
      emit: (batch, panes) => totalNode(origin, deltasNode(origin, batch, panes), fn as Merge),
    }));
  }

  /**
   * Emits `[record, count]` for each distinct record of each window. It shuffles, and updates the counts incrementally,
   * so the cost does not grow with the window's length.
   */
  countByValueAndWindow(...window: KeyedWindow<T>): DStream<[T, number]> {
    return this.windowed("countByValueAndWindow", window, (origin, partitioning) => {
      const kind = reducedByKeyWindow(origin, partitioning, plus, minus);
      return { ...kind, paneOf: (plan) => kind.paneOf(recordNode(origin, plan, "map", withOne)) };
    });
  }

  /** Collects the values of each key in each window. Every value is shuffled, and kept as state. */
  groupByKeyAndWindow<K, V>(this: PairStream<K, V>, ...window: KeyedWindow<K>): DStream<[K, V[]]> {
    return this.windowed("groupByKeyAndWindow", window, (origin, partitioning) => ({
      shape: "panes of pairs",
      paneOf: (plan) => partitioned(origin, plan, partitioning),
      emit: (batch, panes) =>
        byKeyNode(origin, group, [deltasNode(origin, batch, panes, partitioning)], { partitioning }),
    }));
  }

  /**
   * Merges the values of each key in each window. Each batch is shuffled and reduced once, and kept as a pane; each
   * window then merges its panes.
   *
   * @example
   * ```ts
   * import { testStream } from "millrace/testing";
   *
   * const run = testStream([["a"], ["a", "a"], []], (words) =>
   *   words.map((word) => [word, 1]).reduceByKeyAndWindow((a, b) => a + b, "2s"),
   * );
   * await run.advance("3s");
   * run.batches; // => [[["a", 1]], [["a", 3]], [["a", 2]]]
   * ```
   */
  reduceByKeyAndWindow<K, V>(
    this: PairStream<K, V>,
    fn: (a: V, b: V) => Merged<V>,
    ...window: KeyedWindow<K>
  ): DStream<[K, V]>;
  /**
   * Computes each window from the previous one: `inverse` subtracts the panes that leave, so the cost does not grow
   * with the window's length. A key is dropped when its last record leaves the window.
   *
   * @example
   * ```ts
   * const pairs = ssc.textFileStream("landing").map((line) => [line, 1]);
   * const lastHour = pairs.reduceByKeyAndWindow((a, b) => a + b, (a, b) => a - b, "1h", "10s");
   * ```
   */
  reduceByKeyAndWindow<K, V>(
    this: PairStream<K, V>,
    fn: (a: V, b: V) => Merged<V>,
    inverse: (total: V, leaving: V) => Merged<V>,
    ...window: KeyedWindow<K>
  ): DStream<[K, V]>;
  /** Emits only the pairs that pass `filter`. */
  reduceByKeyAndWindow<K, V>(
    this: PairStream<K, V>,
    fn: (a: V, b: V) => Merged<V>,
    ...window: FilteredWindow<K, V>
  ): DStream<[K, V]>;
  /** Emits only the pairs that pass `filter`. A total that is filtered out still counts towards later windows. */
  reduceByKeyAndWindow<K, V>(
    this: PairStream<K, V>,
    fn: (a: V, b: V) => Merged<V>,
    inverse: (total: V, leaving: V) => Merged<V>,
    ...window: FilteredWindow<K, V>
  ): DStream<[K, V]>;
  reduceByKeyAndWindow(fn: Merge, ...rest: unknown[]): DStream<unknown> {
    checkFunction("reduceByKeyAndWindow", fn);
    const inverse = takeInverse(rest);
    const position = filterPosition(rest);
    const [filter] = position < 0 ? [] : rest.splice(position, 1);
    return this.windowed("reduceByKeyAndWindow", rest, (origin, partitioning) => {
      const kind = reducedByKeyWindow(origin, partitioning, fn, inverse);
      if (!filter) return kind;
      return { ...kind, emit: async (...args) => recordNode(origin, await kind.emit(...args), "filter", filter) };
    });
  }

  /** @internal */
  windowed<U>(
    name: string,
    rest: readonly unknown[],
    kindOf: (origin: Origin, partitioning: Partitioning) => WindowKind,
    wrap = (window: StreamNode): StreamNode => window,
  ): DStream<U> {
    const origin = originOf(name);
    const [[length, slide, partitions], options] = takeOptions(name, rest);
    const settings = windowSettings(origin, this.node.slideMs, length, slide, options);
    const kind = kindOf(origin, streamPartitioning(origin, partitions, this.defaultPartitions));
    return this.context.streamOf(wrap(windowStream(origin, this.node, settings, kind)));
  }
}
