// What the values of one column show about the notation of one file. It is plain data, and merging is exact.
import { CANDIDATES, reads } from "../../formats/notation/detect.js";

export type Family = "number" | "date";

export interface Spelling {
  readonly delimiter: string;
  /** The indexes of the `CANDIDATES` that read all of the values that any of them reads. */
  candidates: readonly number[];
  /** The first value that is not in the plain form. */
  notated?: string;
  /** The first value such as 1.234, which is over a thousand where the decimal mark is a comma. */
  thousand?: string;
  /** The first plain fraction that cannot be such a value. */
  fraction?: string;
}

/** By path. A file with only integers, ISO dates or text has none. */
export type Spellings = Record<Family, Map<string, Spelling>>;

export interface SpeltFile {
  readonly path: string;
  readonly delimiter: string;
}

export const FAMILIES: readonly Family[] = ["number", "date"];

const indexesOf = (isNumber: boolean): number[] =>
  [...CANDIDATES.keys()].filter((index) => (CANDIDATES[index].kind === "number") === isNumber);
const ALL: Record<Family, readonly number[]> = { number: indexesOf(true), date: indexesOf(false) };

/** Returns `false` for text that no candidate reads. That is a bad value in any notation, so it is no evidence. */
export function addSpelling(
  spellings: Spellings,
  family: Family,
  role: "notated" | "thousand" | "fraction",
  text: string,
  { path, delimiter }: SpeltFile,
): boolean {
  let spelling = spellings[family].get(path);
  // One plain value says as much as all the others of its kind.
  if (role !== "notated" && spelling?.[role] !== undefined) return true;
  const had = spelling?.candidates ?? ALL[family];
  const left = had.filter((index) => reads(index, text));
  if (left.length === 0 && (!spelling || !ALL[family].some((index) => reads(index, text)))) return false;
  if (!spelling) spellings[family].set(path, (spelling = { delimiter, candidates: left }));
  spelling.candidates = left;
  spelling[role] ??= text;
  return true;
}

export function mergeSpellings(into: Spellings, other: Spellings): void {
  for (const family of FAMILIES) {
    for (const [path, spelling] of other[family]) {
      const had = into[family].get(path);
      const candidates = spelling.candidates.filter((index) => had?.candidates.includes(index) ?? true);
      into[family].set(path, { ...spelling, ...had, candidates });
    }
  }
}
