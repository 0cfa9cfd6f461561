// Run by itself, this is the stream that is measured: it counts the words of a file in each of so many batches.
import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { testStream } from "millrace/testing";
import { englishText } from "../support/inputs.mjs";
import { peakResidentBytes } from "../support/resident.mjs";
import { countWords } from "../workloads/word-count.mjs";

export const name = "stream-memory";

const SELF = fileURLToPath(import.meta.url);
const FEWER_BATCHES = 20;

export async function run(scale) {
  const { path } = await englishText(9e6 * scale);
  const peakAfter = (batches) => Number(execFileSync(process.execPath, [SELF, path, batches])) / 2 ** 20;
  const [short, long] = [peakAfter(FEWER_BATCHES), peakAfter(10 * FEWER_BATCHES)];
  const note = `word count in a window peaks at ${short.toFixed(0)} MiB, and over ten times the input at ${long.toFixed(0)}`;
  return [{ peer: "a tenth of the input", ratio: short / long, target: 1, note }];
}

if (process.argv[1] === SELF) {
  const [path, batches] = process.argv.slice(2);
  const stream = testStream([], (ticks, { sparkContext }) =>
    countWords(ticks.transform(() => sparkContext.textFile(path)))
      .reduceByKeyAndWindow((a, b) => a + b, "10s")
      .count(),
  );
  await stream.advance(1000 * batches);
  await stream.stop();
  console.log(peakResidentBytes());
}
