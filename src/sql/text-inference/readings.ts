// The one rule that gives a column of text its type, for `sc.read.csv`, `millrace sql` and `millrace stream`.
import { distinctOf } from "../../formats/notation/detect.js";
import type { DataType } from "../schema.js";
import { digitsOf, exactTypeOf, mergeDigits, SAFE_DIGITS } from "./digits.js";
import {
  type FileNotation,
  isUndecided,
  type NotatedColumn,
  notationNotices,
  sharedCandidates,
} from "./file-notations.js";
import * as notices from "./notices.js";
import { countOf, countValues, type Example, type ProfileKind, type TextProfile } from "./profile.js";
import type { ColumnProfile } from "./tables.js";

/** How a column's text is converted. A stream stores it. */
export interface TextType {
  readonly type: DataType;
  /** The query needs this type, so it also takes text that it alters, such as 007. */
  readonly isLoose?: true;
}

export interface Reading extends TextType {
  /** The warnings that are due if a query reads the column this way. */
  readonly notices: readonly notices.Notice[];
  /** The text sorts in the wrong order, so a query that orders by the column gets this reading if it can run with it. */
  readonly mendsOrder?: boolean;
}

export interface InferenceRules {
  /** A stream can set a record aside as a dead letter, so a type need not hold every value. */
  readonly hasDeadLetters: boolean;
}

const MIN_TYPED_SHARE = 0.9;
const MAX_DOUBLE_DIGITS = 309;
const STRING: DataType = { kind: "string" };
const DOUBLE: DataType = { kind: "double" };

const NUMBERS: readonly ProfileKind[] = ["integer", "fraction", "thousand", "nonFinite", "numberWord"];
const LOOSE_NUMBERS: readonly ProfileKind[] = ["code", "looseNumber"];
const TIMES: readonly ProfileKind[] = ["day", "time"];
const NOT_PLAIN: readonly ProfileKind[] = ["likeNumber", "likeDate", "other"];

const exampleOf = ({ examples }: TextProfile, kinds: readonly ProfileKind[]): Example | undefined =>
  kinds.map((kind) => examples[kind]).find(Boolean);

const hasFractions = (profile: TextProfile): boolean => countOf(profile, ["fraction", "thousand", "looseNumber"]) > 0;
const hasNonFinite = (profile: TextProfile): boolean => countOf(profile, ["nonFinite", "numberWord"]) > 0;

/** The reading of a column as this type, with the warnings about whatever the type does not keep. */
function readingAs(column: NotatedColumn, textType: TextType, ...more: notices.Notice[]): Reading {
  const { name, profile } = column;
  const { kind } = textType.type;
  const { long, looseTime } = profile.examples;
  const noun = kind === "boolean" ? "booleans" : kind === "date" || kind === "timestamp" ? "dates" : "numbers";
  const due = [...more, ...notationNotices(column, textType.type), ...notices.placeholderNotices(name, profile, noun)];
  if (kind === "double" && long) due.push(notices.roundedNotice(name, long));
  if (kind === "timestamp" && looseTime && /\.\d{7}/.test(looseTime.text))
    due.push(notices.truncatedNotice(name, looseTime));
  return { ...textType, notices: due };
}

/** The files of a column that is not in the plain form, if each of them has a notation that reads all of its values. */
function notatedFilesOf({ profile, files }: NotatedColumn): readonly FileNotation[] {
  if (countOf(profile, NOT_PLAIN) === 0 || profile.hasUnread || profile.counts.boolean > 0) return [];
  const { number, date } = profile.spellings;
  const isNumeric = countOf(profile, [...TIMES, "looseTime"]) === 0 && date.size === 0;
  const isDated = countOf(profile, [...NUMBERS, ...LOOSE_NUMBERS]) === 0 && number.size === 0;
  const found = isNumeric ? files.number : isDated ? files.date : [];
  return found.every(({ spelling }) => spelling.candidates.length > 0) ? found : [];
}

