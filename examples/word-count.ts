import { runBatchExample } from "./support/batch.js";
import { bibleFile } from "./support/bible.js";
import { verseText, wordsOf } from "./support/text.js";

runBatchExample(
  { name: "word-count", input: "the text (default: the King James Bible)" },
  async (sc, { inpath = bibleFile(), outpath }) => {
    await sc
      .textFile(inpath)
      .flatMap((line) => wordsOf(verseText(line).toLowerCase()))
      .map((word) => [word, 1])
      .reduceByKey((a, b) => a + b)
      .saveAsTextFile(outpath);
  },
);
