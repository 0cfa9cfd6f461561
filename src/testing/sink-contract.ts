import assert from "node:assert/strict";
import type { RDD } from "../api/rdd/rdd.js";
import type { Sink } from "../streaming/sink.js";
import { indexes } from "../support/arrays.js";
import { FinalError } from "../support/errors.js";
import { checkOptions } from "../support/options.js";
import { assertSameRecords, type Hints } from "./assert-records.js";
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
  /** A text whose record the sink cannot write, and reports with `deadLetter`. With it, dead letters are tested too. */
  readonly badText?: string | undefined;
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

/** More records than one of the chunks that a partition's writer is given. */
const LARGE_BATCH_RECORDS = 5000;

const HINTS: Hints = {
  missing: "Write every chunk of every partition, and resolve only once the batch is visible.",
  repeated: "A repeat has the same timeMs, and must replace the earlier attempt or be skipped.",
  unknown: "A batch that has failed must not be visible.",
  reordered: "The fixture's visible must list the records by batch, and then by partition.",
};

const RULES: Record<string, Rule> = {
  async "it holds each batch, and accepts an empty one"({ restart, dataOf, assertVisible }) {
    const sink = await restart();
    for (const [index, texts] of [["a", "b"], [], ["a"]].entries()) {
      await sink.write(dataOf(texts), { timeMs: 1000 + index, isRepeat: false });
    }
    await assertVisible(["a", "b", "a"]);
  },

  async "it holds all of a large batch"({ restart, dataOf, assertVisible }) {
    const texts = indexes(LARGE_BATCH_RECORDS).map((n) => `record ${LARGE_BATCH_RECORDS + n}`);
    await (await restart()).write(dataOf(texts), FIRST);
    await assertVisible(texts);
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

const repeatsDeadLetters =
  (badText: string): Rule =>
  async ({ restart, dataOf, assertVisible }) => {
    for (const batch of [FIRST, REPEAT]) {
      const sink = await restart();
      let count = 0;
      // Outside a stream, the engine reports dead letters as skipped records.
      const subscription = sharedContext().events$.subscribe((event) => {
        if (event.kind === "recordsSkipped") count += event.count;
      });
      try {
        await sink.write(dataOf(["a", badText, "b"]), batch);
      } finally {
        subscription.unsubscribe();
      }
      const rule = batch.isRepeat
        ? "Only the last attempt's dead letters are kept, so a repeat must report them again, even if it writes nothing."
        : "Call task.deadLetter once for a record that cannot be written.";
      assert.equal(count, 1, `The sink reported ${count} dead letters for one bad record. ${rule}`);
      await assertVisible(["a", "b"]);
    }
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
  checkOptions("sinkContract", options, ["namesBatchesByTime", "badText"]);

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
        assertVisible: async (expected) => assertSameRecords([...(await fixture.visible())], expected, HINTS),
      });
    } finally {
      await running?.close?.();
    }
  }

  const { namesBatchesByTime, badText } = options;
  const rules = { ...RULES };
  if (namesBatchesByTime) rules["another run's batch time is taken, and is not overwritten"] = keepsOtherRuns;
  if (badText !== undefined) rules["a bad record is a dead letter, also in a repeat"] = repeatsDeadLetters(badText);
  return Object.entries(rules).map(([name, rule]) => ({ name, run: () => apply(rule) }));
}
