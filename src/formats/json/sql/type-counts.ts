// The types that a stream would infer from the JavaScript records of a checked split.
import { countOf, type Shape } from "../../../sql/json-inference/shape.js";
import { STRINGS } from "../../../sql/json-inference/types.js";
import type { DataType } from "../../../sql/schema.js";
import type { ColumnTypeCounts } from "../../../sql/stream/schema-inference.js";
import { VOID } from "../../../sql/stream/value-types.js";
import type { JsonSummary } from "./check-split.js";

const membersOf = ({ members }: Shape): [string, Shape][] =>
  [...(members?.values() ?? [])].flatMap(({ spellings }) => [...spellings]);

const countAll = ({ counts }: Shape): number => Object.values(counts).reduce((sum, count) => sum + count, 0);

/** Returns `undefined` if the values are mixed, since their type then depends on their order. */
function typeOf(shape: Shape): DataType | undefined {
  const total = countAll(shape);
  const areAll = (...kinds: Parameters<typeof countOf>[1]): boolean => countOf(shape, kinds) === total;
  if (total === 0) return VOID;
  if (areAll(...STRINGS)) return { kind: "string" };
  if (areAll("boolean")) return { kind: "boolean" };
  if (areAll("int", "bigint")) return { kind: shape.counts.bigint ? "bigint" : "int" };
  if (areAll("int", "fraction", "full", "nonFinite")) return { kind: "double" };
  if (areAll("array")) {
    const element = shape.items ? typeOf(shape.items) : VOID;
    return element && { kind: "array", element };
  }
  const fields = membersOf(shape).map(([name, inner]) => ({ name, type: typeOf(inner)! }));
  return areAll("object") && fields.every(({ type }) => type) ? { kind: "struct", fields } : undefined;
}

export function typeCountsOf({ shape: record, blanks }: JsonSummary): ColumnTypeCounts[] | undefined {
  const columns: ColumnTypeCounts[] = [];
  for (const [name, shape] of membersOf(record)) {
    const type = typeOf(shape);
    if (!type) return undefined;
    // These are the weights of `countTypes`, to which a blank string is no placeholder.
    const placeholders = countOf(shape, ["placeholder"]) - (blanks.get(name) ?? 0);
    const count = shape.counts.code ? Infinity : countAll(shape) - placeholders;
    columns.push({ name, votes: type.kind === "void" ? [] : [{ type, count }] });
  }
  return columns;
}
