// Finds the tables, columns and functions that a query refers to, in the tree from DuckDB's json_serialize_sql.
import { foldCase } from "../schema.js";

export interface ColumnReferences {
  /** Whether the query reads columns that it does not name, as `*` and a natural join do. */
  hasWildcard: boolean;
  /** The aliases of tables, in lower case. */
  readonly aliases: Set<string>;
  readonly columns: readonly { readonly parts: readonly string[] }[];
}

/** What a query refers to. Each `byteOffset` is where the reference starts in the query's text. */
export interface QueryReferences extends ColumnReferences {
  /** Excludes references to CTEs. */
  readonly tables: { readonly parts: string[]; readonly hasAlias: boolean; readonly byteOffset: number }[];
  readonly columns: { readonly parts: string[]; readonly byteOffset: number }[];
  readonly tableFunctions: { readonly name: string; readonly byteOffset: number }[];
  /** The names are in lower case. */
  readonly calls: { readonly name: string; readonly byteOffset: number }[];
}

interface Node {
  readonly ref_type?: string;
  readonly column_name_alias?: readonly string[];
  readonly type?: unknown;
  readonly query_location: number;
  readonly alias?: string;
  readonly catalog_name?: string;
  readonly schema_name?: string;
  readonly table_name?: string;
  readonly column_names?: string[];
  readonly function_name?: string;
  readonly function?: Node;
  readonly cte_name?: string;
  readonly cte_map?: { readonly map?: { readonly key: string; readonly value: unknown }[] };
}

const WILDCARDS: readonly unknown[] = ["STAR", "PIVOT", "POSITIONAL_REFERENCE"];

function collect(node: Node, ctes: readonly string[], references: QueryReferences): void {
  const byteOffset = node.query_location;
  references.hasWildcard ||=
    WILDCARDS.includes(node.type) || node.ref_type === "NATURAL" || !!node.column_name_alias?.length;
  if (node.type === "BASE_TABLE" && node.alias) references.aliases.add(foldCase(node.alias));
  if (node.type === "BASE_TABLE") {
    const parts = [node.catalog_name, node.schema_name, node.table_name].filter((part): part is string => !!part);
    const isCte = parts.length === 1 && ctes.includes(foldCase(parts[0]));
    if (!isCte) references.tables.push({ parts, hasAlias: !!node.alias, byteOffset });
  } else if (node.type === "COLUMN_REF") {
    references.columns.push({ parts: node.column_names ?? [], byteOffset });
  } else if (node.type === "TABLE_FUNCTION") {
    references.tableFunctions.push({ name: node.function?.function_name?.toLowerCase() ?? "", byteOffset });
  } else if (node.function_name) {
    references.calls.push({ name: node.function_name.toLowerCase(), byteOffset });
  }
}

export function referencesIn(tree: unknown): QueryReferences {
  const references: QueryReferences = {
    hasWildcard: false,
    aliases: new Set(),
    tables: [],
    columns: [],
    tableFunctions: [],
    calls: [],
  };
  const pending: [value: unknown, ctes: readonly string[]][] = [[tree, []]];
  for (let next; (next = pending.pop());) {
    const [value, outer] = next;
    if (typeof value !== "object" || value === null) continue;
    const { cte_map: definitions, ...node } = value as Node;
    // A CTE can refer to earlier CTEs, and to itself only if it is recursive.
    let ctes = node.cte_name ? [...outer, foldCase(node.cte_name)] : outer;
    for (const { key, value: definition } of definitions?.map ?? []) {
      pending.push([definition, ctes]);
      ctes = [...ctes, foldCase(key)];
    }
    collect(node, ctes, references);
    for (const child of Object.values(node)) pending.push([child, ctes]);
  }
  references.tables.sort((a, b) => a.byteOffset - b.byteOffset);
  return references;
}
