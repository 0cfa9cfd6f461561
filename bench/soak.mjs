// Runs many short batches of a windowed, stateful job, and fails if anything that it holds or costs has grown.
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Command } from "commander";
import { Context, StreamingContext } from "millrace";
import { VirtualClock } from "../dist/src/testing/virtual-clock.js";
import { percentile, wholeNumber } from "./support/figures.mjs";

const INTERVAL_MS = 20;
const WARM_UP_BATCHES = 1000;
const BATCHES_PER_SAMPLE = 23;
const BATCHES_PER_FILE = 10;
const LINES_PER_DELIVERY = 20;
const MIB = 2 ** 20;

/** Each measure is flat if the last tenth is at most `factor` times the first, plus `slack`. */
const LIMITS = {
  "driver heap after GC, MiB": { factor: 1, slack: 2 },
  "resident size, MiB": { factor: 1.15, slack: 0 },
  "open handles": { factor: 1, slack: 2 },
  "file descriptors": { factor: 1, slack: 2 },
  "median batch, ms": { factor: 1.5, slack: 0 },
  "processor time a batch, ms": { factor: 1.3, slack: 0 },
  "checkpoint, KiB": { factor: 1.25, slack: 64 },
  "checkpoint files": { factor: 1.25, slack: 2 },
  "temporary and hidden files": { factor: 1, slack: 2 },
};

const options = new Command("npm run soak --")
  .option("--batches <N>", "how many batches to measure", wholeNumber(1000), 50_000)
  .option("--paced", "wait for each tick of the real clock; by default the batches run back to back")
  .option("--history", "keep 10 s of history, so that it is full when the measuring begins")
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : 2))
  .parse()
  .opts();

const root = mkdtempSync(join(tmpdir(), "millrace-soak-"));
process.on("exit", () => rmSync(root, { recursive: true, force: true }));
const [landing, checkpoint, output, scratch] = ["landing", "checkpoint", "output", "tmp"].map((name) => {
  mkdirSync(join(root, name));
  return join(root, name);
});
process.env.TMPDIR = scratch;

const add = (a, b) => a + b;
const subtract = (a, b) => a - b;

/** Users come and go, so state that is never let go of would grow. */
function defineJob(ssc, onCounted) {
  const socket = ssc.socketServerStream({ port: 0 });
  const afterRead = options.history ? { archive: join(root, "archive") } : "delete";
  const hits = socket.union(ssc.textFileStream(landing, { afterRead })).tryMap(JSON.parse);
  const ones = hits.map(({ user }) => [user, 1]);
  ones
    .reduceByKeyAndWindow(add, subtract, "1s", "200ms", 1)
    .saveAsTextFiles(join(output, "top"), { retain: { count: 5 } });
  const tally = (user, one, state) => (one && state.update((state.getOption() ?? 0) + one), one);
  ones.mapWithState(tally, 1, { timeout: "2s" }).foreachRDD(async (rdd) => onCounted(await rdd.count()));
  hits
    .map(({ user, at }) => [user, at])
    .eventTimeWindows(1, { time: (at) => at, gap: 500, delay: 100 })
    .count()
    .foreachRDD(() => {});
  return socket;
}

let linesSent = 0;
function nextLines() {
  const lineOf = (id) => `${JSON.stringify({ user: `user${Math.floor(id / 50) + (id % 7)}`, at: id })}\n`;
  return Array.from({ length: LINES_PER_DELIVERY }, () => lineOf(linesSent++)).join("");
}

/** A folder of the history may be deleted while it is listed. */
function filesIn(folder) {
  try {
    return readdirSync(folder, { recursive: true })
      .map((name) => statSync(join(folder, name), { throwIfNoEntry: false }))
      .filter((stats) => stats?.isFile());
  } catch (error) {
    if (error.code !== "ENOENT" || !existsSync(folder)) throw error;
    return filesIn(folder);
  }
}

/** The peaks, batch times and processor time of a run of batches. */
class Period {
  peaks = {};
  batchesMs = [];
  startUsage = process.cpuUsage();

