import { Option } from "commander";
import { runBatchExample } from "./support/batch.js";
import { bibleFile, bookNamesFile } from "./support/bible.js";

function fieldsOf(line: string, pattern: RegExp, form: string): string[] {
  const match = pattern.exec(line.trim());
  if (!match) throw new Error(`Expected "${form}", but got "${line.slice(0, 60)}".`);
  return match.slice(1);
}

runBatchExample<{ abbreviations?: string }>(
  {
    name: "joins",
    input: "verses, as book|chapter|verse| text (default: the King James Bible)",
    options: [new Option("-a, --abbreviations <FILE>", "a book's abbreviation and its name on each line")],
  },
  async (sc, { inpath = bibleFile(), abbreviations = bookNamesFile(), outpath }) => {
    const linesOf = (path: string) => sc.textFile(path).filter((line) => line.trim() !== "");

    const verses = linesOf(inpath)
      .map((line) => fieldsOf(line, /^([^|]+)\|(\d+)\|(\d+)\|\s*(.*)$/s, "book|chapter|verse| text"))
      .map(([book, chapter, verse, text]) => [book, { chapter, verse, text }]);

    const names = linesOf(abbreviations)
      .map((line) => fieldsOf(line, /^(\S+)\s+(.+)$/s, "abbreviation name"))
      .map(([book, name]) => [book, name]);

    await verses
      .join(names)
      .map(([, [{ chapter, verse, text }, name]]) => [name, chapter, verse, text])
      .saveAsTextFile(outpath);
  },
);