/** The type, widened to hold the values that are in another notation. */
function widenedForFiles(type: DataType, { files }: NotatedColumn): DataType {
  if (type.kind === "int" && files.number.some(({ chosen }) => chosen)) return DOUBLE;
  const hasTimes = type.kind === "date" && files.date.some(({ chosen }) => chosen?.kind === "timestamp");
  return hasTimes ? { kind: "timestamp" } : type;
}

/** Zip codes and telephone numbers are text on purpose. */
function areCodes(profile: TextProfile): boolean {
  const { counts, minLength, maxLength, hasNegatives } = profile;
  const isAllDigits = counts.code > 0 && counts.code + counts.integer === countValues(profile) && !hasNegatives;
  return isAllDigits && (minLength === maxLength || counts.code >= counts.integer);
}

/** Text, with a warning if most of it looks like something else. */
function textReading(column: NotatedColumn): Reading {
  const { name, profile } = column;
  const files = notatedFilesOf(column);
  const values = countValues(profile);
  const isMostly = (kinds: readonly ProfileKind[]): boolean => values > 0 && 2 * countOf(profile, kinds) >= values;
  const isWords = profile.counts.numberWord > 0 && profile.digits.whole + profile.digits.scale === 0;
  const isNumeric = isMostly([...NUMBERS, ...LOOSE_NUMBERS, "likeNumber"]) && !isWords && !areCodes(profile);
  if (!isNumeric && !isMostly([...TIMES, "looseTime", "likeDate"]) && files.length === 0)
    return { type: STRING, notices: [] };
  const noun = isNumeric || files === column.files.number ? "numbers" : "dates";
  if (files.length > 0) {
    const shared = sharedCandidates(files);
    const doubted = files.find(isUndecided);
    const { path, spelling } = doubted ?? files.find((file) => file.spelling.notated !== undefined)!;
    const cure = notices.mixedCure(doubted ? distinctOf(spelling.candidates) : []);
    return { type: STRING, notices: [notices.textNotice(name, { path, text: spelling.notated! }, noun, shared, cure)] };
  }
  const odd = exampleOf(
    profile,
    noun === "numbers"
      ? ["other", "likeDate", "boolean", ...TIMES, "looseTime", "likeNumber"]
      : ["other", "likeNumber", "boolean", ...NUMBERS, ...LOOSE_NUMBERS, "likeDate"],
  );
  const example =
    odd ??
    exampleOf(profile, [...LOOSE_NUMBERS, "looseTime", "placeholder"]) ??
    profile.examples.long ??
    exampleOf(profile, [...NUMBERS, ...TIMES])!;
  const cure = odd ? undefined : "If it is not text, give a schema that says so";
  return { type: STRING, notices: [notices.textNotice(name, example, noun, [], cure)] };
}

/** The type that the values have in the stated notation, if enough of them do. */
function plainTypeOf(profile: TextProfile, { hasDeadLetters }: InferenceRules): DataType | undefined {
  const { counts, digits } = profile;
  const values = countValues(profile);
  const holds = (kinds: readonly ProfileKind[]): boolean =>
    values > 0 && countOf(profile, kinds) >= (hasDeadLetters ? MIN_TYPED_SHARE * values : values);
  if (holds(NUMBERS) && counts.code === 0 && counts.numberWord < values) {
    // Integers of over 38 digits are IDs, which a double would make equal.
    const canRound = (hasFractions(profile) || hasNonFinite(profile)) && digits.whole <= MAX_DOUBLE_DIGITS;
    return exactTypeOf(digits, hasFractions(profile), hasNonFinite(profile)) ?? (canRound ? DOUBLE : undefined);
  }
  if (holds(hasDeadLetters ? [...TIMES, "looseTime"] : TIMES)) {
    return { kind: counts.time + counts.looseTime > 0 ? "timestamp" : "date" };
  }
  // With "unknown" beside them, true and false are two of three answers.
  return holds(["boolean"]) && (hasDeadLetters || counts.placeholder === 0) ? { kind: "boolean" } : undefined;
}

