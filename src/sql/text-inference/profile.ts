// A summary of one column's text, from which its type is chosen. It is plain data, and merging is exact, so the type
// does not depend on how the rows were partitioned.
import { isLikeThousand } from "../../formats/notation/numbers.js";
import { sumOf } from "../../support/arrays.js";
import { type TextClassifier, TEXT_KINDS, type TextKind } from "./classify.js";
import { addDigits, type Digits, mergeDigits, noDigits, SAFE_DIGITS } from "./digits.js";
import { addSpelling, mergeSpellings, type Spellings, type SpeltFile } from "./spellings.js";

/** A value to quote in a warning. */
export interface Example {
  readonly text: string;
  readonly path: string;
}

/** Text that only looks like a number or a date is told from other text. */
export type ProfileKind = TextKind | "likeNumber" | "likeDate";

export interface TextProfile {
  readonly counts: Record<ProfileKind, number>;
  /** The first value of each kind, and the first that a double would change. */
  readonly examples: Partial<Record<ProfileKind | "long", Example>>;
  /** Each different one, up to a few. */
  readonly placeholders: Example[];
  readonly digits: Digits;
  minLength: number;
  maxLength: number;
  hasNegatives: boolean;
  readonly spellings: Spellings;
  /** A value is neither plain nor in any notation that can be detected. */
  hasUnread: boolean;
  /** A number in another notation has too many digits for a double. */
  hasLongNotated: boolean;
  /** So many values were plain text that the rest of the partition is only counted. */
  isProse: boolean;
}

const KINDS: readonly ProfileKind[] = [...TEXT_KINDS, "likeNumber", "likeDate"];
export const PROSE_COUNT = 1000;
const MAX_PLACEHOLDERS = 8;
const MAX_EXAMPLE_LENGTH = 100;
const MAX_LOOKALIKE_LENGTH = 40;

const AMOUNT = String.raw`(?:\p{Nd}{1,3}(?:[.,'’\s]\p{Nd}{3})+|\p{Nd}+)(?:[.,．]\p{Nd}+)?`;
/** With a currency, a unit, an accountant's brackets or a typographic sign. */
const LIKE_NUMBER = new RegExp(
  String.raw`^\(?[-+−–]?(?:\p{Sc}\s?|[A-Z]{3}\s)?-?${AMOUNT}(?:\s?[%\p{Sc})-]|\s[\p{L}°/²]{1,4}|[kmc]?[gm])?$`,
  "u",
);
const DIGITS_AND_MARKS = /^[+-]?[.,]?\d[\d.,'’\s]*(?:e[+-]?\d+)?$/i;
const DAY_FORMS = [
  String.raw`\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d|\d\d[.-]\d\d[.-]\d\d`,
  String.raw`\d\d?\.?[- ]\p{L}{3,9}\.?[- ]\d\d(?:\d\d)?|\p{L}{3,9}\.? \d\d?, \d{4}`,
];
const LIKE_DATE = new RegExp(String.raw`^(?:${DAY_FORMS.join("|")})(?:[ T,]+\d\d?:.*)?$`, "u");

export function newProfile(): TextProfile {
  return {
    counts: Object.fromEntries(KINDS.map((kind) => [kind, 0])) as TextProfile["counts"],
    examples: {},
    placeholders: [],
    digits: noDigits(),
    minLength: Infinity,
    maxLength: 0,
    hasNegatives: false,
    spellings: { number: new Map(), date: new Map() },
    hasUnread: false,
    hasLongNotated: false,
    isProse: false,
  };
}

export const countOf = ({ counts }: TextProfile, kinds: readonly ProfileKind[]): number =>
  sumOf(kinds, (kind) => counts[kind]);

/** Placeholders and empty fields are not values. */
export const countValues = (profile: TextProfile): number => countOf(profile, KINDS) - profile.counts.placeholder;

function addNotated(profile: TextProfile, kind: ProfileKind, text: string, file: SpeltFile): void {
  const family = kind === "likeDate" ? "date" : "number";
  const isRead =
    (kind !== "other" || DIGITS_AND_MARKS.test(text)) && addSpelling(profile.spellings, family, "notated", text, file);
  if (!isRead) profile.hasUnread = true;
  else if (family === "number" && text.length > SAFE_DIGITS) {
    profile.hasLongNotated ||= text.replace(/\D/g, "").length > SAFE_DIGITS;
  }
}

function addPlaceholder({ placeholders }: TextProfile, example: Example): void {
  const isNew = placeholders.length < MAX_PLACEHOLDERS && !placeholders.some(({ text }) => text === example.text);
  if (isNew) placeholders.push(example);
}

function lookalikeOf(text: string): ProfileKind {
  if (text.length > MAX_LOOKALIKE_LENGTH || !/[\d０-９]/.test(text)) return "other";
  return LIKE_DATE.test(text) ? "likeDate" : LIKE_NUMBER.test(text) ? "likeNumber" : "other";
}

export const hasBecomeProse = (profile: TextProfile): boolean =>
  profile.counts.other >= PROSE_COUNT && profile.hasUnread && profile.counts.other > 0.9 * countValues(profile);

/** Returns the kind that the field was counted as, unless it is blank. */
export function addText(
  profile: TextProfile,
  field: string,
  classifier: TextClassifier,
  file: SpeltFile,
): ProfileKind | undefined {
  const { path } = file;
  if (profile.isProse) return (profile.counts.other++, "other");
  const text = field.trim();
  if (text === "") return undefined;
  let kind: ProfileKind = classifier.kindOf(text);
  if (kind === "other") addNotated(profile, (kind = lookalikeOf(text)), text, file);
  if (profile.counts[kind]++ === 0) profile.examples[kind] = { text: text.slice(0, MAX_EXAMPLE_LENGTH), path };
  if (kind === "other" && profile.counts.other === PROSE_COUNT) profile.isProse = hasBecomeProse(profile);
  if (kind === "placeholder") return (addPlaceholder(profile, { text, path }), kind);
  if (text.length < profile.minLength) profile.minLength = text.length;
  if (text.length > profile.maxLength) profile.maxLength = text.length;

  const isInteger = kind === "integer" || kind === "code";
  if (isInteger || kind === "fraction" || kind === "thousand" || kind === "looseNumber") {
    if (addDigits(profile.digits, classifier.plain, isInteger)) profile.examples.long ??= { text, path };
    if (text[0] === "-") profile.hasNegatives = true;
    if (!isInteger && text.includes(".")) {
      const isThousand = kind === "thousand" || (kind === "looseNumber" && isLikeThousand(text));
      addSpelling(profile.spellings, "number", isThousand ? "thousand" : "fraction", text, file);
    }
  }
  return kind;
}

export function mergeProfile(into: TextProfile, other: TextProfile): void {
  for (const kind of KINDS) into.counts[kind] += other.counts[kind];
  Object.assign(into.examples, { ...other.examples, ...into.examples });
  for (const example of other.placeholders) addPlaceholder(into, example);
  mergeDigits(into.digits, other.digits);
  into.minLength = Math.min(into.minLength, other.minLength);
  into.maxLength = Math.max(into.maxLength, other.maxLength);
  into.hasNegatives ||= other.hasNegatives;
  mergeSpellings(into.spellings, other.spellings);
  into.hasUnread ||= other.hasUnread;
  into.hasLongNotated ||= other.hasLongNotated;
}
