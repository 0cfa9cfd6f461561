import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { RDD } from "../api/rdd/rdd.js";
import { Scan } from "../connectors/scan.js";
import { originOf } from "../plan/origin.js";
import type { Source } from "../streaming/source.js";
import { indexes } from "../support/arrays.js";
import type { Json } from "../support/json.js";
import { checkOptions } from "../support/options.js";
import { seededRandom } from "../task/random.js";
import { assertSameRecords, type Hints } from "./assert-records.js";
import type { ContractTest } from "./contract-test.js";
import { sharedContext } from "./shared-context.js";
import { SourceHarness } from "./source-harness.js";

/** One fresh, empty input, such as a new folder or topic, and the means to feed it. */
export interface SourceFixture<Data> {
  /** Makes a new source over this input. It is called again for each simulated restart. */
  create(): Source<Data>;
  /** Adds one record for each of these texts to the input, and resolves once the source can see them. */
  send(texts: string[], source: Source<Data>): unknown;
  /** Turns a record back into the text that `send` was given. By default, records must be those texts. */
  textOf?(record: never): string;
  /** The records of what `read` returned. By default, a Scan or an RDD is run on real workers. */
  collect?(data: Data): readonly unknown[] | Promise<readonly unknown[]>;
}

export interface SourceContractOptions {
  /** Whether it resumes from a checkpoint. The default is true. */
  readonly resumes?: boolean | undefined;
  /** Whether records come out in the order sent. Pass false if `send` spreads them over partitions. */
  readonly keepsOrder?: boolean | undefined;
  /** Whether a range can end in the middle of what one `send` added. The default is true. */
  readonly splitsDeliveries?: boolean | undefined;
  /** Whether `send` still works once the source has stopped, as it does not for a socket. The default is true. */
  readonly sendsAfterStop?: boolean | undefined;
  /** What `bytesIn` counts for a record of 11 characters that was sent alone. The default is 12, with its line end. */
  readonly recordBytes?: number | undefined;
}

/** A started source, and what a rule does with it. */
interface Trial<Data> {
  readonly harness: SourceHarness<Data>;
  send(texts: string[]): Promise<void>;
  /** Sends the records so that a range can end after any of them. */
  sendSingly(texts: string[]): Promise<void>;
  assertRecords(actual: readonly string[], expected: readonly string[]): void;
  readonly options: SourceContractOptions;
}

type Rule = <Data>(trial: Trial<Data>) => void | Promise<void>;

const HINTS: Hints = {
  missing: "Each range must begin where the last one ended, also after a restart.",
  repeated: "After a restart, new ranges begin after recovered.pending, or else after the last of recovered.committed.",
  unknown: "If the records are not the texts that were sent, give the fixture a textOf.",
  reordered: "If the source spreads its records over partitions, pass { keepsOrder: false }.",
};

const numbered = (from: number, count: number): string[] => indexes(count).map((n) => `record ${1000 + from + n}`);

