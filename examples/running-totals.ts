import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { Option } from "commander";
import { type State, StreamingContext } from "millrace";
import { bibleFile } from "./support/bible.js";
import { type CommonOptions, runExample, type Usage } from "./support/command.js";
import { scratchDirectory } from "./support/scratch.js";
import { verseText, wordsOf } from "./support/text.js";

const usage: Usage = {
  name: "running-totals",
  input: "the directory whose new files are counted (default: a temporary one, with one more copy of the Bible)",
  output: "the totals go to PATH-<time in ms>.out (default: output/running-totals)",
  options: [new Option("--checkpoint <DIR>", "where the totals are kept").default("output/running-totals-checkpoint")],
};

function withOneMoreCopy(): string {
  const directory = scratchDirectory();
  copyFileSync(bibleFile(), join(directory, `bible-${Date.now()}.txt`));
  return directory;
}

runExample<CommonOptions & { checkpoint: string }>(usage, async (sc, options) => {
  const { inpath = withOneMoreCopy(), outpath = "output/running-totals", checkpoint, quiet } = options;
  const ssc = new StreamingContext(sc, { checkpoint });

  const totals = ssc
    .textFileStream(inpath, { name: "texts" })
    .flatMap((line) => wordsOf(verseText(line).toLowerCase()))
    .countByValue()
    .mapWithState((_word, count = 0, total: State<number>) => total.update((total.getOption() ?? 0) + count), {
      name: "totals",
    })
    .stateSnapshots()
    .transform((rdd) => rdd.sortBy(([word, total]) => [-total, word]));

  if (!quiet) totals.print();
  totals.saveAsTextFiles(outpath, "out");

  await ssc.runOnce();
  if (!quiet) console.error(`The totals are kept in ${checkpoint}. Run this again to add to them.`);
});
