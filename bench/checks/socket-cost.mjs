// What `withOrigin` and `keepHistory` add to a socket stream with a checkpoint. A run sends a text from several senders
// at once, and ends when the stream has stopped.
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { Context, StreamingContext } from "millrace";
import { englishText, workPath } from "../support/inputs.mjs";
import { medianTimes } from "../support/race.mjs";

export const name = "socket-cost";

const SENDERS = 8;
const BYTES_FROM_EACH = 6e6;

/** For each job: its pairs without and with origins. */
const JOBS = {
  "word count": [
    (lines) => lines.flatMap((line) => line.toLowerCase().split(/[^a-z]+/)).map((word) => [word, 1]),
    (lines) => lines.flatMap(({ value }) => value.toLowerCase().split(/[^a-z]+/)).map((word) => [word, 1]),
  ],
  grep: [
    (lines) => lines.filter((line) => line.includes("Jerusalem")).map(() => ["127.0.0.1", 1]),
    (lines) => lines.filter(({ value }) => value.includes("Jerusalem")).map(({ origin }) => [origin.address, 1]),
  ],
  "fields of lines": [
    (lines) => lines.map((line) => ["127.0.0.1", Number(line.split("|")[1])]),
    (lines) => lines.map(({ value, origin }) => [origin.address, Number(value.split("|")[1])]),
  ],
};

async function totalOf(context, text, pairsOf, { withOrigin = false, keepHistory }) {
  const folder = mkdtempSync(workPath("socket-"));
  const ssc = new StreamingContext(context, { batchInterval: "100ms", checkpoint: join(folder, "state"), keepHistory });
  const server = ssc.socketServerStream({ port: 0, withOrigin });
  let total = 0;
  pairsOf(server)
    .reduceByKey((a, b) => a + b)
    .foreachRDD(async (sums) => void (total += await sums.values().sum()));
  await ssc.start();
  const send = () => once(connect(server.address()).end(text).resume(), "close");
  await Promise.all(Array.from({ length: SENDERS }, send));
  await ssc.stop();
  rmSync(folder, { recursive: true });
  return total;
}

export async function run(scale, rounds) {
  const text = readFileSync((await englishText(BYTES_FROM_EACH * scale)).path);
  const rows = [];
  for (const [job, [plain, wrapped]] of Object.entries(JOBS)) {
    const sides = [
      [plain, {}],
      [wrapped, { withOrigin: true }],
      [plain, { keepHistory: "1h" }],
    ];
    // Each side has its own workers, so that V8 does not compile the reader for all of them.
    const contexts = sides.map(() => new Context({ master: "local[2]", logLevel: "error" }));
    const totals = new Set();
    const runs = sides.map((side, at) => async () => totals.add(await totalOf(contexts[at], text, ...side)));
    const [plainMs, originMs, historyMs] = await medianTimes(runs, rounds);
    for (const context of contexts) await context.stop();
    if (totals.size !== 1) throw new Error(`An option changed the total of ${job}: ${[...totals].join(", ")}.`);
    const rowOf = (what, ms, limit) => ({
      peer: `no ${what}, for ${job}`,
      ratio: plainMs / ms,
      target: 1 / limit,
      note: `${job} from sockets takes ${ms.toFixed(0)} ms with ${what}, and ${plainMs.toFixed(0)} without`,
    });
    rows.push(rowOf("origins", originMs, 1.15), rowOf("history", historyMs, 1.1));
  }
  return rows;
}
