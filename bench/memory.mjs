// Jobs that are larger than memory. Each runs in a process of its own, which reports its peak resident size.
//
//     npm run bench:memory [-- NAME...]
import { spawnSync } from "node:child_process";
import { closeSync, mkdtempSync, openSync, rmSync, writeFileSync } from "node:fs";
import { availableParallelism, cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { deepStrictEqual } from "node:assert";
import { Context } from "millrace";

const SETTINGS = { master: "local[2]", workerMemory: "256m" };
const MAX_RESIDENT_BYTES = 1e9;
const KEYS = 20_000_000;
const LINES = 20_000_000;
const KEY_LENGTH = 10;
const JOINED_KEYS = 10_000_000;
const GROUPS = 1_000_000;
const GROUP_SIZE = 20;

/** Visits every number below `count` once, out of order, since 7,368,787 is a prime that divides no count here. */
const scrambled = (position, count) => (position * 7_368_787) % count;
const sumBelow = (count) => (count * (count - 1)) / 2;
const padded = (number, length) => String(number).padStart(length, "0");
/** 100 bytes with its line end: a key, then a value that repeats it. */
const lineOf = (number) => padded(number, KEY_LENGTH).repeat(10).slice(0, 99);
const addColumns = (a, b) => a.map((value, index) => value + b[index]);

/** The number of records, and the sum of what `numberOf` gives for each. */
function countAndSum(rdd, numberOf) {
  return rdd.aggregate([0, 0], (total, record) => ((total[0] += 1), (total[1] += numberOf(record)), total), addColumns);
}

/** Every key comes twice, once from each partition. */
async function reduceDistinctKeys(sc, keyOf, numberOf) {
  const sums = sc
    .range(0, 2 * KEYS)
    .map((position) => scrambled(position, KEYS))
    .map((number) => [keyOf(number), number])
    .reduceByKey((a, b) => a + b);
  const totals = await countAndSum(sums, ([key, sum]) => (sum === 2 * numberOf(key) ? sum / 2 : NaN));
  deepStrictEqual(totals, [KEYS, sumBelow(KEYS)]);
}

/** The sorted keys must be 0, 1, 2 and so on, each with its own value. */
async function sortLines(lines) {
  const sorted = lines.map((line) => [line.slice(0, KEY_LENGTH), line.slice(KEY_LENGTH)]).sortByKey();
  const follow = (a, b) => (!a || !b ? (a ?? b) : { from: a.from, to: a.to === b.from ? b.to : NaN });
  const runOf = ([key, value]) => ({ from: value.startsWith(key) ? Number(key) : NaN, to: Number(key) + 1 });
  const followIntact = (a, b) => (Number.isNaN(a?.to) ? a : follow(a, b));
  const run = await sorted.aggregate(null, (before, pair) => followIntact(before, runOf(pair)), followIntact);
  deepStrictEqual(run, { from: 0, to: LINES });
}

function writeLines(path) {
  const file = openSync(path, "w");
  for (let position = 0; position < LINES;) {
    let text = "";
    for (const end = position + 10_000; position < end; position++) text += `${lineOf(scrambled(position, LINES))}\n`;
    writeFileSync(file, text);
  }
  closeSync(file);
}

const CASES = {
  "reduce-numbers": { run: (sc) => reduceDistinctKeys(sc, Number, Number) },
  "reduce-strings": {
    run: (sc) =>
      reduceDistinctKeys(
        sc,
        (number) => `customer-${padded(number, KEY_LENGTH)}`,
        (key) => Number(key.slice(-KEY_LENGTH)),
      ),
  },
  "sort-file": { prepare: writeLines, run: (sc, input) => sortLines(sc.textFile(input)) },
  "sort-generated": {
    run: (sc) =>
      sortLines(
        sc.parallelize([0, LINES / 2], 2).flatMap(function* (start) {
          for (let position = start; position < start + LINES / 2; position++) yield lineOf(scrambled(position, LINES));
        }),
      ),
  },
  join: {
    async run(sc) {
      const left = sc.range(0, JOINED_KEYS).map((key) => [key, padded(key, 50)]);
      const right = sc
        .range(0, JOINED_KEYS)
        .map((position) => scrambled(position, JOINED_KEYS))
        .map((key) => [key, { id: key, note: padded(key, 40) }]);
      const totals = await countAndSum(left.join(right), ([key, [text, { id, note }]]) =>
        id === key && text.endsWith(note) ? Number(text) : NaN,
      );
      deepStrictEqual(totals, [JOINED_KEYS, sumBelow(JOINED_KEYS)]);
    },
  },
  group: {
    async run(sc) {
      const groups = sc
        .range(0, GROUPS * GROUP_SIZE)
        .map((number) => [number % GROUPS, padded(number, 50)])
        .groupByKey();
      const isWhole = (key, values) =>
        values.length === GROUP_SIZE && values.every((value, index) => Number(value) === key + index * GROUPS);
      const totals = await countAndSum(groups, ([key, values]) => (isWhole(key, values) ? key : NaN));
      deepStrictEqual(totals, [GROUPS, sumBelow(GROUPS)]);
    },
  },
};

async function runHere(name, input) {
  const sc = new Context(SETTINGS);
  let spilledBytes = 0;
  sc.events$.subscribe((event) => {
    if (event.kind === "taskCompleted") spilledBytes += event.spilledBytes;
    // A job that passes on its second attempt has not stayed within its memory.
    if (event.kind === "taskFailed") process.exitCode = 1;
  });
  const startedAt = performance.now();
  await CASES[name].run(sc, input);
  const seconds = (performance.now() - startedAt) / 1000;
  await sc.stop();
  const { maxRSS, userCPUTime, systemCPUTime } = process.resourceUsage();
  const cpuSeconds = (userCPUTime + systemCPUTime) / 1e6;
  console.log(JSON.stringify({ seconds, cpuSeconds, residentBytes: maxRSS * 1024, spilledBytes }));
}

/** Gives the figures, or nothing if the job failed or its result was wrong. */
function runApart(name) {
  const folder = mkdtempSync(join(tmpdir(), "millrace-bench-"));
  try {
    const input = join(folder, "input.txt");
    CASES[name].prepare?.(input);
    const args = [...process.execArgv, fileURLToPath(import.meta.url), "--here", name, input];
    const { status, stdout } = spawnSync(process.execPath, args, { stdio: ["ignore", "pipe", "inherit"] });
    return status === 0 ? JSON.parse(stdout) : undefined;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function report(names) {
  const megabytes = (bytes) => `${Math.round(bytes / 1e6)} MB`;
  const row = (name, ...cells) => console.log(name.padEnd(16) + cells.map((cell) => cell.padStart(15)).join(""));
  console.log(`Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0].model}`, SETTINGS);
  row("job", "time", "CPU time", "peak resident", "spilled");
  for (const name of names) {
    const figures = runApart(name);
    if (!figures || figures.residentBytes >= MAX_RESIDENT_BYTES) process.exitCode = 1;
    if (!figures) {
      row(name, "failed");
      continue;
    }
    const { seconds, cpuSeconds, residentBytes, spilledBytes } = figures;
    row(name, `${seconds.toFixed(0)} s`, `${cpuSeconds.toFixed(0)} s`, ...[residentBytes, spilledBytes].map(megabytes));
  }
}

const args = process.argv.slice(2);
if (args[0] === "--here") {
  await runHere(args[1], args[2]);
} else if (args.every((name) => Object.hasOwn(CASES, name))) {
  report(args.length > 0 ? args : Object.keys(CASES));
} else {
  console.error(`The jobs are ${Object.keys(CASES).join(", ")}.`);
  process.exitCode = 2;
}
