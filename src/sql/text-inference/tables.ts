// Profiles the rows of CSV files, and matches their headers into one list of columns.
import { isLikeRows, looksHeaderless } from "../../formats/csv/doubts.js";
import { headerKey, matchHeader } from "../../formats/csv/header-match.js";
import type { CsvTable } from "../../formats/csv/table.js";
import type { Notation } from "../../formats/notation/options.js";
import { show } from "../../support/show.js";
import { formatByExtension } from "../files/detect.js";
import { TextClassifier } from "./classify.js";
import type { Notice } from "./notices.js";
import { addText, mergeProfile, newProfile, type TextProfile } from "./profile.js";
import type { SpeltFile } from "./spellings.js";

export type TableHead = Pick<CsvTable, "path" | "delimiter" | "columns" | "head">;

/** The files that have one header. Plain data. */
export interface TableProfile extends TableHead {
  readonly paths: Set<string>;
  /** From the file that shows the most rows. */
  head: TableHead["head"];
  /** By position. A column that the query does not read has none. */
  readonly profiles: (TextProfile | undefined)[];
}

export interface ColumnProfile {
  readonly name: string;
  readonly profile: TextProfile;
}

export const numberedColumn = (at: number): string => `_c${at}`;

/** Profiles the rows of one partition. */
export class TableProfiler {
  private readonly byHeader = new Map<string, TableProfile>();
  private readonly classifier: TextClassifier;
  private profiles: TableProfile["profiles"] = [];
  private columns: readonly string[] = [];
  private file: SpeltFile = { path: "", delimiter: "" };

  /** `wanted` holds the `headerKey` of each column to profile. By default all are. */
  constructor(
    notation: Notation,
    private readonly wanted?: ReadonlySet<string>,
  ) {
    this.classifier = new TextClassifier(notation);
  }

  get tables(): TableProfile[] {
    return [...this.byHeader.values()];
  }

  /** The rows that are added next come from this file. */
  begin({ path, delimiter, columns, head }: TableHead): void {
    const key = JSON.stringify(columns);
    const table = this.byHeader.get(key) ?? { path, delimiter, columns, head, paths: new Set(), profiles: [] };
    this.byHeader.set(key, table);
    table.paths.add(path);
    if (table.head.length < head.length) table.head = head;
    [this.profiles, this.columns, this.file] = [table.profiles, columns, { path, delimiter }];
  }

  add(fields: readonly unknown[]): void {
    const { profiles } = this;
    while (profiles.length < fields.length) {
      const name = this.columns[profiles.length] ?? numberedColumn(profiles.length);
      profiles.push((this.wanted?.has(headerKey(name)) ?? true) ? newProfile() : undefined);
    }
    for (let at = 0; at < fields.length; at++) {
      const profile = profiles[at];
      const field = fields[at];
      if (profile && field !== null)
        addText(profile, typeof field === "string" ? field : String(field), this.classifier, this.file);
    }
  }
}

export const namesOf = ({ columns, profiles }: TableProfile): readonly string[] =>
  columns.length > 0 ? columns : profiles.map((_, at) => numberedColumn(at));

export const hasRows = ({ profiles }: TableProfile): boolean => profiles.length > 0;

export const sharesColumn = (table: TableProfile, names: readonly string[]): boolean =>
  matchHeader(names, namesOf(table)).some((position) => position >= 0);

/** Joins the profiles that different partitions made of one header. */
export function joinTables(parts: readonly TableProfile[]): TableProfile[] {
  const tables = new Map<string, TableProfile>();
  for (const part of parts.filter((each) => namesOf(each).length > 0)) {
    const key = JSON.stringify(part.columns);
    const table = tables.get(key) ?? { ...part, paths: new Set(), profiles: [] };
    tables.set(key, table);
    for (const path of part.paths) table.paths.add(path);
    if (table.head.length < part.head.length) table.head = part.head;
    for (const [at, profile] of part.profiles.entries()) {
      const had = table.profiles[at];
      if (had && profile) mergeProfile(had, profile);
      else table.profiles[at] = profile;
    }
  }
  return [...tables.values()];
}

