// Resolves the tables that a query names, each to a CTE. Nothing is registered with DuckDB, so concurrent queries cannot
// see each other's views.
import { basename } from "node:path";
import { DATA_SOURCE_NAMES } from "../../formats/registry.js";
import { MillraceError } from "../../support/errors.js";
import { fileRelation, relationOfPath } from "../files/read.js";
import type { Query } from "../query.js";
import type { Relation } from "../relation.js";
import { foldCase } from "../schema.js";
import type { Namespace } from "./namespace.js";
import { positionOf, type Token } from "./tokens.js";

export interface Source {
  /** The same for each reference to one table. */
  readonly key: string;
  /** The table's name in the query, unless the query has an alias for it. */
  readonly alias: string;
  find(): Relation | Promise<Relation>;
}

const stemOf = (path: string): string => basename(path).split(".")[0] || "file";

/** `written` are the tokens of the name. A name that was passed as a parameter is never treated as a path. */
export function sourceOf(namespace: Namespace, parts: readonly string[], written: readonly Token[]): Source {
  const [first, last] = [written[0], written[written.length - 1]];
  const name = parts[parts.length - 1];
  if (first.kind === "table") return { key: name, alias: name, find: () => first.relation };
  if (first.kind === "string") return { key: `'${name}'`, alias: stemOf(name), find: () => relationOfPath(name) };
  if (parts.length > 2) {
    throw new MillraceError(
      `${parts.join(".")} at ${positionOf(first)} has too many parts. Write database.table, or 'path'.`,
    );
  }
  const table = { database: parts.length > 1 ? parts[0] : undefined, name };
  const format = DATA_SOURCE_NAMES.find((known) => known === table.database?.toLowerCase());
  if (!format || last.kind !== "name" || last.isGiven) {
    return { key: JSON.stringify(parts.map(foldCase)), alias: name, find: () => namespace.relation(table) };
  }
  return {
    key: `${format} '${name}'`,
    alias: stemOf(name),
    find: async () =>
      (await namespace.findTable(table)) ? namespace.relation(table) : fileRelation({ format, paths: [name] }),
  };
}

export class TableSources {
  private readonly added = new Map<string | Relation, { readonly name: string; readonly relation: Relation }>();
  private readonly ctes: string[] = [];

  constructor(
    private readonly query: Query,
    private readonly namespace: Namespace,
  ) {}

  /** Defines the CTEs, if it is put before a SELECT. */
  get withClause(): string {
    return this.ctes.length > 0 ? `WITH ${this.ctes.join(", ")} ` : "";
  }

  /** Returns the name of the table's CTE, and the name that the query knows the table by. */
  async add(
    parts: readonly string[],
    written: readonly Token[],
  ): Promise<{ readonly name: string; readonly alias: string; readonly relation: Relation }> {
    const { alias, find, ...source } = sourceOf(this.namespace, parts, written);
    const [{ instead }] = written;
    const key = instead ?? source.key;
    if (!this.added.has(key)) {
      const [name, relation] = [this.query.engine.uniqueName("table"), instead ?? (await find())];
      // NOT MATERIALIZED plans each reference separately, so that filters and projections are pushed down to the files.
      this.ctes.push(`${name} AS NOT MATERIALIZED (${await this.query.sqlOf(relation)}\n)`);
      this.added.set(key, { name, relation });
    }
    return { ...this.added.get(key)!, alias };
  }
}
