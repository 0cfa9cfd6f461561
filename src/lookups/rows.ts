// A lookup of a DataFrame. Its rows are in a table of DuckDB's.
import type { Origin } from "../plan/origin.js";
import type { SqlEngine } from "../sql/engine/sql-engine.js";
import { castAs, findColumn } from "../sql/files/columns.js";
import { quoteIdentifier } from "../sql/quote.js";
import type { Relation } from "../sql/relation.js";
import { duckDbTypeOf, type DataType, type Field, type Schema } from "../sql/schema.js";
import { show } from "../support/show.js";
import type { Lookup, Snapshot } from "./lookup.js";
import { UnfitVersion } from "./version.js";

export interface RowSnapshot extends Snapshot {
  readonly sql: string;
  /** A column that has never had a value has the type `void`. */
  readonly columns: Schema;
}

const NUMBERS = new Set(["tinyint", "smallint", "int", "bigint", "hugeint", "float", "double", "decimal"]);

/** Whether a query that was written for one type is likely to work with the other. */
function canFollow(before: DataType, now: DataType): boolean {
  if (before.kind === "void" || now.kind === "void") return true;
  if (before.kind === "array" && now.kind === "array") return canFollow(before.element, now.element);
  if (before.kind === "struct" && now.kind === "struct") return misfitOf(before.fields, now.fields) === undefined;
  return before.kind === now.kind || (NUMBERS.has(before.kind) && NUMBERS.has(now.kind));
}

function misfitOf(before: Schema, now: Schema): string | undefined {
  for (const { name, type } of before) {
    const column = findColumn(now, name);
    if (!column) return `lacks the column ${show(name)}`;
    if (!canFollow(type, column.type))
      return `turns the column ${show(name)} from ${duckDbTypeOf(type)} into ${duckDbTypeOf(column.type)}`;
  }
  return undefined;
}

export function copyRows(
  engine: SqlEngine,
  origin: Origin,
  relation: Relation,
  previous: RowSnapshot | undefined,
): Promise<RowSnapshot> {
  return engine.run(origin, undefined, async (query) => {
    const sql = await query.sqlOf(relation);
    const table = `memory.main.${engine.uniqueName("lookup")}`;
    const free = (): void => engine.tidy(`DROP TABLE IF EXISTS ${table}`);
    try {
      const found = await query.describe(sql);
      await query.run(`CREATE TABLE ${table} AS SELECT * FROM (${sql}\n)`);
      const counts = ["*", ...found.map(({ name }) => quoteIdentifier(name))].map((each) => `count(${each})`);
      const [row] = await query.rows<{ counts: number[] }>(`SELECT [${counts.join(", ")}] AS counts FROM ${table}`);
      const [recordCount, ...valueCounts] = row.counts;
      // A column with no value has no type of its own, so it keeps the one that it had.
      const earlier = (name: string): Field =>
        findColumn(previous?.columns ?? [], name) ?? { name, type: { kind: "void" } };
      const columns = found.map((field, at) => (valueCounts[at] > 0 ? field : earlier(field.name)));
      const misfit = previous && misfitOf(previous.columns, columns);
      if (misfit) {
        throw new UnfitVersion(
          `The new version ${misfit}, which could stop a query. Mend the files, or give the reader a schema.`,
        );
      }
      const items = found.map((field, at) => {
        if (valueCounts[at] > 0) return quoteIdentifier(field.name);
        return castAs("NULL", columns[at].type.kind === "void" ? field : columns[at]);
      });
      return { sql: `SELECT ${items.join(", ")} FROM ${table}`, columns, recordCount, free };
    } catch (error) {
      free();
      throw error;
    }
  });
}

export function lookupRelation(lookup: Lookup<RowSnapshot>): Relation {
  return {
    async toSql(query) {
      query.defer(await lookup.borrow());
      query.provenance.add(lookup.provenance);
      return lookup.snapshot!.sql;
    },
  };
}