  sample() {
    const stored = filesIn(checkpoint);
    const hidden = [landing, output].flatMap((folder) => readdirSync(folder)).filter((name) => name.startsWith("."));
    const now = {
      "resident size, MiB": process.memoryUsage.rss() / MIB,
      "open handles": process.getActiveResourcesInfo().length,
      "file descriptors": existsSync("/dev/fd") ? readdirSync("/dev/fd").length : 0,
      "checkpoint, KiB": stored.reduce((sum, { size }) => sum + size, 0) / 1024,
      "checkpoint files": stored.length,
      "temporary and hidden files": filesIn(scratch).length + hidden.length,
    };
    for (const [name, value] of Object.entries(now)) this.peaks[name] = Math.max(this.peaks[name] ?? 0, value);
  }

  finish() {
    const { user, system } = process.cpuUsage(this.startUsage);
    globalThis.gc();
    return {
      ...this.peaks,
      "driver heap after GC, MiB": process.memoryUsage().heapUsed / MIB,
      "median batch, ms": percentile(this.batchesMs, 50),
      "99th percentile, ms": percentile(this.batchesMs, 99),
      "processor time a batch, ms": (user + system) / 1000 / this.batchesMs.length,
    };
  }
}

/** Gives the figures of each tenth, and the number of lines that the job counted. */
async function soak() {
  const clock = options.paced ? undefined : new VirtualClock(Date.now());
  const sc = new Context({ master: "local[2]" });
  const kept = { keepReceipts: "10s", keepHistory: options.history ? "10s" : undefined };
  const ssc = new StreamingContext(sc, { batchInterval: INTERVAL_MS, checkpoint, scheduler: clock, ...kept });
  const result = { tenths: [], linesCounted: 0, ticksMissed: 0 };
  const server = defineJob(ssc, (count) => (result.linesCounted += count));
  const batchesPerTenth = Math.ceil(options.batches / 10);
  let [batches, period, lastEnd, lastTimeMs] = [-WARM_UP_BATCHES, new Period(), 0, 0];
  await ssc.start();
  const sender = connect(server.address()).setNoDelay();
  await once(sender, "connect");

  ssc.events$.subscribe(({ kind, batchTime, totalDelay }) => {
    if (kind !== "batchCompleted" || result.tenths.length === 10) return;
    period.batchesMs.push(clock ? performance.now() - lastEnd : totalDelay);
    if (batches > 0) result.ticksMissed += (batchTime - lastTimeMs) / INTERVAL_MS - 1;
    if (++batches % BATCHES_PER_SAMPLE === 0) period.sample();
    if (batches >= 0 && batches % batchesPerTenth === 0) {
      period.sample();
      const figures = period.finish();
      if (batches > 0) result.tenths.push(figures);
      console.log(`${batches} batches; the driver's heap is ${figures["driver heap after GC, MiB"].toFixed(1)} MiB`);
      period = new Period();
    }
    if (result.tenths.length === 10) return void sender.end(() => ssc.stop());
    sender.write(nextLines());
    if (batches % BATCHES_PER_FILE === 0) {
      writeFileSync(join(root, "next"), nextLines());
      renameSync(join(root, "next"), join(landing, `${linesSent}.jsonl`));
    }
    [lastEnd, lastTimeMs] = [performance.now(), batchTime];
  });
  while (clock && result.tenths.length < 10) {
    await ssc.lifecycle.settled();
    clock.stepTowards(clock.now() + INTERVAL_MS);
  }
  await ssc.awaitTermination();
  await sc.stop();
  return result;
}

const startedAt = performance.now();
const { tenths, linesCounted, ticksMissed } = await soak();
const rows = Object.keys(tenths[0]).map((name) => {
  const [first, last, limit] = [tenths[0][name], tenths[9][name], LIMITS[name]];
  const verdict = limit && { flat: last <= first * limit.factor + limit.slack };
  return [name, { "first tenth": Number(first.toFixed(1)), "last tenth": Number(last.toFixed(1)), ...verdict }];
});
console.table(Object.fromEntries(rows));
console.log(
  `${linesCounted} of ${linesSent} lines counted, in ${((performance.now() - startedAt) / 1000).toFixed(0)} s.`,
);
if (options.paced) console.log(`${ticksMissed} ticks of ${INTERVAL_MS} ms were missed.`);
if (linesCounted !== linesSent || rows.some(([, { flat }]) => flat === false)) process.exitCode = 1;
