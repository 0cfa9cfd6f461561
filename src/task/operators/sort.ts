import { firstIndexWhere, sumOf } from "../../support/arrays.js";
import { replaceWithCopies } from "../codec/copy.js";
import { ExternalSorter } from "../external-sorter.js";
import { comparatorOf, type Comparator, type Ordering } from "../keys/order.js";
import { PinnedInput } from "../memory.js";
import { operator, type OperatorRun } from "../operator.js";
import { Reservoir, seededRandom } from "../random.js";
import { writePairs, type ShuffleRun } from "../shuffle/shuffle-writer.js";

/** A sampled key, and how many records it stands for. */
type Sample = [key: unknown, weight: number];

/** `data` is the number of keys to sample. */
export const sampleKeys = operator(import.meta.url, async function sampleKeys(run: OperatorRun<undefined, number>) {
  const reservoir = new Reservoir(run.data, seededRandom(0, run.partition));
  const pinned = new PinnedInput(run.task);
  await run.inputs[0].forEachPair((key) => {
    reservoir.offer(key);
    if (!pinned.isTooMuch()) return;
    replaceWithCopies(reservoir.sample);
    pinned.release();
  });
  for (const key of reservoir.sample) run.output.add([key, reservoir.offered / reservoir.sample.length]);
});

/**
 * Like Spark's RangePartitioner. The second input is every partition's samples, so each task computes the same bounds.
 */
export const writeByRange = operator(import.meta.url, async function writeByRange(run: ShuffleRun<Ordering>) {
  const compare = comparatorOf(run.args);
  const samples: Sample[] = [];
  await run.inputs[1].forEach((sample) => samples.push(sample as Sample));
  const bounds = upperBounds(samples, run.data, compare);
  await writePairs(run, (key) => firstIndexWhere(bounds.length, (index) => compare(key, bounds[index]) <= 0));
});

/** The last key of every partition but the last. */
function upperBounds(samples: Sample[], partitionCount: number, compare: Comparator<unknown>): unknown[] {
  const share = sumOf(samples, ([, weight]) => weight) / partitionCount;
  const bounds: unknown[] = [];
  let passed = 0;
  for (const [key, weight] of samples.sort(([a], [b]) => compare(a, b))) {
    passed += weight;
    if (bounds.length === partitionCount - 1 || passed < share * (bounds.length + 1)) continue;
    if (bounds.length === 0 || compare(key, bounds.at(-1)) > 0) bounds.push(key);
  }
  return bounds;
}

export const sortPairs = operator(import.meta.url, async function sortPairs(run: OperatorRun<Ordering>) {
  const sorter = new ExternalSorter(run.task, run.args);
  await run.inputs[0].forEachPair((key, value) => sorter.add(key, value));
  sorter.finish((key, value) => run.output.add([key, value]));
});
