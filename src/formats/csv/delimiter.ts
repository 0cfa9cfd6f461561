import { unreadable } from "../../storage/file-error.js";
import { show } from "../../support/show.js";
import { isNumberText } from "../notation/numbers.js";
import { rewriterOf } from "../notation/rewrite.js";
import { withoutEscapes } from "./escapes.js";
import type { CsvFormat } from "./options.js";

export const USUAL_DELIMITERS = [",", ";", "\t", "|"];
export const SAMPLE_ROWS = 20;
export const MAX_TITLE_ROWS = 5;

/** Whether more than half of the items pass. It is true of an empty list. */
export function most<Item>(items: readonly Item[], passes: (item: Item) => boolean): boolean {
  return items.length === 0 || items.filter(passes).length * 2 > items.length;
}

/** Picks the common delimiter that occurs equally often in most of the first rows. */
export function findDelimiter(path: string, sample: string, format: CsvFormat): string {
  const rows = unquotedRows(sample, format);
  const countIn = (row: string, delimiter: string): number => row.split(delimiter).length - 1;
  const candidates = USUAL_DELIMITERS.filter((usual) => usual !== format.quote && usual !== format.recordDelimiter);
  const usedIn = (at: number): string[] =>
    candidates.filter((usual) => rows[at]?.includes(usual)).sort((a, b) => countIn(rows[at], b) - countIn(rows[at], a));
  const consistentFrom = (at: number): string[] =>
    usedIn(at).filter((usual) => most(rows.slice(at + 1), (row) => countIn(row, usual) === countIn(rows[at], usual)));

  if (isOneColumnOfCommas(rows, format)) return candidates.find((usual) => usual !== ",")!;
  const consistent = consistentFrom(0);
  // People type commas and semicolons into fields, but hardly ever a tab.
  if (consistent.includes("\t")) return "\t";
  if (consistent.length > 1 && (rows.length > 1 || !format.header)) {
    throw unreadable(
      path,
      `its delimiter could be ${consistent.map(show).join(" or ")}. Name it with the delimiter option`,
    );
  }
  const likely = consistent[0] ?? usedIn(0).find((usual) => most(rows.slice(1), (row) => row.includes(usual)));
  if (likely) return likely;
  // The first rows may be a title.
  for (let at = 1; format.skipLines === undefined && at <= MAX_TITLE_ROWS && at < rows.length - 1; at++) {
    const [below] = consistentFrom(at);
    if (below) return below;
  }
  return usedIn(0)[0] ?? candidates[0];
}

/** Whether the only delimiters in the rows are the decimal commas that the user has announced. */
function isOneColumnOfCommas(rows: readonly string[], { notation, header }: CsvFormat): boolean {
  if (notation.decimalMark !== ",") return false;
  const rewrite = rewriterOf("number", notation)!;
  const isNumber = (row: string): boolean => isNumberText(rewrite(row.trim()) ?? "");
  return rows.every((row, at) => !/[,;\t|]/.test(row) || (isNumber(row) && !(header && at === 0)));
}

/** The first rows that are not blank, with a letter in place of each quoted field. */
function unquotedRows(sample: string, { quote, escape, comment, recordDelimiter }: CsvFormat): string[] {
  let text = recordDelimiter ? sample.replace(/[\r\n]/g, " ").replaceAll(recordDelimiter, "\n") : sample;
  if (comment) text = text.replace(/^.+/gm, (line) => (line.startsWith(comment) ? "" : line));
  text = withoutEscapes(text, quote, escape);
  if (quote !== false) {
    const q = `\\u${quote.charCodeAt(0).toString(16).padStart(4, "0")}`;
    text = text.replace(new RegExp(`(^|[,;\\t|]) *${q}[^${q}]*(?:${q}${q}[^${q}]*)*${q}`, "gm"), "$1x");
  }
  const rows: string[] = [];
  for (const [row] of text.matchAll(/[^\r\n]+/g)) {
    if (/[^\s,;|]/.test(row) && rows.push(row) === SAMPLE_ROWS) break;
  }
  return rows;
}
