import type { Expression } from "./syntax/tree.js";
import { typeName } from "./types.js";

const INFIX = /^(?:[^\w[.~]+|and|or|div)$/;
const UPPER_CASE = ["ceil", "floor", "power", "sqrt", "exp", "if"];

/** The name of a column that has no alias. It is Spark's for columns, casts, operators and plain calls. */
export function columnNameOf(expression: Expression, isInner = false): string {
  const inner = (operand: Expression): string => columnNameOf(operand, true);
  switch (expression.kind) {
    case "name":
      return expression.parts.at(-1)!;
    case "alias":
      return expression.names[0];
    case "literal":
      return expression.text;
    case "cast": {
      const { operand, type, isTry } = expression;
      if (!isInner && operand.kind === "name") return inner(operand);
      return `${isTry ? "TRY_" : ""}CAST(${inner(operand)} AS ${typeName(type).toUpperCase()})`;
    }
    case "call": {
      const { name, args, isDistinct } = expression;
      const names = args.map(inner);
      if (name === "[]") return `${names[0]}[${names[1]}]`;
      if (name === ".") return names.join(".");
      if (name === "not" || name === "negative") return `(${name === "not" ? "NOT" : "-"} ${names[0]})`;
      if (name === "||") return `concat(${names.join(", ")})`;
      if (INFIX.test(name)) return `(${names.join(` ${/^(?:and|or)$/.test(name) ? name.toUpperCase() : name} `)})`;
      return `${UPPER_CASE.includes(name) ? name.toUpperCase() : name}(${isDistinct ? "DISTINCT " : ""}${names.join(", ")})`;
    }
    case "parameter":
      return String(expression.value);
    case "lambda":
      return `lambdafunction(${inner(expression.body)})`;
    default:
      return { star: "*", subquery: "scalarsubquery()", exists: "exists()", inQuery: "listquery()" }[expression.kind];
  }
}
