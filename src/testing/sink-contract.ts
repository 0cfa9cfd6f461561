import assert from "node:assert/strict";
import type { RDD } from "../api/rdd/rdd.js";
import type { Sink } from "../streaming/sink.js";
import { FinalError } from "../support/errors.js";
import { checkOptions } from "../support/options.js";
import type { ContractTest } from "./contract-test.js";
import { sharedContext } from "./shared-context.js";

/** One fresh, empty destination, such as a new folder or table, and the means to look at it. */
export interface SinkFixture<Data> {
  /** Makes a new sink that writes to this destination. It is called again for each simulated restart. */
  create(): Sink<Data>;
  /** All that a reader of the destination can see, as the texts that were written, in order. */
  visible(): readonly string[] | Promise<readonly string[]>;
  /** Makes a record of a text. By default, the records are the texts. */
  recordOf?(text: string): unknown;
  /** What `write` is given for these texts. By default it is an RDD, on real workers. */
  dataOf?(texts: string[]): Data;
  /** Data that has these texts and then fails. By default it is an RDD whose last partition throws. */
  failingAfter?(texts: string[]): Data;
}

export interface SinkContractOptions {
  /** Whether the sink has `isTaken`, because it names its output after the batch time. The default is false. */
  readonly namesBatchesByTime?: boolean | undefined;
}

/** A destination, and what a rule does with it. */
interface Trial<Data> {
  /** Closes the running sink, and starts another as a new run of the same stream. */
  restart(): Promise<Sink<Data>>;
  dataOf(texts: string[]): Data;
  failingAfter(texts: string[]): Data;
  assertVisible(expected: string[]): Promise<void>;
}

type Rule = <Data>(trial: Trial<Data>) => Promise<void>;

const FIRST = { timeMs: 1000, isRepeat: false };
const REPEAT = { timeMs: 1000, isRepeat: true };

const RULES: Record<string, Rule> = {
  async "it holds each batch, and accepts an empty one"({ restart, dataOf, assertVisible }) {
    const sink = await restart();
    for (const [index, texts] of [["a", "b"], [], ["a"]].entries()) {
      await sink.write(dataOf(texts), { timeMs: 1000 + index, isRepeat: false });
    }
    await assertVisible(["a", "b", "a"]);
  },

  async "a repeated batch leaves one copy, also after a restart"({ restart, dataOf, assertVisible }) {
    const sink = await restart();
    await sink.write(dataOf(["a"]), FIRST);
    await sink.write(dataOf(["a"]), REPEAT);
    await (await restart()).write(dataOf(["a"]), REPEAT);
    await assertVisible(["a"]);
  },

  async "a batch that fails shows nothing, and its repeat shows all"({ restart, dataOf, failingAfter, assertVisible }) {
    const sink = await restart();
    await assert.rejects(async () => sink.write(failingAfter(["a"]), FIRST));
    await assertVisible([]);
    await (await restart()).write(dataOf(["a", "b"]), REPEAT);
    await assertVisible(["a", "b"]);
  },
};

const keepsOtherRuns: Rule = async ({ restart, dataOf, assertVisible }) => {
  await (await restart()).write(dataOf(["a"]), FIRST);
  const sink = await restart();
  assert.deepEqual([sink.isTaken?.(1000), sink.isTaken?.(2000)], [true, false]);
  await assert.rejects(async () => sink.write(dataOf(["b"]), FIRST));
  await assertVisible(["a"]);
};

export function failPartition(): never {
  throw new FinalError("The contract suite made this partition fail.");
}

/**
 * The tests that every exactly-once sink must pass: a repeated batch, a restart, and a batch that fails half-way.
 * `makeFixture` is called for each of them.
 *
 * @example
 * ```ts
 * import { test } from "node:test";
 * import type { Dataset } from "millrace/connectors";
 * import { sinkContract, type SinkFixture } from "millrace/testing";
 *
 * declare function makeFixture(): SinkFixture<Dataset<string>>;
 * for (const { name, run } of sinkContract(makeFixture)) test(name, run);
 * ```
 */
export function sinkContract<Data>(
  makeFixture: () => SinkFixture<Data> | Promise<SinkFixture<Data>>,
  options: SinkContractOptions = {},
): ContractTest[] {
  checkOptions("sinkContract", options, ["namesBatchesByTime"]);

  async function apply(rule: Rule): Promise<void> {
    const fixture = await makeFixture();
    const rddOf = (texts: string[], numPartitions?: number): RDD<unknown> =>
      sharedContext().parallelize(
        texts.map((text) => (fixture.recordOf ? fixture.recordOf(text) : text)),
        numPartitions,
      );
    const failing = (): RDD<unknown> => sharedContext().parallelize([0], 1).map(failPartition);
    let running: Sink<Data> | undefined;
    try {
      await rule<Data>({
        async restart() {
          await running?.close?.();
          running = fixture.create();
          await running.start?.({ streamId: "contract", warn: () => undefined });
          return running;
        },
        dataOf: (texts) => fixture.dataOf?.(texts) ?? (rddOf(texts) as Data),
        failingAfter: (texts) => fixture.failingAfter?.(texts) ?? (rddOf(texts, 1).union(failing()) as Data),
        assertVisible: async (expected) => assert.deepEqual([...(await fixture.visible())], expected),
      });
    } finally {
      await running?.close?.();
    }
  }

  const rules = options.namesBatchesByTime
    ? { ...RULES, "another run's batch time is taken, and is not overwritten": keepsOtherRuns }
    : RULES;
  return Object.entries(rules).map(([name, rule]) => ({ name, run: () => apply(rule) }));
}
