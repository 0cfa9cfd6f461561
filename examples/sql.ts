import { MillraceError } from "millrace";
import { col } from "millrace/sql";
import { runBatchExample } from "./support/batch.js";
import { bibleFile } from "./support/bible.js";

function verseOf(line: string): { book: string; chapter: number; verse: number; text: string } {
  const match = /^([^|]+)\|\s*(\d+)\s*\|\s*(\d+)\s*\|(.*)$/.exec(line);
  if (!match) throw new MillraceError(`${JSON.stringify(line)} is not of the form book|chapter|verse|text.`);
  return { book: match[1].trim(), chapter: Number(match[2]), verse: Number(match[3]), text: match[4].trim() };
}

runBatchExample(
  { name: "sql", input: "lines of book|chapter|verse|text (default: the King James Bible)" },
  async (sc, { inpath = bibleFile(), outpath, quiet }) => {
    const lines = sc.textFile(inpath).filter((line) => line.trim() !== "");
    const verses = sc.createDataFrame(lines.map(verseOf), "book STRING, chapter INT, verse INT, text STRING").cache();
    verses.createOrReplaceTempView("kjv");

    const perBook = verses.groupBy("book").count().orderBy("book");
    await perBook
      .coalesce(1)
      .rdd.map(({ book, count }) => `[${book},${count}]`)
      .saveAsTextFile(outpath);
    if (quiet) return;

    const bySql = sc.sql("SELECT * FROM kjv WHERE text LIKE '%God%'");
    console.log(`Verses that contain God, by SQL: ${await bySql.count()}`);
    const byDataFrame = verses.filter(col("text").contains("God"));
    console.log(`Verses that contain God, by DataFrame: ${await byDataFrame.count()}`);
    await byDataFrame.show(5, 60);

    console.log("Verses in each book, by SQL:");
    await sc.sql("SELECT book, COUNT(*) AS count FROM kjv GROUP BY book ORDER BY book").show(5);
    console.log("Verses in each book, by DataFrame:");
    await perBook.show(5);
  },
);
