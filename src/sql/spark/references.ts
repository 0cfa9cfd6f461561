import type { Query } from "../query.js";
import { foldCase } from "../schema.js";
import type { ColumnReferences } from "../text/syntax-tree.js";
import type { Token } from "../text/tokens.js";
import { checkKnown } from "./functions/index.js";
import { placed } from "./refusal.js";
import { parseQuery, parseWhole } from "./syntax/queries.js";
import { type Call, nodesIn, type QueryTree } from "./syntax/tree.js";

/** It has become a column by the time that the query is translated. */
const isFileCall = ({ name, args }: Call): boolean => name === "input_file_name" && args.length === 0;

/** Refuses an unknown function before anything else, so that a stream does not start with one. */
export function parseChecked(query: Query, tokens: readonly Token[]): QueryTree {
  const tree = parseWhole(tokens, parseQuery);
  for (const node of nodesIn(tree)) {
    try {
      if (node.kind === "call" && node.name !== "range" && !isFileCall(node)) checkKnown(node.name);
    } catch (error) {
      throw placed(error, query.origin, node.token);
    }
  }
  return tree;
}

export function referencesIn(query: Query, tokens: readonly Token[]): ColumnReferences {
  const nodes = [...nodesIn(parseChecked(query, tokens))];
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
