import { existsSync, mkdirSync, readdirSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach } from "@jest/globals";
import { StreamingContext } from "millrace";
import { filter, firstValueFrom } from "rxjs";
import { AFTER_STEP } from "../../src/api/stream/options.js";
import { VirtualClock } from "../../src/testing/virtual-clock.js";
import { sharedContext } from "../engine/harness.js";
import { outputLines } from "../support/files.js";

export const sc = sharedContext();

/** Records in an order that does not depend on partitioning. */
export const sorted = (records) => records.toSorted((a, b) => (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1));

export const nextEvent = (ssc, kind, isWanted = () => true) =>
  firstValueFrom(ssc.events$.pipe(filter((event) => event.kind === kind && isWanted(event))));

/** A StreamingContext of 1 s batches on a clock that only `advance` moves. */
export function virtualStream(options = {}) {
  const { context = sc, startTime = 0, ...rest } = options;
  const clock = new VirtualClock(startTime);
  const ssc = new StreamingContext(context, { batchInterval: "1s", scheduler: clock, ...rest });
  const events = [];
  ssc.events$.subscribe((event) => events.push(event));
  async function advance(ms) {
    const endMs = clock.now() + ms;
    await ssc.lifecycle.settled();
    while (clock.stepTowards(endMs)) await ssc.lifecycle.settled();
  }
  const completed = () => events.filter(({ kind }) => kind === "batchCompleted");
  return { ssc, clock, events, advance, completed };
}

/** Gathers a stream's batches as `[time, sorted records]`. */
export function gather(stream) {
  const batches = [];
  stream.foreachRDD(async (rdd, time) => batches.push([time, sorted(await rdd.collect())]));
  return batches;
}

/** The sorted lines of each visible directory in a folder, by name. */
export function outputsIn(folder) {
  const names = existsSync(folder) ? readdirSync(folder).filter((name) => !name.startsWith(".")) : [];
  return Object.fromEntries(names.sort().map((name) => [name, outputLines(join(folder, name)).sort()]));
}

/** A source whose batch n, counting from 0, is `script[n]`. It resumes from a checkpoint as a log would. */
export function scriptedSource(context, script) {
  let next = 0;
  let end = Infinity;
  return {
    description: "script",
    commits: [],
    start({ recovered }) {
      next = (recovered.pending ?? recovered.committed.at(-1) ?? -1) + 1;
    },
    nextRange: () => (next < Math.min(script.length, end) ? next++ : undefined),
    read: (index) => context.parallelize(script[index], 3),
    commit(index) {
      this.commits.push(index);
    },
    stop() {
      end = next;
    },
  };
}

/** A virtual stream in a folder of its own, which has a `landing` directory and takes the dead letters. */
export function streamIn(root, options = {}) {
  const landing = join(root, "landing");
  mkdirSync(landing, { recursive: true });
  const stream = virtualStream({ deadLetters: join(root, "dead"), ...options });
  onTestEnd.push(() => stream.ssc.stop());
  return {
    ...stream,
    landing,
    /** Moves a finished file in. */
    deliver(name, content) {
      writeFileSync(join(root, "incoming"), content);
      renameSync(join(root, "incoming"), join(landing, name));
    },
    letters: () =>
      Object.values(outputsIn(options.deadLetters ?? join(root, "dead")))
        .flat()
        .map((line) => JSON.parse(line)),
  };
}

const onTestEnd = [];
afterEach(() => Promise.all(onTestEnd.splice(0).map((cleanup) => cleanup())));

/** All the records of gathered batches. */
export const recordsOf = (batches) => batches.flatMap(([, records]) => records);

export const PROTOCOL_STEPS = [
  "offsetsPlanned",
  "planned",
  "prepared",
  "written",
  "deadLettersWritten",
  "committed",
  "sourcesCommitted",
  "cleanedUp",
];

/** Options that make the stream fail the first time that it passes a step of the commit protocol. */
export const crashAfter = (wanted) => ({
  [AFTER_STEP](step) {
    if (step === wanted) throw new Error("crash");
  },
});
