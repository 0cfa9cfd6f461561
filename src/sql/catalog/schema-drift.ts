// The columns of a streaming batch are inferred from its records. These checks send a mismatched record to the dead
// letters, so that it does not stop the rest of the batch from reaching a table.
import { labelOf } from "../../plan/origin.js";
import { currentAttempt } from "../../streaming/attempts.js";
import { show } from "../../support/show.js";
import { SqlError } from "../engine/errors.js";
import { failsCast, type RowCheck, withoutBadRows } from "../files/bad-rows.js";
import { findColumn } from "../files/columns.js";
import type { Query } from "../query.js";
import { quoteIdentifier } from "../quote.js";
import { type Field, foldCase, sparkTypeOf } from "../schema.js";
import { namesOf, schemaOf } from "./columns.js";
import { type ColumnEntry, fullName, type Table } from "./entries.js";

function sharedCount(names: readonly string[], targets: readonly ColumnEntry[]): number {
  const wanted = new Set(namesOf(targets).map(foldCase));
  return names.filter((name) => wanted.has(foldCase(name))).length;
}

/**
 * Whether a streaming batch's columns overlap a table's without being equal. No overlap is a bug in the job, not drift.
 */
export function hasDrifted(names: readonly string[], targets: readonly ColumnEntry[]): boolean {
  const shared = sharedCount(names, targets);
  return currentAttempt() !== undefined && shared > 0 && shared < Math.max(names.length, targets.length);
}

/**
 * Selects the `targets` columns, with null for any that the rows lack. A row with a value in another column becomes a
 * dead letter.
 */
export async function matchByName(
  query: Query,
  table: Table,
  sql: string,
  targets: readonly ColumnEntry[],
): Promise<string> {
  const [found, wanted] = [await query.describe(sql), schemaOf(targets)];
  const checks = found
    .filter(({ name }) => !findColumn(wanted, name))
    .map(({ name }) => ({
      isBad: `${quoteIdentifier(name)} IS NOT NULL`,
      reason: `it has ${show(name)}, which is not a column of ${fullName(table)}. Leave it out with drop or select`,
    }));
  const items = wanted.map(({ name }) => {
    if (findColumn(found, name)) return quoteIdentifier(name);
    query.driver.engine.warn(
      `The rows of ${labelOf(query.origin)} lack ${show(name)}, so it is null in ${fullName(table)}.`,
    );
    return `NULL AS ${quoteIdentifier(name)}`;
  });
  return `SELECT ${items.join(", ")} FROM (${await withoutBadRows(query, sql, checks)}\n)`;
}

/**
 * In a streaming batch, keeps the rows whose values can be cast to `targets`, by position. The others become dead
 * letters.
 */
export async function filterCastableRows(
  query: Query,
  table: Table,
  given: string,
  targets: readonly ColumnEntry[],
): Promise<string> {
  if (!currentAttempt()) return given;
  let [sql, found] = [given, await query.describe(given)];
  if (found.length !== targets.length) {
    if (sharedCount(namesOf(found), targets) < Math.min(found.length, targets.length)) return given;
    sql = await matchByName(query, table, given, targets);
    found = await query.describe(sql);
  }
  const checks: RowCheck[] = [];
  const items: string[] = [];
  for (const [at, target] of schemaOf(targets).entries()) {
    const { name, type } = found[at];
    const isSame = type.kind === target.type.kind && sparkTypeOf(type) === targets[at].type;
    const cast = { name, type: target.type };
    const isCastable = isSame || (await canCast(query, sql, cast));
    items.push(isCastable ? quoteIdentifier(name) : `NULL AS ${quoteIdentifier(name)}`);
    if (isSame || type.kind === "void") continue;
    checks.push({
      isBad: isCastable ? failsCast(cast) : `${quoteIdentifier(name)} IS NOT NULL`,
      reason: `its value for ${show(target.name)} does not fit ${targets[at].type}, the type in ${fullName(table)}`,
    });
  }
  return `SELECT ${items.join(", ")} FROM (${await withoutBadRows(query, sql, checks)}\n)`;
}

/** DuckDB rejects some casts when it binds the query, such as from a struct to a struct with other fields. */
async function canCast(query: Query, sql: string, cast: Field): Promise<boolean> {
  try {
    await query.describe(`SELECT ${failsCast(cast)} FROM (${sql}\n)`);
    return true;
  } catch (error) {
    if (error instanceof SqlError && error.kind === "Binder") return false;
    throw error;
  }
}
