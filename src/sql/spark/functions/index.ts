// Every function and operator of the Spark dialect. A name that is not here is refused.
import { closest, distance } from "fastest-levenshtein";
import { Refusal } from "../refusal.js";
import type { Typed } from "../typed.js";
import { typeName } from "../types.js";
import { AGGREGATES, WINDOW_FUNCTIONS } from "./aggregates.js";
import { ARITHMETIC } from "./arithmetic.js";
import { ARRAYS } from "./arrays.js";
import { DATES } from "./dates.js";
import {
  applyOverload,
  type CallSite,
  chooseOverload,
  type FunctionKind,
  type Overload,
  overloadsOf,
} from "./definition.js";
import { FORMATTING } from "./formatting.js";
import { GENERATORS } from "./generators.js";
import { HASHES } from "./hashes.js";
import { JSON_FUNCTIONS } from "./json.js";
import { LOGIC } from "./logic.js";
import { MAPS } from "./maps.js";
import { MATH } from "./math.js";
import { PATTERNS } from "./patterns.js";
import { STRINGS } from "./strings.js";

export const OVERLOADS: readonly Overload[] = [
  ...[ARITHMETIC, LOGIC, MATH, STRINGS, FORMATTING, PATTERNS, DATES, HASHES, ARRAYS, MAPS, JSON_FUNCTIONS].flatMap(
    (table) => overloadsOf("scalar", table),
  ),
  ...overloadsOf("aggregate", AGGREGATES),
  ...overloadsOf("window", WINDOW_FUNCTIONS),
  ...overloadsOf("generator", GENERATORS),
];

const BY_NAME = new Map<string, Overload[]>();
for (const overload of OVERLOADS) {
  for (const name of overload.names) BY_NAME.set(name, [...(BY_NAME.get(name) ?? []), overload]);
}

const ALTERNATIVES = new Map([
  ["approx_count_distinct", "Use count(DISTINCT …)"],
  ["monotonically_increasing_id", "Use row_number() OVER (ORDER BY …)"],
  ["input_file_name", "Write input_file_name(), with no argument"],
  ["make_interval", "Use make_dt_interval or make_ym_interval"],
]);

export const overloadsNamed = (name: string): readonly Overload[] => BY_NAME.get(name) ?? [];
export const kindOf = (name: string): FunctionKind | undefined => overloadsNamed(name)[0]?.kind;

export function checkKnown(name: string): void {
  if (BY_NAME.has(name)) return;
  const near = closest(name, [...BY_NAME.keys()]);
  const cure = ALTERNATIVES.get(name) ?? (distance(name, near) <= name.length / 5 ? `Did you mean ${near}?` : "");
  throw new Refusal(
    `The Spark dialect has no function ${name}, and runs only those that were checked against Spark${cure && `. ${cure}`}`,
  );
}

export function translateCall(name: string, args: readonly Typed[], site: CallSite): Typed {
  checkKnown(name);
  const overloads = overloadsNamed(name);
  const overload = chooseOverload(overloads, args);
  if (overload) return applyOverload(overload, args, site);
  const forms = overloads.map(
    ({ parameters }) =>
      `(${parameters.map(({ type, isOptional, repeats }) => type + (repeats ? "…" : isOptional ? "?" : "")).join(", ")})`,
  );
  const given = args.map(({ type, lambda }) => (lambda ? "function" : typeName(type)));
  throw new Refusal(`${name} is not supported for (${given.join(", ")}). It takes ${[...new Set(forms)].join(" or ")}`);
}