const RULES: Record<string, Rule> = {
  async "it has no range until records arrive, and then reads each once"({ harness, send, assertRecords }) {
    assert.equal(await harness.plan(), undefined, "With no input, nextRange must return undefined.");
    await send(numbered(0, 3));
    assertRecords((await harness.drain()).flat(), numbered(0, 3));
    await send(numbered(3, 2));
    await send(numbered(5, 2));
    assertRecords((await harness.drain()).flat(), numbered(3, 4));
  },

  async "a range has the same records again, whatever arrives meanwhile"({ harness, send, assertRecords }) {
    await send(numbered(0, 3));
    await harness.plan();
    const first = await harness.read();
    assertRecords(first, numbered(0, 3));
    await send(numbered(3, 3));
    assert.deepEqual(await harness.read(), first);
  },

  async "a second commit of a range changes nothing"({ harness, send, assertRecords }) {
    await send(numbered(0, 2));
    await harness.batch();
    await send(numbered(2, 2));
    await harness.source.commit?.(harness.committed[0]);
    assertRecords((await harness.drain()).flat(), numbered(2, 2));
  },

  async "it keeps to maxRecords"({ harness, sendSingly, assertRecords }) {
    for (const from of [0, 5]) await sendSingly(numbered(from, 5));
    const batches = await harness.drain({ maxRecords: 3 });
    assert.deepEqual(
      batches.filter((batch) => batch.length > 3),
      [],
    );
    assertRecords(batches.flat(), numbered(0, 10));
  },

  async "it keeps to maxBytes if it knows its sizes, and moves on however small that is"(trial) {
    const { harness, send, assertRecords, options } = trial;
    for (const from of indexes(6)) await send(numbered(from, 1));
    const maxBytes = 2.5 * (options.recordBytes ?? 12);
    const range = await harness.plan({ maxBytes });
    const bytes = harness.source.bytesIn?.(range!) ?? 0;
    assert.ok(bytes <= maxBytes, `A range has ${bytes} bytes, and maxBytes was ${maxBytes}.`);
    assertRecords((await harness.drain({ maxBytes: 1 })).flat(), numbered(0, 6));
  },

  async "a marked backlog is reported as read once it is, whatever arrives meanwhile"(trial) {
    const { harness, sendSingly, assertRecords, options } = trial;
    const { source } = harness;
    if (source.markBacklog) assert.equal(source.markBacklog()(), true, "An empty backlog has been read.");
    await sendSingly(numbered(0, 3));
    const seen = await harness.batch({ maxRecords: 1 });
    if (source.backlog) assert.ok(Object.values(source.backlog()).some(Boolean), "Two records are in no range yet.");
    const isRead = source.markBacklog?.();
    await sendSingly(numbered(3, 3));
    for (const isLastMarked of [false, true]) {
      seen.push(...(await harness.batch({ maxRecords: 1 })));
      // Where partitions take turns, a newer record may come before the last marked one.
      if (isRead && (!isLastMarked || options.keepsOrder !== false)) assert.equal(isRead(), isLastMarked);
    }
    assertRecords([...seen, ...(await harness.drain()).flat()], numbered(0, 6));
    if (isRead) assert.equal(isRead(), true);
  },

  async "after a stop it reads all that it received, and then has no range"({ harness, send, assertRecords, options }) {
    await send(numbered(0, 4));
    await send(numbered(4, 4));
    assertRecords(await harness.stop({ maxRecords: 3 }), numbered(0, 8));
    await harness.source.stop?.();
    assert.equal(await harness.plan(), undefined);
    assert.deepEqual(Object.values(harness.source.backlog?.() ?? {}).filter(Boolean), []);
    if (!harness.source.stop || options.sendsAfterStop === false) return;
    await send(numbered(8, 2));
    assert.equal(
      await harness.plan(),
      undefined,
      "Input that arrives after stop must get no range, or a stop never ends.",
    );
  },

  async "a stop may come during nextRange"({ harness, send, assertRecords }) {
    await send(numbered(0, 4));
    await Promise.all([harness.plan({ maxRecords: 2 }), harness.source.stop?.()]);
    assertRecords((await harness.drain()).flat(), numbered(0, 4));
  },
};

const CRASH_POINTS = ["planned", "read", "committed in the log", "committed", "compacted"] as const;
type CrashPoint = (typeof CRASH_POINTS)[number];

/** Runs a batch as far as `point`, restarts, and returns the records that were committed. */
async function crashAt<Data>(harness: SourceHarness<Data>, point: CrashPoint, maxRecords: number): Promise<string[]> {
  const reaches = (step: CrashPoint): boolean => CRASH_POINTS.indexOf(point) >= CRASH_POINTS.indexOf(step);
  await harness.plan({ maxRecords });
  const records = reaches("read") ? await harness.read() : [];
  if (reaches("committed")) await harness.commit();
  else if (reaches("committed in the log")) harness.markCommitted();
  if (reaches("compacted")) harness.compact();
  await harness.restart();
  if (point === "read") assert.deepEqual(await harness.read(), records);
  return reaches("committed in the log") ? records : [];
}

const crashRule =
  (point: CrashPoint): Rule =>
  async ({ harness, send, assertRecords }) => {
    await send(numbered(0, 2));
    const seen = await harness.batch();
    await send(numbered(2, 4));
    seen.push(...(await crashAt(harness, point, 3)));
    await send(numbered(6, 2));
    assertRecords([...seen, ...(await harness.stop())], numbered(0, 8));
  };

const randomCrashesRule =
  (seed: number): Rule =>
  async ({ harness, send, assertRecords }) => {
    const random = seededRandom(seed, 0);
    const pick = <Choice>(choices: readonly Choice[]): Choice => choices[Math.floor(random() * choices.length)];
    const seen: string[] = [];
    let sent = 0;
    for (let crashes = pick([2, 3, 4, 5, 6]); crashes > 0; crashes--) {
      const [count, point, maxRecords] = [pick(indexes(5)), pick(CRASH_POINTS), pick([1, 3, Infinity])];
      if (count > 0) {
        // A receiver promises nothing for input that no call of nextRange has seen, so the pending range goes first.
        seen.push(...(await harness.batch({ maxRecords })));
        await send(numbered(sent, count));
      }
      sent += count;
      seen.push(...(await crashAt(harness, point, maxRecords)));
    }
    assertRecords([...seen, ...(await harness.stop())], numbered(0, sent));
  };

const keepsIdentity: Rule = async ({ harness }) => {
  const checkpoint = harness.directory;
  const identity = (): string => harness.source.checkpointIdentity?.(checkpoint) ?? harness.source.description;
  const before = identity();
  await harness.restart();
  assert.equal(identity(), before);
};

