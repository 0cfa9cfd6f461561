// The examples' default input: the King James Bible of the kjv package, written out as files.
import { mkdirSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { scratchDirectory } from "./scratch.js";

/** The Spark Workshop's short names, in the order of the books. */
const ABBREVIATIONS = `
  Gen Exo Lev Num Deu Jos Jdg Rut Sa1 Sa2 Kg1 Kg2 Ch1 Ch2 Ezr Neh Est Job Psa Pro Ecc Sol Isa Jer Lam Eze Dan Hos Joe Amo
  Oba Jon Mic Nah Hab Zep Hag Zac Mal Mat Mar Luk Joh Act Rom Co1 Co2 Gal Eph Phi Col Th1 Th2 Ti1 Ti2 Tit Plm Heb Jam Pe1
  Pe2 Jo1 Jo2 Jo3 Jde Rev`
  .trim()
  .split(/\s+/);

interface Book {
  readonly name: string;
  readonly abbreviation: string;
  readonly verses: { readonly chapter: string; readonly verse: string; readonly text: string }[];
}

function readBooks(): Book[] {
  const textByReference = createRequire(import.meta.url)("kjv/json/verses-1769.json") as Record<string, string>;
  const books: Book[] = [];
  for (const [reference, marked] of Object.entries(textByReference)) {
    const [name, chapter, verse] = reference.split(/ (?=\d+:)|:/);
    if (books.at(-1)?.name !== name) books.push({ name, abbreviation: ABBREVIATIONS[books.length], verses: [] });
    // The package marks a paragraph with # and italics with brackets.
    books[books.length - 1].verses.push({ chapter, verse, text: marked.replace(/# ?|[[\]]/g, "") });
  }
  return books;
}

function writeLines(path: string, lines: readonly string[]): string {
  writeFileSync(path, `${lines.join("\n")}\n`);
  return path;
}

/** A file with a line `book|chapter|verse| text~` for each verse. */
export function bibleFile(directory = scratchDirectory()): string {
  const lines = readBooks().flatMap(({ abbreviation, verses }) =>
    verses.map(({ chapter, verse, text }) => `${abbreviation}|${chapter}|${verse}| ${text}~`),
  );
  mkdirSync(directory, { recursive: true });
  return writeLines(join(directory, "kjvdat.txt"), lines);
}

/** A file with a line `abbreviation<tab>name` for each book. */
export function bookNamesFile(): string {
  const lines = readBooks().map(({ abbreviation, name }) => `${abbreviation}\t${name}`);
  return writeLines(join(scratchDirectory(), "abbrevs-to-names.tsv"), lines);
}

/** A glob of two directories, one for each testament, with a file for each book. */
export function testamentDirectories(): string {
  const root = scratchDirectory();
  for (const [index, { name, verses }] of readBooks().entries()) {
    const directory = join(root, index < ABBREVIATIONS.indexOf("Mat") ? "old-testament" : "new-testament");
    mkdirSync(directory, { recursive: true });
    writeLines(
      join(directory, `${name}.txt`),
      verses.map(({ text }) => text),
    );
  }
  return join(root, "*");
}

/** A file with the lines that the crawl example makes of `testamentDirectories`. */
export function crawledBibleFile(): string {
  const lines = readBooks().map(({ name, verses }) => `(${name}.txt,${verses.map(({ text }) => text).join(" ")})`);
  return writeLines(join(scratchDirectory(), "crawl.txt"), lines);
}
