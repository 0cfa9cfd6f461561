// A row cannot be read without its file's header and dialect, so its dead letter carries both.
import { unreadable } from "../../storage/file-error.js";
import { storageFor } from "../../storage/index.js";
import type { Parser } from "../parser.js";
import type { BadRecord } from "../read.js";
import { openTextFile } from "../text-file.js";
import { type CsvLayout, type KeptDialect, layoutOf, readLayout } from "./layout.js";
import type { CsvFormat } from "./options.js";
import { refinedRowBuilder, rowParser } from "./reader.js";
import { sampleOf } from "./sample.js";

const ignore = (): void => {};

const latest = new WeakMap<CsvFormat, { readonly key: string; readonly layout: CsvLayout }>();

export async function letterParser(letter: BadRecord, format: CsvFormat): Promise<Parser> {
  const path = letter.file ?? letter.origin;
  const isKnown = format.header ? letter.header !== undefined : letter.redrive?.dialect !== undefined;
  // Neighbouring letters of one file share a table, as its rows do.
  const key = JSON.stringify([path, letter.header, letter.redrive?.dialect]);
  const known = latest.get(format);
  const layout =
    known?.key === key
      ? known.layout
      : isKnown
        ? keptLayout(path, letter, format)
        : await fileLayout(path, letter, format);
  latest.set(format, { key, layout });
  const buildRow = await refinedRowBuilder({ ...format, firstFile: undefined }, layout, ignore);
  return rowParser(format, layout, buildRow, { endsFile: false, skipChars: 0, banner: [] });
}

/** What the job now states wins over what was detected in the file. */
function keptLayout(path: string, { header, text, redrive }: BadRecord, stated: CsvFormat): CsvLayout {
  const kept = redrive?.dialect as KeptDialect | undefined;
  const format: CsvFormat = {
    ...stated,
    delimiter: stated.delimiter ?? kept?.delimiter,
    escape: stated.escape ?? kept?.escape,
    trim: stated.trim ?? kept?.trim,
    notation: { ...kept?.notation, ...stated.notation },
    minColumns: kept?.columns,
    skipLines: 0,
    comment: false,
  };
  const head = format.header ? header! + (format.recordDelimiter ?? "\n") : kept ? "" : text;
  return layoutOf(path, sampleOf(head, true, format), format, ignore);
}

/** For a letter from before they had headers. */
async function fileLayout(path: string, letter: BadRecord, format: CsvFormat): Promise<CsvLayout> {
  const range = storageFor(path).list(path)?.[0];
  if (range?.path !== path) {
    if (!format.header) return keptLayout(path, letter, format);
    throw unreadable(path, 'its file is gone, and its letter has no header. Put the header row in a field "header"');
  }
  const file = await openTextFile(range, format, ignore);
  return readLayout(file, format, ignore).finally(() => file.close());
}
