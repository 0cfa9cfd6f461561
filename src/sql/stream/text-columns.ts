// Schema inference for a stream of CSV: the rule of `sc.read.csv`, applied to the columns that have no type yet.
import type { Notation } from "../../formats/notation/options.js";
import { isPlaceholder } from "../../formats/notation/placeholders.js";
import { ordersBy } from "../alternatives.js";
import type { Token } from "../text/tokens.js";
import { nameIn } from "./accessors.js";
import { operator, type OperatorRun } from "../../task/operator.js";
import { notatedKindOf } from "../files/value-parsers.js";
import type { Field } from "../schema.js";
import {
  familyOf,
  notationNotices,
  notationsAs,
  type Precedent,
  withFileNotations,
} from "../text-inference/file-notations.js";
import { countValues } from "../text-inference/profile.js";
import { type Reading, readingsOf, type TextType, widenReading } from "../text-inference/readings.js";
import * as tables from "../text-inference/tables.js";
import type { Row } from "../values.js";
import type { ColumnProposal } from "./binding.js";
import { unmarking } from "./file-marks.js";
import { isSqlName, MAX_FIELDS, VOID } from "./value-types.js";

/** A column of CSV, as the checkpoint stores it. */
export interface TextColumn extends Field, TextType {
  /** It is text only because it has held nothing but placeholders, so its first values decide its type. */
  readonly isProvisional?: true;
  /** The notations that its files have shown. They are never applied to another file without a warning. */
  readonly precedents?: readonly Precedent[];
}

export interface ProfileSettings {
  readonly notation: Notation;
  /** The `headerKey` of each column to profile. By default all are. */
  readonly wanted: ReadonlySet<string> | undefined;
}

export const profileRecords = operator(
  import.meta.url,
  async function profileRecords(run: OperatorRun<undefined, ProfileSettings>) {
    const profiler = new tables.TableProfiler(run.data.notation, run.data.wanted);
    let current: tables.TableHead | undefined;
    const add = (record: unknown, table: tables.TableHead | undefined): void => {
      if (table !== current) profiler.begin((current = table!));
      profiler.add(Array.isArray(record) ? record : table!.columns.map((name) => (record as Row)[name]));
    };
    await run.inputs[0].forEach(unmarking(add));
    run.output.addAll(profiler.tables);
  },
);

/** What the query's text says about the types that it needs. */
export interface QueryHints {
  /** A comparison with a string such as 'NA' needs the columns that hold placeholders to stay text. */
  readonly comparesPlaceholders: boolean;
  ordersBy(column: string): boolean;
}

export function hintsOf(tokens: readonly Token[]): QueryHints {
  const isCompared = (at: number): boolean => /^(?:[=<>!]+|like)$/i.test(tokens[at - 1]?.text);
  return {
    comparesPlaceholders: tokens.some(
      (token, at) => token.kind === "string" && isPlaceholder(nameIn(token)!) && isCompared(at),
    ),
    ordersBy: (column) => ordersBy(tokens[0].source, column),
  };
}

export function proposeTextColumns(
  known: readonly TextColumn[],
  found: readonly tables.TableProfile[],
  notation: Notation,
  { comparesPlaceholders, ordersBy }: QueryHints,
): ColumnProposal {
  const names = known.map(({ name }) => name);
  const all = tables.joinTables(found);
  // The rows of the other files become dead letters.
  const { kept, notices } =
    known.length > 0
      ? { kept: all.filter((table) => tables.sharesColumn(table, names)), notices: [] }
      : tables.withoutStrays(all);
  const merged = tables
    .mergeColumns(kept, names)
    .filter(({ name }) => isSqlName(name))
    .slice(0, MAX_FIELDS);
  const profiles = withFileNotations(
    merged,
    notation,
    known.map(({ precedents }) => precedents),
  );
  const profileByName = new Map(profiles.map((column) => [column.name, column]));
  const noticesOf = new Map<Field, Reading["notices"]>();

  const choices = profiles.map((column, at): TextColumn[] => {
    const { name, profile, precedents } = column;
    const had = known.at(at);
    const hasValues = countValues(profile) > 0;
    const columnOf = ({ notices, type, isLoose }: Reading): TextColumn => {
      const isProvisional = type.kind === "string" && !hasValues && (had?.type.kind !== "string" || had.isProvisional);
      const field: TextColumn = {
        name,
        type,
        ...(isLoose && { isLoose }),
        ...(isProvisional && { isProvisional }),
        ...(familyOf(type) && precedents.length > 0 && { precedents }),
      };
      noticesOf.set(field, notices);
      return field;
    };
    if (had && had.type.kind !== "void" && (!had.isProvisional || comparesPlaceholders)) {
      return [columnOf(widenReading(had, column))];
    }
    if (!hasValues && profile.counts.placeholder === 0) return [had ?? { name, type: VOID }];
    const readings = readingsOf(column, { hasDeadLetters: true });
    const needsText = comparesPlaceholders && profile.counts.placeholder > 0;
    const first = readings.find(({ type, mendsOrder }) =>
      needsText ? type.kind === "string" : mendsOrder && ordersBy(name),
    );
    return [...new Set([first ?? readings[0], ...readings])].map(columnOf);
  });

  // A column keeps its earlier type if the query cannot use the proposed one.
  const keptNotices = ({ name, type }: Field): Reading["notices"] => {
    const column = profileByName.get(name);
    return column ? notationNotices(column, type) : [];
  };

  return {
    columns: choices.map(([first]) => first),
    alternatives: choices.flatMap((each) => each.slice(1)),
    noticesFor(columns) {
      const chosenNames = columns.map(({ name }) => name);
      const related = kept.filter((table) => tables.sharesColumn(table, chosenNames));
      return [
        ...notices,
        ...tables.missingColumnNotices(related, chosenNames),
        ...columns.flatMap((column) => noticesOf.get(column) ?? keptNotices(column)),
      ];
    },
    notationsFor: (columns) =>
      columns.flatMap(({ name, type }) => {
        const column = profileByName.get(name);
        const byPath = column && notationsAs(column, type);
        return byPath?.size ? { name, kind: notatedKindOf(type)!, byPath } : [];
      }),
  };
}
