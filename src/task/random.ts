import { hashNumber, mix } from "./keys/equality.js";

/** Numbers from 0 up to 1, the same for the same seed and stream. It hashes a 64-bit counter. */
export function seededRandom(seed: number, stream: number): () => number {
  let low = hashNumber(seed, mix(stream + 1));
  let high = hashNumber(stream, low);
  return () => {
    low = (low + 1) | 0;
    if (low === 0) high++;
    return (mix(mix(low) ^ high) >>> 0) / 2 ** 32;
  };
}

export function randomSeed(): number {
  return Math.floor(Math.random() * 2 ** 32);
}

/** `exp(-mean)` underflows for a large mean, so the sample is drawn as a sum of samples with smaller means. */
const MAX_POISSON_MEAN = 200;

export function poisson(mean: number, random: () => number): number {
  let count = 0;
  for (let left = mean; left > 0; left -= MAX_POISSON_MEAN) {
    const floor = Math.exp(-Math.min(left, MAX_POISSON_MEAN));
    for (let product = random(); product > floor; product *= random()) count++;
  }
  return count;
}

/** Keeps a uniform sample of all that it is offered. */
export class Reservoir {
  readonly sample: unknown[] = [];
  offered = 0;

  constructor(
    private readonly size: number,
    private readonly random: () => number,
  ) {}

  offer(item: unknown): void {
    const place = this.offered < this.size ? this.offered : Math.floor(this.random() * (this.offered + 1));
    if (place < this.size) this.sample[place] = item;
    this.offered++;
  }
}