const limitsFirstBatch: Rule = ({ harness: { source } }) => {
  const isLimited = source.initialRate !== undefined || source.bytesIn !== undefined;
  assert.ok(isLimited, "With neither initialRate nor bytesIn, the first batch after a start takes the whole backlog.");
};

const rereadsHistory: Rule = async ({ harness, send, assertRecords }) => {
  if (!harness.source.reread) return;
  const history: { readonly range: Json; readonly records: string[] }[] = [];
  for (const from of [0, 4]) {
    await send(numbered(from, 4));
    for (let range; (range = await harness.plan({ maxRecords: 3 })) !== undefined;) {
      history.push({ range, records: await harness.batch() });
    }
    harness.compact();
    await harness.restart();
  }
  const redo = async (): Promise<void> => {
    for (const { range, records } of history) assert.deepEqual(await harness.reread(range), { records, missing: [] });
  };
  await redo();
  await harness.source.release?.(history.shift()!.range);
  await harness.restart();
  await redo();
  await send(numbered(8, 2));
  assertRecords(await harness.stop(), numbered(8, 2));
};

const RANDOM_RUNS = 12;

async function collect(data: unknown): Promise<unknown[]> {
  const rdd = data instanceof Scan ? sharedContext().rddOfScan(originOf("read"), data) : (data as RDD<unknown>);
  return rdd.collect();
}

/**
 * The tests that every source must pass: limits, replay, stopping, and a crash at each point of the commit protocol.
 * `makeFixture` is called for each of them.
 *
 * @example
 * ```ts
 * import { test } from "node:test";
 * import type { Scan } from "millrace/connectors";
 * import { sourceContract, type SourceFixture } from "millrace/testing";
 *
 * declare function makeFixture(): SourceFixture<Scan<string>>;
 * for (const { name, run } of sourceContract(makeFixture)) test(name, run);
 * ```
 */
export function sourceContract<Data>(
  makeFixture: () => SourceFixture<Data> | Promise<SourceFixture<Data>>,
  options: SourceContractOptions = {},
): ContractTest[] {
  checkOptions("sourceContract", options, [
    "resumes",
    "keepsOrder",
    "splitsDeliveries",
    "sendsAfterStop",
    "recordBytes",
  ]);
  const { resumes = true, keepsOrder = true, splitsDeliveries = true } = options;

  async function apply(rule: Rule, hasCheckpoint: boolean, keepsHistory = false): Promise<void> {
    const fixture = await makeFixture();
    const root = mkdtempSync(join(tmpdir(), "millrace-contract-"));
    const harness = new SourceHarness<Data>({
      create: () => fixture.create(),
      records: async (data) =>
        (await (fixture.collect ? fixture.collect(data) : collect(data))).map((record) =>
          fixture.textOf ? fixture.textOf(record as never) : (record as string),
        ),
      newDirectory: hasCheckpoint ? () => mkdtempSync(join(root, "source-")) : undefined,
      context: { keepsHistory },
    });
    const send = async (texts: string[]): Promise<void> => void (await fixture.send(texts, harness.source));
    async function sendSingly(texts: string[]): Promise<void> {
      for (const delivery of splitsDeliveries ? [texts] : texts.map((text) => [text])) await send(delivery);
    }
    const assertRecords: Trial<Data>["assertRecords"] = (actual, expected) =>
      assertSameRecords(keepsOrder ? actual : actual.toSorted(), expected, HINTS);
    try {
      await rule({ harness: await harness.start(), send, sendSingly, assertRecords, options });
    } finally {
      await harness.close();
      rmSync(root, { recursive: true, force: true });
    }
  }

  const rulesWith = (hasCheckpoint: boolean): ContractTest[] =>
    Object.entries(RULES).map(([name, rule]) => ({
      name: `${name} (${hasCheckpoint ? "with a" : "no"} checkpoint)`,
      run: () => apply(rule, hasCheckpoint),
    }));
  if (!resumes) return rulesWith(false);
  return [
    ...rulesWith(false),
    ...rulesWith(true),
    { name: "its identity is the same after a restart", run: () => apply(keepsIdentity, true) },
    { name: "backpressure can limit its first batch", run: () => apply(limitsFirstBatch, true) },
    {
      name: "if it has reread, a committed range has the same records again until it is released",
      run: () => apply(rereadsHistory, true, true),
    },
    ...CRASH_POINTS.map((point) => ({
      name: `it resumes after a crash with a range ${point}`,
      run: () => apply(crashRule(point), true),
    })),
    {
      name: "it resumes after random runs of crashes",
      async run() {
        for (const seed of indexes(RANDOM_RUNS)) await apply(randomCrashesRule(seed), true);
      },
    },
  ];
}
