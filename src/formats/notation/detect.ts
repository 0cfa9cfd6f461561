// The notations that people and spreadsheets commonly use, and which of them a file's values leave possible.
import { lazy } from "../../support/lazy.js";
import { isNumberText } from "./numbers.js";
import { type Notation, notationText } from "./options.js";
import { type NotatedKind, rewriterOf } from "./rewrite.js";

export interface Candidate {
  readonly kind: NotatedKind;
  readonly notation: Notation;
  /** The same for candidates that read a value alike whenever both can read it. */
  readonly meaning: string;
}

const DAY_PATTERNS = [
  ...["d/M/yyyy", "M/d/yyyy", "d.M.yyyy", "d-M-yyyy", "M-d-yyyy", "yyyy/M/d", "yyyy.M.d", "yyyy-M-d"],
  ...["d MMM yyyy", "d-MMM-yyyy", "MMM d, yyyy"],
];
const TIME_PATTERNS = [" H:mm[:ss[.SSSSSS]]", " h:mm[:ss] a"];
const ISO_DAY = /^\d{4}-\d\d-\d\d/;

/** Within one meaning, the narrowest comes first. */
export const CANDIDATES: readonly Candidate[] = [
  ...[[",", " ", "'"].map((mark) => [".", mark]), [[","], ...[".", " ", "'"].map((mark) => [",", mark])]]
    .flat()
    .map(([decimalMark, groupingMark]): Candidate => {
      const notation = groupingMark ? { decimalMark, groupingMark } : { decimalMark };
      // 1 234 is the same number with either decimal mark, but 1,234 is not.
      return { kind: "number", notation, meaning: decimalMark };
    }),
  ...DAY_PATTERNS.flatMap((day): Candidate[] => [
    { kind: "date", notation: { dateFormat: day }, meaning: day },
    ...TIME_PATTERNS.map((time): Candidate => {
      return { kind: "timestamp", notation: { timestampFormat: `${day}[${time}]` }, meaning: day };
    }),
  ]),
];

const REWRITERS = lazy(() => CANDIDATES.map(({ kind, notation }) => rewriterOf(kind, notation)!));

/** Whether the candidate at this index reads the text. */
export function reads(index: number, text: string): boolean {
  const plain = REWRITERS()[index](text);
  return plain !== undefined && (CANDIDATES[index].kind === "number" ? isNumberText(plain) : plain !== text);
}

/**
 * One candidate for each way in which they disagree, so a single one means that there is no doubt. Candidates that share
 * a grouping mark can both be left only if no value has a fraction, and then they agree.
 */
export function distinctOf(indexes: readonly number[]): Candidate[] {
  const distinct: Candidate[] = [];
  for (const candidate of indexes.map((index) => CANDIDATES[index])) {
    const { meaning, notation } = candidate;
    const agrees = (other: Candidate): boolean =>
      other.meaning === meaning ||
      (notation.groupingMark !== undefined && other.notation.groupingMark === notation.groupingMark);
    if (!distinct.some(agrees)) distinct.push(candidate);
  }
  return distinct;
}

const isPlain = (kind: NotatedKind, text: string): boolean =>
  kind === "number" ? isNumberText(text) : ISO_DAY.test(text);

/** Text that no candidate reads is a bad value in any notation, so it is no evidence. */
function candidatesFor(kind: NotatedKind, texts: readonly string[]): Candidate[] {
  const all = [...CANDIDATES.keys()].filter((index) => (CANDIDATES[index].kind === "number") === (kind === "number"));
  const isRead = (text: string): boolean => all.some((index) => reads(index, text));
  if (!texts.some((text) => !isPlain(kind, text) && isRead(text))) return [];
  const evidence = texts.filter((text) => (kind === "number" || !isPlain(kind, text)) && isRead(text));
  return distinctOf(all.filter((index) => evidence.every((text) => reads(index, text))));
}

/**
 * Completes the stated notation from values that a schema says are numbers or dates, where they leave no doubt. `texts`
 * returns trimmed samples from one file.
 */
export function detectNotation(stated: Notation, texts: (kind: NotatedKind) => readonly string[]): Notation {
  const only = (found: readonly Candidate[]): Notation => (found.length === 1 ? found[0].notation : {});
  const marks = stated.decimalMark ? {} : only(candidatesFor("number", texts("number")));
  if (stated.dateFormat ?? stated.timestampFormat) return { ...marks, ...stated };
  return { ...marks, ...only(candidatesFor("date", [...texts("date"), ...texts("timestamp")])), ...stated };
}

/** Such as `{ dateFormat: "d/M/yyyy" } or { dateFormat: "M/d/yyyy" }`. */
export const optionsText = (candidates: readonly Candidate[]): string =>
  candidates.map(({ notation }) => notationText(notation)).join(" or ");

/** How a warning about a value such as 1.234 ends. */
export const thousandDoubt = (isThousand: boolean): string =>
  `whose point was read as a ${isThousand ? "grouping" : "decimal"} mark. ` +
  `If it groups thousands, pass { decimalMark: ",", groupingMark: "." }. If not, pass { decimalMark: "." }.`;

/** What to add to the reason why a value does not fit its type. It is empty unless an option would read the value. */
export function notationHint(kind: NotatedKind | undefined, text: string): string {
  const candidates = kind === undefined ? [] : candidatesFor(kind, [text.trim()]);
  return candidates.length > 0 ? ` (to read it, pass ${optionsText(candidates)})` : "";
}
