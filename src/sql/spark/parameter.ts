import { types } from "node:util";
import { hollowReasonOf } from "../../formats/hollow.js";
import { show } from "../../support/show.js";
import { valueTextOf } from "../../support/value-types/index.js";
import { type ValueLiteral, valueLiteralOf } from "../engine/value-literals.js";
import type { Query } from "../query.js";
import { widen } from "./cast.js";
import { Refusal } from "./refusal.js";
import { literalOf, NULL, structOf, typed, type Typed } from "./typed.js";
import {
  arrayType,
  BIGINT,
  decimalType,
  DOUBLE,
  elementOf,
  INTERVAL_UNITS,
  intervalType,
  TIMESTAMP,
  VOID,
} from "./types.js";

/** Spark has no time of day, and its intervals count either months or microseconds. */
function typedLiteral(literal: ValueLiteral, value: unknown): Typed {
  if (literal.type === "time") return literalOf(valueTextOf(value)!);
  if (literal.type !== "interval") return typed(literal.sql, literal.type);
  const { months, days } = literal;
  const micros = BigInt(days) * BigInt(INTERVAL_UNITS.day) + literal.micros;
  if (months !== 0 && micros !== 0n)
    throw new Refusal(`${show(value)} has both months and days, as no interval can. Add two, one after the other`);
  if (months !== 0) return { ...typed(String(months), intervalType("year", "month")), value: months };
  // Only a whole number of days leaves a date a date.
  const type = literal.micros === 0n ? intervalType("day") : intervalType("day", "second");
  return { ...typed(String(micros), type), value: Number(micros) };
}

/**
 * A parameter's value as an expression. Text and numbers become quoted literals, since a date pattern must be known to
 * be translated, and GROUP BY must see that two uses of a value are the same.
 */
export function parameterOf(query: Query, value: unknown): Typed {
  if (value === null || value === undefined) return NULL;
  if (
    typeof value === "string" ||
    typeof value === "boolean" ||
    (typeof value === "number" && Object.is(value, value | 0))
  )
    return literalOf(value as string);
  if (typeof value === "number")
    return { ...typed(`'${value}'`, Number.isSafeInteger(value) ? BIGINT : DOUBLE), value };
  if (typeof value === "bigint")
    return typed(`'${value}'`, BigInt.asIntN(64, value) === value ? BIGINT : decimalType(38, 0));
  if (types.isDate(value) && !Number.isNaN(value.getTime())) return typed(`epoch_ms(${value.getTime()})`, TIMESTAMP);
  const literal = valueLiteralOf(value);
  if (literal) return typedLiteral(literal, value);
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
  if (Object.prototype.toString.call(value) !== "[object Object]" || hollowReasonOf(value))
    return typed(query.bind(value), { kind: "binary" });
  return structOf(Object.entries(value).map(([name, field]) => ({ ...parameterOf(query, field), name })));
}
