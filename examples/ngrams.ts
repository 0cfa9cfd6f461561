import { InvalidArgumentError, Option } from "commander";
import { runBatchExample } from "./support/batch.js";
import { bibleFile } from "./support/bible.js";
import { wholeNumber } from "./support/command.js";
import { verseText } from "./support/text.js";

const DEFAULT_PHRASE = "% love % %";

function phrasePattern(phrase: string): RegExp {
  try {
    return new RegExp(phrase.replaceAll("%", "[\\p{L}\\d_]+").replace(/\s+/g, "\\s+"), "giu");
  } catch (error) {
    throw new InvalidArgumentError((error as SyntaxError).message);
  }
}

runBatchExample<{ count: number; ngrams: RegExp }>(
  {
    name: "ngrams",
    input: "the text (default: the King James Bible)",
    options: [
      new Option("-c, --count <N>", "how many phrases to keep").argParser(wholeNumber).default(100),
      new Option("-n, --ngrams <PATTERN>", "% is a word, and the rest is a regular expression")
        .argParser(phrasePattern)
        .default(phrasePattern(DEFAULT_PHRASE), `"${DEFAULT_PHRASE}"`),
    ],
  },
  async (sc, { inpath = bibleFile(), outpath, count, ngrams, quiet }) => {
    const mostFrequent = await sc
      .textFile(inpath)
      .flatMap((line) => verseText(line).toLowerCase().match(ngrams) ?? [])
      .map((phrase) => [phrase, 1])
      .reduceByKey((a, b) => a + b)
      .takeOrdered(count, ([phraseA, countA], [phraseB, countB]) => countB - countA || (phraseA < phraseB ? -1 : 1));

    const report = [
      `Found ${mostFrequent.length} ngrams:`,
      ...mostFrequent.map(([phrase, times]) => `${phrase.padStart(30)}\t${times}`),
    ];
    await sc.parallelize(report, 1).saveAsTextFile(outpath);
    if (!quiet) console.log(report.join("\n"));
  },
);
