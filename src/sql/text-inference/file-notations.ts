// A notation that the user did not state belongs to one file. This decides it for each file of each column.
import { type Candidate, CANDIDATES, distinctOf } from "../../formats/notation/detect.js";
import type { Notation } from "../../formats/notation/options.js";
import type { DataType } from "../schema.js";
import { notatedKindOf } from "../files/value-parsers.js";
import * as notices from "./notices.js";
import { FAMILIES, type Family, type Spelling } from "./spellings.js";
import type { ColumnProfile } from "./tables.js";

/** What a file left no doubt about, which an ambiguous file with the same delimiter may borrow. A stream stores it. */
export interface Precedent {
  readonly delimiter: string;
  readonly meaning: string;
}

export interface FileNotation {
  readonly path: string;
  readonly spelling: Spelling;
  /** Unset if the file's values are taken as plain, which they may fail to be. */
  readonly chosen?: Candidate | undefined;
  /** What decided, if the column's own values did not. */
  readonly basis?: "otherColumn" | "otherFile" | "filesDiffer";
}

export interface NotatedColumn extends ColumnProfile {
  readonly files: Readonly<Record<Family, readonly FileNotation[]>>;
  /** Those that were given, and those of this column's files. */
  readonly precedents: readonly Precedent[];
}

export function familyOf(type: DataType): Family | undefined {
  const kind = notatedKindOf(type);
  return kind === "timestamp" ? "date" : kind;
}

/** 1 234 leaves no doubt about its value, but says nothing about the decimal mark. */
function meaningOf({ candidates, notated, fraction }: Spelling): string | undefined {
  const meanings = new Set(candidates.map((index) => CANDIDATES[index].meaning));
  return meanings.size === 1 && (notated ?? fraction) !== undefined ? [...meanings][0] : undefined;
}

const distinctPrecedents = (all: readonly Precedent[]): Precedent[] => [
  ...new Map(all.map((each) => [JSON.stringify([each.delimiter, each.meaning]), each])).values(),
];

function precedentsIn(spellings: Iterable<Spelling>): Precedent[] {
  return distinctPrecedents(
    [...spellings].flatMap((spelling) => {
      const meaning = meaningOf(spelling);
      return meaning === undefined ? [] : { delimiter: spelling.delimiter, meaning };
    }),
  );
}

/** `siblings` are the file's spellings in all columns. The first of `lenders` that bears on the doubt is used. */
function decide(
  spelling: Spelling,
  siblings: () => readonly Spelling[],
  lenders: readonly (readonly Precedent[])[],
): Pick<FileNotation, "chosen" | "basis"> {
  const isPlain = spelling.notated === undefined;
  if (isPlain && spelling.fraction !== undefined) return {};
  const options = distinctOf(spelling.candidates);
  if (options.length < 2) return { chosen: options.at(0) };
  const among = (evidence: readonly Precedent[]): Candidate[] =>
    options.filter(({ meaning }) => evidence.some((each) => each.meaning === meaning));

  const notated = siblings().filter((each) => each.notated !== undefined);
  const own = among(precedentsIn(notated));
  if (own.length === 1 && !isPlain) return { chosen: own[0], basis: "otherColumn" };
  if (isPlain && own.some(({ meaning }) => meaning === ",")) {
    // Decimal commas alone do not show that the file groups its thousands.
    const isGrouped = notated.some((each) => meaningOf(each) === "," && isGroupedByPoints(each));
    return { chosen: isGrouped ? own.find(({ meaning }) => meaning === ",") : undefined, basis: "otherColumn" };
  }

  const lent =
    (isPlain ? lenders.slice(0, 1) : lenders)
      .map((precedents) => among(precedents.filter(({ delimiter }) => delimiter === spelling.delimiter)))
      .find(({ length }) => length > 0) ?? [];
  if (lent.length === 0 || (isPlain && lent.every(({ meaning }) => meaning === "."))) return {};
  const isOpposed = lent.length > 1 || among(precedentsIn(siblings())).some((each) => each !== lent[0]);
  return isOpposed ? { basis: "filesDiffer" } : { chosen: lent[0], basis: "otherFile" };
}