/** What a column of text can be instead, if a query cannot use it as text. */
function conversionsOf(column: NotatedColumn, rules: InferenceRules): Reading[] {
  const { profile } = column;
  const { counts, digits } = profile;
  const values = countValues(profile);
  const as = (type: DataType): Reading => readingAs(column, { type, isLoose: true });
  if (values === 0) return [as(DOUBLE), as({ kind: "timestamp" }), as({ kind: "boolean" })];
  if (counts.boolean === values) return [as({ kind: "boolean" })];
  if (countOf(profile, [...TIMES, "looseTime"]) === values) return [as({ kind: "timestamp" })];
  if (countOf(profile, [...NUMBERS, ...LOOSE_NUMBERS]) === values) {
    const exact = exactTypeOf(digits, hasFractions(profile), hasNonFinite(profile));
    // A sign or a fraction shows that these are quantities, such as +1.5, and not part numbers, such as 12E3.
    const mendsOrder = exact !== undefined && (profile.hasNegatives || counts.fraction + counts.thousand > 0);
    return [{ ...as(exact ?? DOUBLE), mendsOrder }];
  }
  const files = notatedFilesOf(column);
  const chosen = files.flatMap((file) => file.chosen ?? []);
  const isDecided = chosen.length > 0 && (rules.hasDeadLetters || !files.some(isUndecided));
  if (isDecided && !profile.hasLongNotated && !digits.exceedsDouble) {
    const day: DataType = { kind: countOf(profile, ["time", "looseTime"]) > 0 ? "timestamp" : "date" };
    const type = chosen[0].kind === "number" ? DOUBLE : widenedForFiles(day, column);
    return [{ ...as(type), mendsOrder: chosen.some(({ meaning }) => !meaning.startsWith("y")) }];
  }
  return rules.hasDeadLetters && countOf(profile, NUMBERS) > 0 ? [readingAs(column, { type: DOUBLE })] : [];
}

function looksLikeSerialDates({ name, profile }: ColumnProfile): boolean {
  const { counts, examples, minLength, maxLength } = profile;
  const isNamedSo = /(?:^|[^a-z])(?:date|day|datum|fecha)(?:$|[^a-z])/.test(
    name.replace(/\B[A-Z](?=[a-z])/g, " $&").toLowerCase(),
  );
  return (
    isNamedSo &&
    counts.integer === countValues(profile) &&
    minLength === 5 &&
    maxLength === 5 &&
    /^[34]/.test(examples.integer!.text)
  );
}

/**
 * The ways to read a column. A query gets the first, unless it cannot run with that. Only a notation that the user
 * stated converts a column unasked, since programs parse text such as 31/12/2024 themselves.
 */
export function readingsOf(column: NotatedColumn, rules: InferenceRules): Reading[] {
  const { name, profile } = column;
  const plainType = plainTypeOf(profile, rules);
  if (!plainType) return [textReading(column), ...conversionsOf(column, rules)];
  const type = widenedForFiles(plainType, column);
  const { integer } = profile.examples;
  const reading = readingAs(
    column,
    { type },
    ...(looksLikeSerialDates(column) ? [notices.serialNotice(name, integer!)] : []),
  );
  const hasLongNumbers = profile.maxLength > SAFE_DIGITS && (type.kind === "decimal" || type.kind === "double");
  // A query may have been written to clean such a column up itself.
  return hasLongNumbers || countOf(profile, ["placeholder", "numberWord"]) > 0
    ? [reading, textReading(column)]
    : [reading];
}

/** The reading of a column that already has a type in a stream. The type can only widen. */
export function widenReading(known: TextType, column: NotatedColumn): Reading {
  const { profile } = column;
  const { kind } = known.type;
  if (kind === "string") return textReading(column);
  let { type } = known;
  if (kind === "date" && countOf(profile, ["time", "looseTime"]) > 0) type = { kind: "timestamp" };
  if ((kind === "int" || kind === "bigint" || kind === "decimal") && countOf(profile, NUMBERS) > 0) {
    const digits = mergeDigits(digitsOf(type), profile.digits);
    const canRound = kind === "int" && hasFractions(profile);
    type = exactTypeOf(digits, hasFractions(profile), hasNonFinite(profile)) ?? (canRound ? DOUBLE : type);
  }
  return readingAs(column, { type: widenedForFiles(type, column), ...(known.isLoose && { isLoose: true }) });
}
