// How a file spells its numbers and dates. Every reader first rewrites such text in the plain form (-1234.5, ISO 8601),
// so that there is one parser for each type.
import { MillraceError } from "../../support/errors.js";
import { checkText } from "../../support/options.js";
import { show } from "../../support/show.js";
import { dateRewriter } from "./dates.js";

/** `CsvOptions` describes each of them. */
export type NotationOptions = { readonly [Name in (typeof NOTATION_OPTIONS)[number]]?: string };

/** Checked options. The marks that a locale or the other mark implies are filled in, and no field is `undefined`. */
export type Notation = NotationOptions;

/** Rewrites a trimmed value in the plain form. Returns `undefined` if the notation rules the text out. */
export type Rewriter = (text: string) => string | undefined;

export const DATE_OPTIONS = ["dateFormat", "timestampFormat", "locale"] as const;
export const NOTATION_OPTIONS = [...DATE_OPTIONS, "decimalMark", "groupingMark"] as const;

export function checkNotation(owner: string, options: NotationOptions): Notation {
  const given: Notation = Object.fromEntries(
    NOTATION_OPTIONS.filter((name) => options[name] !== undefined).map((name) => [
      name,
      checkText(`${owner}'s ${name}`, options[name]),
    ]),
  );
  const marks = marksOf(owner, given);
  for (const name of ["dateFormat", "timestampFormat"] as const) {
    try {
      if (given[name] !== undefined) dateRewriter(given[name], given.locale);
    } catch (error) {
      if (!(error instanceof SyntaxError)) throw error;
      throw new MillraceError(`${owner}'s ${name} cannot be used. ${error.message}`);
    }
  }
  return { ...given, ...marks };
}

function marksOf(owner: string, given: Notation): Notation {
  const local = given.locale === undefined ? {} : localMarks(owner, given.locale);
  const implied = given.groupingMark === "." ? "," : given.groupingMark === "," ? "." : local.decimalMark;
  const { decimalMark = implied } = given;
  const { groupingMark = local.groupingMark === decimalMark ? undefined : local.groupingMark } = given;
  if (decimalMark === undefined && groupingMark === undefined) return {};
  for (const [name, mark] of Object.entries({ decimalMark, groupingMark })) {
    if (mark === undefined || /^[^\p{L}\p{N}+-]$/u.test(mark)) continue;
    throw new MillraceError(`${owner}'s ${name} must be one character such as "," or ".", but is ${show(mark)}.`);
  }
  if (decimalMark === groupingMark) {
    throw new MillraceError(`${owner}'s decimalMark and groupingMark are both ${show(decimalMark)}. Change one.`);
  }
  return { decimalMark: decimalMark ?? ".", ...(groupingMark === undefined ? {} : { groupingMark }) };
}

function localMarks(owner: string, locale: string): Notation {
  try {
    const [supported] = Intl.NumberFormat.supportedLocalesOf(locale);
    const parts = new Intl.NumberFormat(supported ?? "", { numberingSystem: "latn" }).formatToParts(1234567.5);
    const [decimalMark, groupingMark] = ["decimal", "group"].map((kind) => parts.find(({ type }) => type === kind)!);
    return { decimalMark: decimalMark.value, groupingMark: groupingMark.value };
  } catch {
    throw new MillraceError(`${owner}'s locale is ${show(locale)}, which is unknown. Give a tag such as "de-DE".`);
  }
}

/** The options as a program passes them, such as `{ decimalMark: "," }`. */
export function notationText(notation: Notation): string {
  const options = Object.entries(notation).map(([name, value]) => `${name}: ${show(value)}`);
  return `{ ${options.join(", ")} }`;
}
