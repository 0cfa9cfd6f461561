// Binds a query to the columns that were inferred from the records so far, which may not be all that it expects.
import { isDeepStrictEqual } from "node:util";
import { errorMessage, MillraceError, sureToRepeat } from "../../support/errors.js";
import { show } from "../../support/show.js";
import { choicesOf } from "../alternatives.js";
import type { Notice } from "../text-inference/notices.js";
import type { SqlError } from "../engine/errors.js";
import { type Field, foldCase, type Schema, sparkTypeOf } from "../schema.js";
import { addMissingColumns, type CompletedSchema, isBinderError, type QueryProbe } from "./missing-columns.js";
import type { ColumnNotations } from "./plain-records.js";
import { schemaOf } from "./convert-rows.js";
import { VOID } from "./value-types.js";

/** What a batch suggests. Which columns it ends up with depends on what the query can use. */
export interface ColumnProposal {
  readonly columns: Schema;
  /** Other types for some of the columns. */
  readonly alternatives: Schema;
  /** The warnings that are due for the columns that were chosen. */
  noticesFor(columns: Schema): Notice[];
  /** For CSV, the files that those columns need rewritten in the plain form. */
  notationsFor?(columns: Schema): ColumnNotations[];
}

export interface BindRequest extends QueryProbe {
  readonly alternatives: Schema;
}

export interface BoundSchema extends CompletedSchema {
  readonly columns: Schema;
}

/** `known` are the columns before this batch. */
export async function bindColumns(request: BindRequest, known: Schema, columns: Schema): Promise<BoundSchema> {
  let firstError: SqlError | undefined;
  for (const candidate of [...candidatesOf(request, columns), ...fallbacksOf(known, columns)]) {
    try {
      return { columns: candidate, ...(await addMissingColumns(request, candidate, known.length === 0)) };
    } catch (error) {
      if (!isBinderError(error)) throw error;
      firstError ??= error;
    }
  }
  const inferred = schemaOf({ columns, isDeclared: false }).map(({ name, type }) => `${name} ${sparkTypeOf(type)}`);
  throw sureToRepeat(
    new MillraceError(
      `${errorMessage(firstError).replace(/\.?$/, ".")} The records so far have the columns ${inferred.join(", ")}. ` +
        `Mend the query, or give a schema that says what the columns are.`,
      { cause: firstError },
    ),
  );
}

/** The schemas to try, in order. */
function candidatesOf({ mentioned, alternatives }: BindRequest, columns: Schema): Schema[] {
  const named = alternatives.filter(({ name }) => mentioned.has(foldCase(name)));
  return [[], ...choicesOf(named, ({ name }) => name)].map((chosen) =>
    columns.map((field) => chosen.find(({ name }) => name === field.name) ?? field),
  );
}

/**
 * Schemas that undo this batch's changes. Once a query has run, a value that would give a column a type that the query
 * cannot use becomes a dead letter, and does not stop the stream.
 */
function fallbacksOf(known: Schema, columns: Schema): Schema[] {
  if (known.length === 0) return [];
  const before = columns.map(({ name }, at): Field => known.at(at) ?? { name, type: VOID });
  const changed = [...columns.keys()].filter((at) => !isDeepStrictEqual(columns[at], before[at]));
  return [...changed.map((at) => columns.with(at, before[at])), ...(changed.length > 1 ? [before] : [])];
}

/** Describes schema changes for warnings, since they change the output too. */
export function changesBetween(known: Schema, columns: Schema): string[] {
  const [before, after] = [known, columns].map((each) => schemaOf({ columns: each, isDeclared: false }));
  return after.flatMap(({ name, type }, at) => {
    if (at >= before.length) return before.length > 0 ? `has a new column, ${show(name)}` : [];
    const [was, is] = [before[at].type, type].map(sparkTypeOf);
    return was === is || was === "void" ? [] : `has widened ${show(name)} from ${was} to ${is}`;
  });
}
