import type { RDD } from "../api/rdd/rdd.js";
import type { MailRecord } from "../mail/record.js";
import { MillraceError } from "../support/errors.js";
import { show } from "../support/show.js";
import { isIterable } from "../task/guards.js";
import { countEach, highest, topOf, type TopOptions } from "./ranking.js";
import { STOP_WORDS } from "./stop-words.js";

export interface WordOptions extends TopOptions {
  /** The words to leave out, in place of `STOP_WORDS`. */
  readonly stopWords?: Iterable<string> | undefined;
}

export interface WordCount {
  readonly word: string;
  readonly count: number;
}

/**
 * Ranks the words of the bodies by frequency, in lower case and without stop words. A word is a run of letters, digits
 * and underscores. It shuffles once.
 *
 * @example
 * ```ts
 * import { STOP_WORDS, topWords } from "millrace/mail";
 *
 * const mail = sc.mailFile("archive", { fields: ["body"] });
 * console.table(await topWords(mail, { top: 10, stopWords: [...STOP_WORDS, "regards"] }));
 * ```
 */
export async function topWords(mail: RDD<Pick<MailRecord, "body">>, options: WordOptions = {}): Promise<WordCount[]> {
  const top = topOf("topWords", options, "stopWords");
  const stopWords = lowerCased(options.stopWords ?? STOP_WORDS);
  const words = mail
    .flatMap(({ body }) => body.toLowerCase().split(/[^\p{L}\p{M}\p{N}_]+/u))
    .filter((word) => word !== "" && !stopWords.has(word));
  return (await highest(countEach(words), top)).map(([word, count]) => ({ word, count }));
}

function lowerCased(words: Iterable<string>): Set<string> {
  if (typeof words !== "string" && isIterable(words)) {
    return new Set(Array.from(words, (word) => String(word).toLowerCase()));
  }
  throw new MillraceError(`topWords's stopWords must be an array or a Set of words, but is ${show(words)}.`);
}
