// The warnings of type inference. Each names a file, a value and the option that settles the matter.
import { type Candidate, notationHint, optionsText, thousandDoubt } from "../../formats/notation/detect.js";
import { notationText, type Notation } from "../../formats/notation/options.js";
import { show } from "../../support/show.js";
import type { Example, TextProfile } from "./profile.js";

export interface Notice {
  /** A stream gives one warning for each key, however many files have the same cause. */
  readonly key: string;
  readonly message: string;
}

export type Noun = "numbers" | "dates" | "booleans";

function notice(kind: string, name: string, { text, path }: Example, rest: string): Notice {
  return { key: `${kind} ${name}`, message: `${path} has ${show(text)} in the column ${show(name)}, ${rest}` };
}

export function placeholderNotices(name: string, { placeholders }: TextProfile, noun: Noun): Notice[] {
  return placeholders.map((example) =>
    notice(
      `null ${example.text}`,
      name,
      example,
      `which is read as ${noun}, so that value is null. ` +
        `To confirm that, pass { nullValue: ${show(example.text)} }. To keep it as text, give a schema.`,
    ),
  );
}

export const roundedNotice = (name: string, example: Example): Notice =>
  notice(
    "rounded",
    name,
    example,
    `whose type is DOUBLE, so it is rounded to about 16 digits. To keep them all, give a schema with DECIMAL or STRING.`,
  );

export const truncatedNotice = (name: string, example: Example): Notice =>
  notice("truncated", name, example, `whose timestamps end at microseconds. To keep more, give a schema with STRING.`);

const SEPARATELY = "An option applies to every file, so read files that differ separately";

/** `shared` is the notation that suits every file, if one does. */
export const notatedNotice = (name: string, example: Example, shared: Notation | undefined): Notice =>
  notice(
    "notated",
    name,
    example,
    `which was converted to suit the query. ` +
      (shared
        ? `To confirm that, pass ${notationText(shared)}.`
        : `The files differ, so each is read in its own notation.`),
  );

export function borrowedNotice(
  name: string,
  example: Example,
  chosen: Candidate,
  options: readonly Candidate[],
): Notice {
  const others = optionsText(options.filter((option) => option !== chosen));
  return notice(
    `borrowed ${example.path}`,
    name,
    example,
    `which is ambiguous, and was read in the notation of another file. ` +
      `To confirm that, pass ${notationText(chosen.notation)}. If it is wrong, read this file by itself with ${others}.`,
  );
}

export const thousandNotice = (name: string, example: Example, isThousand: boolean): Notice =>
  notice(`thousand ${example.path}`, name, example, thousandDoubt(isThousand));

/** The cure for a column that no one notation reads. `options` read the file that is in doubt, if one is. */
export const mixedCure = (options: readonly Candidate[]): string =>
  options.length > 0
    ? `This file needs ${optionsText(options)}. ${SEPARATELY}`
    : "Its files differ in notation. To read each in its own, give a schema";

export const serialNotice = (name: string, example: Example): Notice =>
  notice(
    "serial",
    name,
    example,
    `which was read as a number, but looks like a spreadsheet's count of days. DATE '1899-12-30' + n::INT converts that.`,
  );

/** `candidates` read the whole column. Without any, `example` is the value that stands in the way. */
export function textNotice(
  name: string,
  example: Example,
  noun: Noun,
  candidates: readonly Candidate[],
  cure?: string,
): Notice {
  const hint = notationHint(noun === "numbers" ? "number" : "timestamp", example.text);
  const general =
    noun === "numbers"
      ? "Mend such values, name one with the nullValue option, or convert the column with TRY_CAST"
      : "Set the dateFormat or timestampFormat option, mend such values, or convert the column with TRY_CAST";
  const best =
    candidates.length > 0 ? `To read it as ${noun}, pass ${optionsText(candidates)}` : (cure ?? general + hint);
  return notice(
    "text",
    name,
    example,
    `so the column is text, and sorts as text, although it looks like ${noun}. ${best}.`,
  );
}
