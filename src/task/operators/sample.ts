import { operator, type OperatorRun } from "../operator.js";
import { poisson, seededRandom } from "../random.js";

/**
 * Bernoulli sampling: each record draws a number from 0 up to 1, and is kept if it is in the band. The same seed
 * produces the same draws, so disjoint bands split an RDD.
 */
export interface Band {
  readonly seed: number;
  readonly from: number;
  readonly to: number;
}

export const sampleBand = operator(import.meta.url, function sampleBand(run: OperatorRun<undefined, Band>) {
  const { seed, from, to } = run.data;
  const random = seededRandom(seed, run.partition);
  return run.inputs[0].forEach((record) => {
    const draw = random();
    if (draw >= from && draw < to) run.output.add(record);
  });
});

export const sampleRepeating = operator(
  import.meta.url,
  function sampleRepeating(run: OperatorRun<undefined, { seed: number; meanCopies: number }>) {
    const random = seededRandom(run.data.seed, run.partition);
    return run.inputs[0].forEach((record) => {
      for (let copies = poisson(run.data.meanCopies, random); copies > 0; copies--) run.output.add(record);
    });
  },
);

/** `data` holds the positions of the records wanted. */
export const pick = operator(import.meta.url, function pick(run: OperatorRun<undefined, ReadonlySet<number>>) {
  let position = 0;
  return run.inputs[0].forEach((record) => {
    if (run.data.has(position++)) run.output.add(record);
  });
});