const isGroupedByPoints = ({ candidates }: Spelling): boolean =>
  CANDIDATES[candidates[0]].notation.groupingMark === ".";

/** `earlier` holds the precedents of each column from a stream's earlier batches. */
export function withFileNotations(
  columns: readonly ColumnProfile[],
  stated: Notation,
  earlier: readonly (readonly Precedent[] | undefined)[] = [],
): NotatedColumn[] {
  const isStated = { number: stated.decimalMark, date: stated.dateFormat ?? stated.timestampFormat };
  const open = FAMILIES.filter((family) => isStated[family] === undefined);
  const precedents = columns.map(({ profile }, at) =>
    distinctPrecedents([
      ...(earlier[at] ?? []),
      ...open.flatMap((family) => precedentsIn(profile.spellings[family].values())),
    ]),
  );
  // A plain fraction in one column of another file says too little about this one.
  const general = distinctPrecedents(
    columns.flatMap(({ profile }) =>
      open.flatMap((family) => precedentsIn([...profile.spellings[family].values()].filter((each) => each.notated))),
    ),
  );
  return columns.map((column, at) => {
    const filesOf = (family: Family): FileNotation[] =>
      [...(open.includes(family) ? column.profile.spellings[family] : [])].map(([path, spelling]) => {
        const siblings = (): Spelling[] => columns.flatMap(({ profile }) => profile.spellings[family].get(path) ?? []);
        return { path, spelling, ...decide(spelling, siblings, [precedents[at], general]) };
      });
    return { ...column, files: { number: filesOf("number"), date: filesOf("date") }, precedents: precedents[at] };
  });
}

function filesAs({ files }: NotatedColumn, type: DataType): readonly FileNotation[] {
  const family = familyOf(type);
  return family ? files[family] : [];
}

/** The notation of each file that needs one for the column to have this type, by path. */
export function notationsAs(column: NotatedColumn, type: DataType): Map<string, Notation> {
  return new Map(filesAs(column, type).flatMap(({ path, chosen }) => (chosen ? [[path, chosen.notation]] : [])));
}

/** The notations that, if stated, would read every file as it is read now. */
export function sharedCandidates(files: readonly FileNotation[]): Candidate[] {
  const suits = (index: number, { spelling, chosen }: FileNotation): boolean => {
    if (!spelling.candidates.includes(index)) return false;
    if (!chosen) return spelling.notated !== undefined || CANDIDATES[index].meaning === ".";
    return distinctOf([CANDIDATES.indexOf(chosen), index]).length === 1;
  };
  const shared = distinctOf([...CANDIDATES.keys()].filter((index) => files.every((file) => suits(index, file))));
  // One file's evidence must not be advised for another that could not borrow it.
  return shared.length === 1 && files.some(isUndecided) ? [] : shared;
}

export const isUndecided = ({ spelling, chosen }: FileNotation): boolean => !chosen && spelling.notated !== undefined;

/** The warnings that are due if the column has this type. Each file that is read by a guess has its own. */
export function notationNotices(column: NotatedColumn, type: DataType): notices.Notice[] {
  const { name } = column;
  const files = filesAs(column, type);
  const shared = files.some(({ chosen }) => chosen) ? sharedCandidates(files).at(0)?.notation : undefined;
  const due = new Map<string, notices.Notice>();
  const noticeOf = ({ path, spelling, chosen, basis }: FileNotation): notices.Notice | undefined => {
    const { notated, thousand, fraction, delimiter, candidates } = spelling;
    const example = { path, text: notated ?? thousand ?? "" };
    if (chosen && basis === "otherFile") {
      return notices.borrowedNotice(name, example, chosen, distinctOf(candidates));
    }
    if (chosen && notated !== undefined) return notices.notatedNotice(name, example, shared);
    if (thousand === undefined || (fraction !== undefined && notated === undefined)) return undefined;
    const isDoubted = basis !== undefined || notated !== undefined || delimiter === ";";
    return isDoubted ? notices.thousandNotice(name, { path, text: thousand }, chosen !== undefined) : undefined;
  };
  for (const notice of files.map(noticeOf)) if (notice && !due.has(notice.key)) due.set(notice.key, notice);
  return [...due.values()];
}
