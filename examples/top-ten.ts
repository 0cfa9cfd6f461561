import { StreamingContext } from "millrace";
import { bibleFile } from "./support/bible.js";
import { type CommonOptions, runExample, terminateOptions, type Usage } from "./support/command.js";
import { feedDirectory } from "./support/feeder.js";
import { scratchDirectory } from "./support/scratch.js";
import { runStream } from "./support/stream.js";
import { verseText, wordsOf } from "./support/text.js";

const MIN_WORD_LENGTH = 6;

const usage: Usage = {
  name: "top-ten",
  input: "the directory to watch (default: a temporary one, fed with 1,000 verses of the Bible a second)",
  output: "each window goes to PATH-<time in ms>.out (default: output/top-ten)",
  options: terminateOptions(),
};

runExample<CommonOptions & { terminate: number }>(
  usage,
  async (sc, { inpath, outpath = "output/top-ten", terminate, quiet }) => {
    const directory = inpath ?? scratchDirectory();
    const feeder = inpath
      ? undefined
      : await feedDirectory(bibleFile(), directory, ["--lines", "1000", "--every", "1s"]);
    const ssc = new StreamingContext(sc, { batchInterval: "1s", retryFor: "1h" });

    const topTen = ssc
      .textFileStream(directory)
      .flatMap((line) => wordsOf(verseText(line).toLowerCase()))
      .filter((word) => word.length >= MIN_WORD_LENGTH)
      .countByValueAndWindow("10s", "2s")
      .transform(async (counts) =>
        sc.parallelize(await counts.takeOrdered(10, ([a, m], [b, n]) => n - m || (a < b ? -1 : 1)), 1),
      );

    if (!quiet) topTen.print();
    topTen.saveAsTextFiles(outpath, "out", { skipEmpty: true });

    await runStream(ssc, terminate, feeder);
  },
);
