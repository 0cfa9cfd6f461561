import { foldCase } from "../schema.js";
import type { ColumnReferences } from "../text/syntax-tree.js";
import type { Token } from "../text/tokens.js";
import { parseQuery, parseWhole } from "./syntax/queries.js";
import { nodesIn } from "./syntax/tree.js";

export function referencesIn(tokens: readonly Token[]): ColumnReferences {
  const nodes = [...nodesIn(parseWhole(tokens, parseQuery))];
  return {
    hasWildcard: nodes.some(
      (node) =>
        node.kind === "star" ||
        node.kind === "pivot" ||
        (node.kind === "join" && node.using === "natural") ||
        (node.kind === "table" && node.columnNames),
    ),
    // A table's name is never a value in Spark, so an alias reads no columns.
    aliases: new Set(),
    columns: nodes.flatMap((node) => (node.kind === "name" ? { parts: node.parts.map(foldCase) } : [])),
  };
}
