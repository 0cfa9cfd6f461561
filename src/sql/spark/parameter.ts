import { types } from "node:util";
import type { Query } from "../query.js";
import { widen } from "./cast.js";
import { literalOf, NULL, structOf, typed, type Typed } from "./typed.js";
import { arrayType, BIGINT, decimalType, DOUBLE, elementOf, TIMESTAMP, VOID } from "./types.js";

/**
 * A parameter's value as an expression. Text and numbers become quoted literals, since a date pattern must be known to
 * be translated, and GROUP BY must see that two uses of a value are the same.
 */
export function parameterOf(query: Query, value: unknown): Typed {
  if (value === null || value === undefined) return NULL;
  if (typeof value === "string" || typeof value === "boolean" || Object.is(value, Number(value) | 0))
    return literalOf(value as string);
  if (typeof value === "number")
    return { ...typed(`'${value}'`, Number.isSafeInteger(value) ? BIGINT : DOUBLE), value };
  if (typeof value === "bigint")
    return typed(`'${value}'`, BigInt.asIntN(64, value) === value ? BIGINT : decimalType(38, 0));
  if (types.isDate(value) && !Number.isNaN(value.getTime())) return typed(`epoch_ms(${value.getTime()})`, TIMESTAMP);
  if (Array.isArray(value)) {
    const items = widen(Array.from(value, (item) => parameterOf(query, item)));
    return { ...typed(`[${items.map(({ sql }) => sql).join(", ")}]`, arrayType(items[0]?.type ?? VOID)), items };
  }
  if (types.isMap(value)) {
    const [keys, values] = [[...value.keys()], [...value.values()]].map((list) => parameterOf(query, list));
    return typed(`map(${keys.sql}, ${values.sql})`, {
      kind: "map",
      key: elementOf(keys.type),
      value: elementOf(values.type),
    });
  }
  if (Object.prototype.toString.call(value) !== "[object Object]") return typed(query.bind(value), { kind: "binary" });
  return structOf(Object.entries(value).map(([name, field]) => ({ ...parameterOf(query, field), name })));
}
