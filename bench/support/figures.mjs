import { createHash } from "node:crypto";
import { InvalidArgumentError } from "commander";

/** The value that `rank` percent of the values are below. */
export function percentile(values, rank) {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor((values.length * rank) / 100))];
}

/** What identifies a result of [key, value] pairs, in any order. */
export function digestOf(pairs) {
  const lines = pairs.map(([key, value]) => `${key}\t${value}\n`).sort();
  return { records: lines.length, digest: createHash("sha256").update(lines.join("")).digest("hex") };
}

/** A parser for an option of the command line. */
export const wholeNumber = (least) => (text) => {
  if (/^\d+$/.test(text) && Number(text) >= least) return Number(text);
  throw new InvalidArgumentError(`Give a whole number, at least ${least}.`);
};
