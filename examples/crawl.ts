import { basename } from "node:path";
import { runBatchExample } from "./support/batch.js";
import { testamentDirectories } from "./support/bible.js";

/** Drops spaces and control characters from both ends, and turns a line break with the space around it into a space. */
function onOneLine(text: string): string {
  return text
    .replace(/^[\0- ]+|(?<![\0- ])[\0- ]+$/g, "")
    .replace(/[\t-\r ]+/g, (gap) => (/[\r\n]/.test(gap) ? " " : gap));
}

runBatchExample(
  { name: "crawl", input: "directories, as a glob such as 'mail/*' (default: the books of the King James Bible)" },
  async (sc, { inpath = testamentDirectories(), outpath }) => {
    await sc
      // As in Spark, a byte that is not UTF-8 becomes U+FFFD. Without the option it would be read as windows-1252.
      .wholeTextFiles(inpath, { encoding: "utf-8" })
      .map(([path, text]) => [basename(path), onOneLine(text)])
      .saveAsTextFile(outpath);
  },
);
