import { join } from "node:path";
import { bibleFile } from "./support/bible.js";
import { runExample } from "./support/command.js";
import { scratchDirectory } from "./support/scratch.js";

runExample(
  {
    name: "hive",
    input: "a directory or file of verses, as book|chapter|verse| text (default: the King James Bible)",
    output: "a warehouse to keep the tables in (default: a temporary one)",
    contextOptions: ({ outpath }) => ({ warehouse: outpath ?? scratchDirectory() }),
  },
  async (sc, { inpath, outpath, quiet }) => {
    // An external table only points at its files, so a warehouse that is kept needs them kept too.
    const location = inpath ?? bibleFile(outpath && join(outpath, "example-input"));
    await sc.sql("CREATE DATABASE IF NOT EXISTS work");
    await sc.sql("USE work");
    await sc.sql`
      CREATE EXTERNAL TABLE kjv (book STRING, chapter INT, verse INT, text STRING)
      ROW FORMAT DELIMITED FIELDS TERMINATED BY '|' LOCATION ${location}`;
    await sc.sql`
      CREATE TABLE verses_per_book STORED AS PARQUET
      AS SELECT book, count(*) AS verses, count(*) FILTER (WHERE text LIKE '%God%') AS with_god FROM kjv GROUP BY book`;
    if (quiet) return;

    await sc.sql("SHOW TABLES").show();
    await sc.sql("DESCRIBE kjv").show();
    await sc.sql("SELECT * FROM verses_per_book ORDER BY verses DESC, book LIMIT 10").show();
    await sc.sql("SELECT sum(verses) AS verses, sum(with_god) AS with_god FROM verses_per_book").show();
    if (outpath) console.error(`The tables are in the database work. Try: millrace sql --warehouse ${outpath}`);
  },
);
