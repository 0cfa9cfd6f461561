// In a streaming batch, a row that its file or table cannot hold is a dead letter.
import { labelOf } from "../../plan/origin.js";
import { currentAttempt } from "../../streaming/attempts.js";
import { show } from "../../support/show.js";
import type { Query } from "../query.js";
import { quoteIdentifier } from "../quote.js";
import { duckDbTypeOf, type Field, type Schema } from "../schema.js";
import type { DriverHooks } from "./format-hooks.js";
import { hasLeaf, mapLeaves } from "./leaves.js";
import { escapedLengthOf, partitionColumnName } from "./partition-names.js";

export interface RowCheck {
  /** A SQL condition that is true for a bad row. */
  readonly isBad: string;
  readonly reason: string;
}

const MAX_FILE_NAME_BYTES = 255;

/**
 * Makes dead letters of the rows that fail a check, and returns a SELECT of the others. Returns `sql` itself if no row
 * fails, or outside a streaming batch.
 */
export async function withoutBadRows(query: Query, sql: string, checks: readonly RowCheck[]): Promise<string> {
  const attempt = currentAttempt();
  if (!attempt || checks.length === 0) return sql;
  const failed = `CASE ${checks.map(({ isBad }, at) => `WHEN ${isBad} THEN ${at}`).join(" ")} END`;
  if ((await query.rows(`SELECT 1 FROM (${sql}\n) WHERE ${failed} IS NOT NULL LIMIT 1`)).length === 0) return sql;

  // The rows are materialised, since running a query twice need not return the same rows.
  const table = query.engine.uniqueName("checked");
  await query.run(`CREATE TEMP TABLE ${table} AS SELECT * FROM (${sql}\n)`);
  const bad = await query.rows<{ at: number; text: string }>(
    `SELECT ${failed} AS "at", CAST(to_json(${table}) AS VARCHAR) AS text FROM ${table} WHERE ${failed} IS NOT NULL`,
  );
  attempt.reject(bad.map(({ at, text }) => ({ origin: labelOf(query.origin), reason: checks[at].reason, text })));
  return `SELECT * FROM ${table} WHERE ${failed} IS NULL`;
}

export function failsCast({ name, type }: Field): string {
  const column = quoteIdentifier(name);
  return `(${column} IS NOT NULL AND TRY(CAST(${column} AS ${duckDbTypeOf(type)})) IS NULL)`;
}

/** The checks for values that SQL allows and the files cannot hold. `keys` are the partition columns. */
export function fileChecks(hooks: DriverHooks<object>, schema: Schema, keys: Schema): RowCheck[] {
  const check = (name: string, isBad: string, what: string): RowCheck => ({
    isBad,
    reason: `column ${show(name)} holds ${what}`,
  });
  const numbers = schema
    .filter((field) => hooks.lacksHugeint && hasLeaf([field], "hugeint"))
    .map(({ name, type }) => {
      const stored = mapLeaves(type, (leaf) =>
        leaf.kind === "hugeint" ? { kind: "decimal", precision: 38, scale: 0 } : leaf,
      );
      return check(name, failsCast({ name, type: stored }), "a number of over 38 digits. Cast it to a string");
    });
  const times = schema
    .filter(({ type }) => hooks.hasDateRange && (type.kind === "date" || type.kind === "timestamp"))
    .map(({ name }) => {
      const isBad = `abs(epoch(${quoteIdentifier(name)})) > 8.64e12`;
      return check(name, isBad, "a time beyond the range of a Date. Cast it to a string");
    });
  const folders = keys.map(({ name }, at) => {
    const text = `CAST(${quoteIdentifier(name)} AS VARCHAR)`;
    const lengths = [`${Buffer.byteLength(name) + 1} + ${escapedLengthOf(text)}`];
    if (hooks.stagedFolderBytes) lengths.push(hooks.stagedFolderBytes(partitionColumnName(at), text));
    const isBad = `greatest(${lengths.join(", ")}) > ${MAX_FILE_NAME_BYTES}`;
    return check(name, isBad, "a value that is too long for the name of a directory. Partition by a shorter one");
  });
  return [...numbers, ...times, ...folders];
}
