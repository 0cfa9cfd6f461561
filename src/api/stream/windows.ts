import { operatorNode, recordNode } from "../../builders/narrow.js";
import { byKeyNode, combinedNode, partitioned, type Partitions } from "../../builders/shuffles.js";
import type { PlanNode } from "../../plan/node.js";
import { originOf, type Origin } from "../../plan/origin.js";
import type { Partitioning } from "../../plan/partitioning.js";
import { deltasNode } from "../../streaming/state/deltas.js";
import { SlidingTotals, windowStream, type WindowKind } from "../../streaming/steps/window.js";
import { checkFunction } from "../../support/options.js";
import type { Duration } from "../../support/units.js";
import { minus, one, plus, withOne } from "../../task/functions.js";
import { reduce } from "../../task/operators/actions.js";
import { group } from "../../task/operators/join.js";
import type { Merged } from "../rdd/types.js";
import { totalNode } from "./base.js";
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

/** The slide is one batch by default. */
type Window =
  [length: Duration, options?: StepOptions] | [length: Duration, slide: Duration | undefined, options?: StepOptions];
type KeyedWindow<K> =
  | Window
  | [
      length: Duration,
      slide: Duration | undefined,
      partitions: Partitions<NoInfer<K>> | undefined,
      options?: StepOptions,
    ];

type FilteredWindow<K, V> = [
  length: Duration,
  slide: Duration | undefined,
  partitions: Partitions<NoInfer<K>> | undefined,
  filter: ((pair: [NoInfer<K>, NoInfer<V>]) => unknown) | undefined,
  options?: StepOptions,
];

function totals(
  origin: Origin,
  shape: string,
  valuesOf: (plan: PlanNode) => PlanNode,
  fn: Merge,
  zero?: number,
): WindowKind {
  return {
    shape,
    paneOf: (plan) => operatorNode(origin, reduce, [valuesOf(plan)], { args: fn }),
    emit: (batch, panes) => totalNode(origin, deltasNode(origin, batch, panes), fn, zero),
  };
}

function totalsByKey(origin: Origin, partitioning: Partitioning, add: Merge, subtract: Merge | undefined): WindowKind {
  const combined = (plan: PlanNode): PlanNode =>
    combinedNode(origin, plan, { mergeValue: add, mergeCombined: add }, partitioning);
  const kind = { shape: "panes reduced by key", paneOf: combined };
  if (!subtract) return { ...kind, emit: (batch, panes) => combined(deltasNode(origin, batch, panes, partitioning)) };
  const sliding = new SlidingTotals(origin, { add, subtract }, partitioning);
  return { ...kind, emit: (...args) => sliding.emit(...args), close: () => sliding.close() };
}

/** Takes the inverse, if there is one, off the front of a window's arguments. */
function takeInverse(rest: unknown[]): Merge | undefined {
  return isInverse(rest[0]) ? ((rest.shift() as Merge | null) ?? undefined) : undefined;
}

/**
 * Windows on the time that records arrive. A window of length L at time t holds the batches after t - L, up to t, and is
 * due when t is a multiple of the slide. Both must be multiples of the stream's own interval. Each batch is computed
 * once, and kept as a pane.
 */
export abstract class Windows<out T> extends PairSteps<T> {
  window(...window: Window): DStream<T> {
    return this.windowed("window", window, (origin) => ({
      shape: "panes of records",
      paneOf: (plan) => plan,
      emit: (batch, panes) => deltasNode(origin, batch, panes),
    }));
  }

  /** One number for each window. */
  countByWindow(...window: Window): DStream<number> {
    return this.windowed("countByWindow", window, (origin) =>
      totals(origin, "panes of counts", (plan) => recordNode(origin, plan, "map", one), plus, 0),
    );
  }

  /** One record for each window that has any. A pane is a value or two, so an inverse is allowed but saves nothing. */
  reduceByWindow(fn: (a: T, b: T) => T, ...window: Window): DStream<T>;
  reduceByWindow(fn: (a: T, b: T) => T, inverse: (a: T, b: T) => T, ...window: Window): DStream<T>;
  reduceByWindow(fn: (a: T, b: T) => T, ...rest: unknown[]): DStream<T> {
    checkFunction("reduceByWindow", fn);
    takeInverse(rest);
    return this.windowed("reduceByWindow", rest, (origin) =>
      totals(origin, "reduced panes", (plan) => plan, fn as Merge),
    );
  }

  countByValueAndWindow(...window: KeyedWindow<T>): DStream<[T, number]> {
    return this.windowed("countByValueAndWindow", window, (origin, partitioning) => {
      const kind = totalsByKey(origin, partitioning, plus, minus);
      return { ...kind, paneOf: (plan) => kind.paneOf(recordNode(origin, plan, "map", withOne)) };
    });
  }

  groupByKeyAndWindow<K, V>(this: PairStream<K, V>, ...window: KeyedWindow<K>): DStream<[K, V[]]> {
    return this.windowed("groupByKeyAndWindow", window, (origin, partitioning) => ({
      shape: "panes of pairs",
      paneOf: (plan) => partitioned(origin, plan, partitioning),
      emit: (batch, panes) =>
        byKeyNode(origin, group, [deltasNode(origin, batch, panes, partitioning)], { partitioning }),
    }));
  }

  /** Each window merges its panes, which were reduced when they arrived. */
  reduceByKeyAndWindow<K, V>(
    this: PairStream<K, V>,
    fn: (a: V, b: V) => Merged<V>,
    ...window: KeyedWindow<K>
  ): DStream<[K, V]>;
  /**
   * Each window is made from the last, with `inverse` taking out the panes that leave, so its cost does not grow with its
   * length. A key goes when its last record does.
   */
  reduceByKeyAndWindow<K, V>(
    this: PairStream<K, V>,
    fn: (a: V, b: V) => Merged<V>,
    inverse: (total: V, leaving: V) => Merged<V>,
    ...window: KeyedWindow<K>
  ): DStream<[K, V]>;
  /** Each window has only the pairs that pass `filter`. */
  reduceByKeyAndWindow<K, V>(
    this: PairStream<K, V>,
    fn: (a: V, b: V) => Merged<V>,
    ...window: FilteredWindow<K, V>
  ): DStream<[K, V]>;
  /** Each window has only the pairs that pass `filter`. A total that is left out still counts towards later windows. */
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
      const kind = totalsByKey(origin, partitioning, fn, inverse);
      if (!filter) return kind;
      return { ...kind, emit: async (...args) => recordNode(origin, await kind.emit(...args), "filter", filter) };
    });
  }

  /** @internal */
  windowed<U>(
    name: string,
    rest: readonly unknown[],
    kindOf: (origin: Origin, partitioning: Partitioning) => WindowKind,
  ): DStream<U> {
    const origin = originOf(name);
    const [[length, slide, partitions], options] = takeOptions(name, rest);
    const settings = windowSettings(origin, this.node.slideMs, length, slide, options);
    const kind = kindOf(origin, streamPartitioning(origin, partitions, this.defaultPartitions));
    return this.context.streamOf(windowStream(origin, this.node, settings, kind));
  }
}
