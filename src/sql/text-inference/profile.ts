// A summary of one column's text, from which its type is chosen. It is plain data, and merging is exact, so the type
// does not depend on how the rows were partitioned.
import { CANDIDATES, reads } from "../../formats/notation/detect.js";
import { sumOf } from "../../support/arrays.js";
import { type TextClassifier, TEXT_KINDS, type TextKind } from "./classify.js";
import { addDigits, type Digits, mergeDigits, noDigits, SAFE_DIGITS } from "./digits.js";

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
  /** The indexes of the `CANDIDATES` that can read every value that is not an integer or an ISO date. */
  candidates: readonly number[];
  /** A plain fraction has narrowed the candidates, so that others need not. */
  hasPoint: boolean;
  /** A number in another notation has too many digits for a double. */
  hasLongNotated: boolean;
  /** So many values were plain text that the rest of the partition is only counted. */
  isProse: boolean;
}

const KINDS: readonly ProfileKind[] = [...TEXT_KINDS, "likeNumber", "likeDate"];
const ALL_CANDIDATES = [...CANDIDATES.keys()];
const PROSE_COUNT = 1000;
const MAX_PLACEHOLDERS = 8;
const MAX_EXAMPLE_LENGTH = 100;
const MAX_LOOKALIKE_LENGTH = 40;

const AMOUNT = String.raw`(?:\p{Nd}{1,3}(?:[.,'’\s]\p{Nd}{3})+|\p{Nd}+)(?:[.,．]\p{Nd}+)?`;
/** With a currency, a unit, an accountant's brackets or a typographic sign. */
const LIKE_NUMBER = new RegExp(
  String.raw`^\(?[-+−–]?(?:\p{Sc}\s?|[A-Z]{3}\s)?-?${AMOUNT}(?:\s?[%\p{Sc})-]|\s[\p{L}°/²]{1,4}|[kmc]?[gm])?$`,
  "u",
);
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
    candidates: ALL_CANDIDATES,
    hasPoint: false,
    hasLongNotated: false,
    isProse: false,
  };
}

export const countOf = ({ counts }: TextProfile, kinds: readonly ProfileKind[]): number =>
  sumOf(kinds, (kind) => counts[kind]);

/** Placeholders and empty fields are not values. */
export const countValues = (profile: TextProfile): number => countOf(profile, KINDS) - profile.counts.placeholder;

function narrow(profile: TextProfile, text: string): void {
  if (!profile.candidates.every((index) => reads(index, text))) {
    profile.candidates = profile.candidates.filter((index) => reads(index, text));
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

export function addText(profile: TextProfile, field: string, classifier: TextClassifier, path: string): void {
  if (profile.isProse) return void profile.counts.other++;
  const text = field.trim();
  if (text === "") return;
  let kind: ProfileKind = classifier.kindOf(text);
  if (kind === "other" || kind === "looseNumber") {
    if (kind === "other") kind = lookalikeOf(text);
    narrow(profile, text);
  }
  if (profile.counts[kind]++ === 0) {
    profile.examples[kind] = { text: text.slice(0, MAX_EXAMPLE_LENGTH), path };
    if (kind === "thousand") narrow(profile, text);
  }
  if (kind === "other" && profile.counts.other === PROSE_COUNT) {
    profile.isProse = profile.candidates.length === 0 && PROSE_COUNT > 0.9 * countValues(profile);
  }
  if (kind === "placeholder") return addPlaceholder(profile, { text, path });
  if (text.length < profile.minLength) profile.minLength = text.length;
  if (text.length > profile.maxLength) profile.maxLength = text.length;

  const isInteger = kind === "integer" || kind === "code";
  if (isInteger || kind === "fraction" || kind === "thousand" || kind === "looseNumber") {
    if (addDigits(profile.digits, classifier.plain, isInteger)) profile.examples.long ??= { text, path };
    if (text[0] === "-") profile.hasNegatives = true;
    if (kind === "fraction" && !profile.hasPoint) {
      narrow(profile, text);
      profile.hasPoint = text.includes(".");
    }
  } else if (text.length > SAFE_DIGITS && profile.candidates.length > 0 && kind === "likeNumber") {
    profile.hasLongNotated ||= text.replace(/\D/g, "").length > SAFE_DIGITS;
  }
}

export function mergeProfile(into: TextProfile, other: TextProfile): void {
  for (const kind of KINDS) into.counts[kind] += other.counts[kind];
  Object.assign(into.examples, { ...other.examples, ...into.examples });
  for (const example of other.placeholders) addPlaceholder(into, example);
  mergeDigits(into.digits, other.digits);
  into.minLength = Math.min(into.minLength, other.minLength);
  into.maxLength = Math.max(into.maxLength, other.maxLength);
  into.hasNegatives ||= other.hasNegatives;
  into.candidates = into.candidates.filter((index) => other.candidates.includes(index));
  into.hasLongNotated ||= other.hasLongNotated;
}