/** The table that the others are compared with: one with a real header, in the most files. */
function mainOf(tables: readonly TableProfile[]): TableProfile {
  const ranks = ({ head: [header = [], ...rows], path, paths, columns, profiles }: TableProfile): number[] => [
    Number(!looksHeaderless(header, rows)),
    Number(profiles.length > 0),
    Number(columns.length > 1 || formatByExtension(path) !== undefined),
    paths.size,
  ];
  const isAhead = (a: number[], b: number[]): boolean => (a.map((rank, at) => rank - b[at]).find(Boolean) ?? 0) > 0;
  return tables.reduce((best, table) => (isAhead(ranks(table), ranks(best)) ? table : best));
}

/** Why a file that shares no column with the main table is no table of its own, if it is not. */
function whyStray(
  { path, columns, head: [header = [], ...rows] }: TableProfile,
  main: TableProfile,
): string | undefined {
  const [, ...mainRows] = main.head;
  const isRow = columns.length === main.columns.length && isLikeRows(header, mainRows);
  if (isRow || looksHeaderless(header, rows)) return "If it lacks a header, add one";
  const isProse = columns.length === 1 && formatByExtension(path) !== formatByExtension(main.path);
  return isProse ? "Leave it out with a glob such as *.csv" : undefined;
}

const MAX_NAMED_FILES = 5;

function filesText({ paths }: TableProfile): string {
  const others = [...paths].slice(1);
  const more = others.length >= MAX_NAMED_FILES ? ` and ${others.length - MAX_NAMED_FILES + 1} more` : "";
  return [...paths][0] + (others.length > 0 ? ` (like ${others.slice(0, MAX_NAMED_FILES - 1).join(", ")}${more})` : "");
}

/** Sets aside the files that do not belong with the others, each with a notice. */
export function withoutStrays(tables: readonly TableProfile[]): { kept: TableProfile[]; notices: Notice[] } {
  if (tables.length < 2) return { kept: [...tables], notices: [] };
  const main = mainOf(tables);
  const notices: Notice[] = [];
  const kept = tables.filter((table) => {
    const cure = table === main || sharesColumn(table, namesOf(main)) ? undefined : whyStray(table, main);
    if (cure === undefined) return true;
    const message =
      `${filesText(table)} was left out, since its first row, ${show(table.columns)}, ` +
      `has none of the columns of ${main.path}. ${cure}.`;
    notices.push({ key: message, message });
    return false;
  });
  return { kept, notices };
}

/** The columns of all the tables, after the `known` ones, each under the first spelling of its name. */
export function mergeColumns(tables: readonly TableProfile[], known: readonly string[] = []): ColumnProfile[] {
  const columns = known.map((name) => ({ name, profile: newProfile() }));
  for (const table of tables) {
    const names = namesOf(table);
    const positions = matchHeader(
      columns.map(({ name }) => name),
      names,
    );
    for (const [at, profile] of table.profiles.entries()) {
      if (!profile) continue;
      const column = columns[positions.indexOf(at)] as ColumnProfile | undefined;
      if (column) mergeProfile(column.profile, profile);
      else columns.push({ name: names[at], profile });
    }
  }
  return columns;
}

/** A column that was renamed in some files would otherwise drop out of their totals in silence. */
export function missingColumnNotices(tables: readonly TableProfile[], names: readonly string[]): Notice[] {
  const withHeaders = tables.filter((table) => table.columns.length > 0 && hasRows(table));
  return withHeaders.flatMap((table) => {
    const positions = matchHeader(names, table.columns);
    const missing = names.filter((_, at) => positions[at] < 0);
    if (missing.length === 0) return [];
    const cure = "If it calls them something else, mend its header. If it does not belong, leave it out with a glob";
    const message = `${filesText(table)} lacks the columns ${show(missing)} of the other files, which are null in its rows. ${cure}.`;
    return [{ key: `lacks ${JSON.stringify(missing)}`, message }];
  });
}
