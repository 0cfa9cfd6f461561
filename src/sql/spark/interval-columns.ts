// A result has no type for an interval, so one leaves a query as the text that Spark shows. A query over a view reads it back.
import { show } from "../../support/show.js";
import type { Query } from "../query.js";
import { cast } from "./cast.js";
import { Refusal } from "./refusal.js";
import type { Column } from "./scope.js";
import { reusing, typed } from "./typed.js";
import { containsKind, INTERVAL_UNITS, type IntervalType, STRING, unitsOf } from "./types.js";

interface Written {
  readonly type: IntervalType;
  isReadBack: boolean;
}

/** The intervals that each action has turned into text, by the name of their column. */
const written = new WeakMap<Query, Map<string, Written>>();

export function asResult(query: Query, column: Column): Column {
  const { type, name } = column;
  if (!containsKind(type, "interval")) return column;
  if (type.kind !== "interval")
    throw new Refusal(`The column ${name} holds intervals inside an array, a map or a struct. CAST it to STRING`);
  const entry = { type, isReadBack: false };
  written.set(query, (written.get(query) ?? new Map<string, Written>()).set(name, entry));
  const warning = `The interval ${show(name)} is text outside its query, and sorts as text. CAST it to INT for a number, or to STRING.`;
  query.defer(() => entry.isReadBack || query.driver.engine.warn(warning));
  return { ...column, ...cast(column, STRING), name };
}

export function withIntervalRestored(query: Query, column: Column): Column {
  const entry = column.type.kind === "string" ? written.get(query)?.get(column.name) : undefined;
  if (!entry) return column;
  entry.isReadBack = true;
  const { type } = entry;
  const units = unitsOf(type);
  // Other text, from a column of the same name in another table, fails this cast.
  const numbers = `CAST(string_split_regex(regexp_extract(${column.sql}, '^INTERVAL ''-?(.*)''', 1), '[ :-]') AS DECIMAL(25,6)[])`;
  const length = reusing(numbers, (fields) =>
    units.map((unit, at) => `${fields}[${at + 1}] * ${INTERVAL_UNITS[unit]}`).join(" + "),
  );
  return { ...column, ...typed(`${length} * if(contains(${column.sql}, '''-'), -1, 1)`, type) };
}
