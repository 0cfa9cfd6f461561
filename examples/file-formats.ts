import { join } from "node:path";
import { col } from "millrace";
import { runBatchExample } from "./support/batch.js";
import { bibleFile } from "./support/bible.js";

const VERSES = "book STRING, chapter INT, verse INT, text STRING";

runBatchExample(
  { name: "file-formats", input: "lines of book|chapter|verse|text (default: the King James Bible)" },
  async (sc, { inpath = bibleFile(), outpath, quiet }) => {
    const verses = sc.read.schema(VERSES).csv(inpath, { header: false, delimiter: "|", quote: false }).cache();

    for (const format of ["parquet", "json", "csv", "avro"]) {
      const path = join(outpath, format);
      await verses.write.format(format).save(path);
      const count = await sc.read.format(format).load(path).filter(col("text").contains("God")).count();
      if (!quiet) console.log(`${format}: ${count} verses contain God`);
    }

    // A directory for each book, so that a filter on the book reads one file.
    const byBook = join(outpath, "by-book");
    await verses.write.partitionBy("book").parquet(byBook);
    if (!quiet) await sc.read.parquet(byBook).filter("book = 'Gen'").show(3);
  },
);
