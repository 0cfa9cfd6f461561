import { runBatchExample } from "./support/batch.js";
import { bibleFile } from "./support/bible.js";
import { wordsOf } from "./support/text.js";

runBatchExample(
  { name: "intro", input: "the text (default: the King James Bible)" },
  async (sc, { inpath = bibleFile(), outpath, quiet }) => {
    // Nothing is read yet. The first action fills the cache, and the later ones use it.
    const lines = sc
      .textFile(inpath)
      .map((line) => line.toLowerCase())
      .cache();

    const sins = lines.filter((line) => line.includes("sin"));
    // The variables that a function captures are sent to the workers with it.
    const names = ["god", "christ"];
    const sinsWithNames = sins.filter((line) => names.some((name) => line.includes(name)));

    if (!quiet) {
      console.log(`Lines: ${await lines.count()}`);
      console.log(`With "sin": ${await sins.count()}`);
      console.log(`With "sin", and "god" or "christ": ${await sinsWithNames.count()}`);
    }

    // Grouping shuffles every word. The word-count example shows the cheaper way to count.
    await lines
      .flatMap(wordsOf)
      .groupBy((word) => word)
      .mapValues((group) => group.length)
      .saveAsTextFile(outpath);
  },
);
