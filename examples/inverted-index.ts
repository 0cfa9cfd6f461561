import { runBatchExample } from "./support/batch.js";
import { crawledBibleFile } from "./support/bible.js";
import { wordsOf } from "./support/text.js";

type Posting = readonly [file: string, count: number];

function parseCrawled(line: string): [file: string, text: string] {
  const match = /^\(([^,]*),(.*)\)$/s.exec(line);
  if (!match) throw new Error(`Expected "(file name,text)", as crawl writes it, but got "${line.slice(0, 60)}".`);
  return [match[1], match[2]];
}

function formatPostings(postings: readonly Posting[]): string {
  return postings
    .toSorted(([fileA, countA], [fileB, countB]) => countB - countA || (fileA < fileB ? -1 : 1))
    .map(([file, count]) => `(${file},${count})`)
    .join(", ");
}

runBatchExample(
  { name: "inverted-index", input: "what the crawl example wrote (default: a crawl of the King James Bible)" },
  async (sc, { inpath = crawledBibleFile(), outpath }) => {
    await sc
      .textFile(inpath)
      .map(parseCrawled)
      .flatMapValues((text) => wordsOf(text.toLowerCase()))
      // Keys are compared by value, so a [file, word] pair can be a key.
      .map((fileAndWord) => [fileAndWord, 1])
      .reduceByKey((a, b) => a + b)
      .map(([[file, word], count]) => [word, [file, count] as const])
      .groupByKey()
      .mapValues(formatPostings)
      .saveAsTextFile(outpath);
  },
);
