import type { DStream } from "millrace";

const STOP_WORDS = new Set(["a", "and", "the"]);

/** Gives, for each batch, every word so far with its count, the most frequent first. */
export function wordTotals(lines: DStream<string>) {
  return lines
    .flatMap((line) => line.toLowerCase().match(/\p{L}+/gu) ?? [])
    .filter((word) => !STOP_WORDS.has(word))
    .countByValue()
    .updateStateByKey((counts, total: number = 0) => counts.reduce((a, b) => a + b, total), { name: "totals" })
    .transform((totals) => totals.sortBy(([word, total]) => [-total, word]));
}
