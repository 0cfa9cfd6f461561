// How a row of a function table is read, and applied to a call's arguments.
import { parseType } from "../../schema.js";
import { cast } from "../cast.js";
import { Refusal } from "../refusal.js";
import { literalOf, sharing, typed, type Typed, unlessNull } from "../typed.js";
import {
  arrayType,
  commonType,
  containsKind,
  DOUBLE,
  elementOf,
  INT,
  isIntegral,
  isMonths,
  isNested,
  isNumeric,
  isSameType,
  isTemporal,
  type SparkType,
  typeName,
  VOID,
} from "../types.js";

export type FunctionKind = "scalar" | "aggregate" | "window" | "generator";

/** What surrounds a call. */
export interface CallSite {
  readonly database: string;
  /** A call of one of DuckDB's aggregates, with this call's DISTINCT, FILTER and OVER, on the rows where `only` holds. */
  aggregate(name: string, args: string, only?: string): string;
  readonly isWindow?: boolean;
  readonly ignoresNulls?: boolean | undefined;
  readonly withinGroup?: readonly (Typed & { readonly order: string })[] | undefined;
}

/**
 * DuckDB's SQL. In a string, `$1` is the first argument, `$*` is all of them, and `name{…}` is `site.aggregate`. A function
 * returns SQL of the signature's type, or else SQL and its type.
 */
export type Body = string | ((args: Typed[], site: CallSite) => string | Typed);

/**
 * Each key is `names(parameters): type`, and an earlier row wins. A parameter is a type, to which its argument is cast as in
 * Spark unless `=` is before it; a class from `CLASSES`; or `T` or `T[]`, for the common type of those so marked. After it, `!` asks for a constant, `?`
 * makes it optional, `= value` is a default, and `...` repeats it. The result is a type, `T`, or an argument's type as `$1`. Before
 * the names, `strict` makes the result null if any argument is.
 */
export type FunctionTable = Readonly<Record<string, Body>>;

export interface Parameter {
  readonly type: string;
  readonly isExact: boolean;
  readonly isConstant: boolean;
  readonly isOptional: boolean;
  readonly repeats: boolean;
  readonly fallback: Typed | undefined;
}

export interface Overload {
  readonly names: readonly string[];
  readonly kind: FunctionKind;
  readonly isStrict: boolean;
  readonly parameters: readonly Parameter[];
  readonly result: string | undefined;
  readonly body: Body;
}

/** The types in each class, and the one that a null or a string becomes. */
const CLASSES: Readonly<Record<string, readonly [(type: SparkType) => boolean, SparkType?]>> = {
  any: [() => true],
  T: [() => true],
  ordered: [(type) => !containsKind(type, "map")],
  numeric: [isNumeric, DOUBLE],
  integral: [isIntegral, INT],
  decimal: [({ kind }) => kind === "decimal"],
  interval: [({ kind }) => kind === "interval"],
  months: [isMonths],
  duration: [(type) => type.kind === "interval" && !isMonths(type)],
  array: [({ kind }) => kind === "array", arrayType(VOID)],
  "T[]": [({ kind }) => kind === "array", arrayType(VOID)],
  map: [({ kind }) => kind === "map", { kind: "map", key: VOID, value: VOID }],
  struct: [({ kind }) => kind === "struct"],
};

function parameterOf(text: string): Parameter {
  const [, exact, type, constant, optional, repeats, fallback] =
    /^(=)?([\w<>[\]]+)(!)?(\?)?(\.\.\.)?(?: = (.+))?$/.exec(text)!;
  return {
    type,
    isExact: !!exact,
    isConstant: !!constant,
    isOptional: !!(optional ?? fallback),
    repeats: !!repeats,
    fallback:
      fallback === undefined
        ? undefined
        : literalOf(fallback.startsWith("'") ? fallback.slice(1, -1) : (JSON.parse(fallback) as number | boolean)),
  };
}

export function overloadsOf(kind: FunctionKind, table: FunctionTable): Overload[] {
  return Object.entries(table).map(([signature, body]) => {
    const [, strict, names, list, result] = /^(strict )?([^(]+)\((.*)\)(?:: (.+))?$/.exec(signature)!;
    const parameters = list === "" ? [] : list.split(", ").map(parameterOf);
    return { names: names.trim().split(" "), kind, isStrict: !!strict, parameters, result, body };
  });
}

/** Spark's implicit casts: from null, from and to strings, between numbers, and between dates and timestamps. */
function castsImplicitly(from: SparkType, to: SparkType): boolean {
  if (from.kind === "array" && to.kind === "array") return castsImplicitly(from.element, to.element);
  if (from.kind === "void" || isSameType(from, to)) return true;
  // Where Spark takes bytes for a string, it often returns bytes too.
  if (isNested(from) || isNested(to) || from.kind === "binary") return false;
  return from.kind === "string" || to.kind === "string" || [isNumeric, isTemporal].some((is) => is(from) && is(to));
}

/** The type that an argument takes as this parameter, if it can. */
function typeAs({ type: name, isExact }: Parameter, { type, lambda }: Typed, mayCast: boolean): SparkType | undefined {
  if (name === "function" || lambda) return name === "function" && lambda ? type : undefined;
  const [has, otherwise] = CLASSES[name] ?? [() => false, parseType(name)];
  if (has(type) || (otherwise && isSameType(type, otherwise))) return type;
  const isCastable = type.kind === "void" || (!isExact && (type.kind === "string" || !(name in CLASSES)));
  return mayCast && isCastable && otherwise && castsImplicitly(type, otherwise) ? otherwise : undefined;
}

const parameterAt = ({ parameters }: Overload, at: number): Parameter | undefined =>
  parameters[at] ?? (parameters.at(-1)?.repeats ? parameters.at(-1) : undefined);

export const takesCount = (overload: Overload, count: number): boolean =>
  (count === 0 || !!parameterAt(overload, count - 1)) &&
  overload.parameters.slice(count).every(({ isOptional }) => isOptional);

/** The overload that fits with the fewest casts. */
export function chooseOverload(overloads: readonly Overload[], args: readonly Typed[]): Overload | undefined {
  const costOf = (overload: Overload): number =>
    args.reduce((cost, arg, at) => {
      const parameter = parameterAt(overload, at)!;
      return cost + (typeAs(parameter, arg, false) ? 0 : typeAs(parameter, arg, true) ? 1 : Infinity);
    }, 0);
  const fitting = overloads.filter((overload) => takesCount(overload, args.length) && costOf(overload) < Infinity);
  return fitting.sort((a, b) => costOf(a) - costOf(b))[0];
}

function fill(template: string, args: readonly Typed[], site: CallSite): string {
  const withArgs = (text: string): string =>
    text.replace(/\$(\d|\*)/g, (_, at: string) =>
      at === "*" ? args.map(({ sql }) => sql).join(", ") : args[Number(at) - 1].sql,
    );
  return template.replace(/\b([a-z_]{3,})\{([^{}]*)\}|\$[\d*]/g, (text, name?: string, inner?: string) =>
    name ? site.aggregate(name, withArgs(inner!)) : withArgs(text),
  );
}

/** The value of a constant that counts something. */
export function countOf({ value }: Typed, least = -Infinity): number {
  if (typeof value === "number" && value >= least) return value;
  throw new Refusal(
    `${value} is not allowed here. Give a whole number${least > -Infinity ? `, ${least} or more` : ""}`,
  );
}

/** Spark fits an item to an array, or a key to a map, without turning a string or an integer into a decimal or a number. */
export function checkAlike(a: SparkType, b: SparkType): void {
  const isOdd = ["string", "decimal"].some((kind) => (a.kind === kind) !== (b.kind === kind));
  if (isOdd && a.kind !== "void" && b.kind !== "void")
    throw new Refusal(`${typeName(a)} and ${typeName(b)} do not match. CAST one to the other's type`);
}

export function applyOverload(overload: Overload, given: readonly Typed[], site: CallSite): Typed {
  const { parameters, result, body, isStrict, kind } = overload;
  const all = [...given, ...parameters.slice(given.length).flatMap(({ fallback }) => fallback ?? [])];
  const declared = all.map((_, at) => parameterAt(overload, at)!);
  const marked = all.map(({ type }, at) => ({ T: type, "T[]": elementOf(type) })[declared[at].type] ?? VOID);
  if (declared[0]?.type === "T[]") marked.forEach((type) => checkAlike(marked[0], type));
  const common = commonType(marked);
  const generic: Partial<Record<string, SparkType>> = { T: common, "T[]": arrayType(common) };
  const args = all.map((arg, at) => {
    const converted = arg.lambda ? arg : cast(arg, generic[declared[at].type] ?? typeAs(declared[at], arg, true)!);
    if (!declared[at].isConstant || converted.value !== undefined) return converted;
    throw new Refusal(
      `Argument ${at + 1} of ${overload.names[0]} must be a literal or a parameter of type ${declared[at].type}`,
    );
  });
  const resultType = (): SparkType =>
    generic[result!] ?? (result!.startsWith("$") ? args[Number(result![1]) - 1].type : parseType(result!));
  if (isStrict && result && args.some(({ value }) => value === null)) return typed("NULL", resultType());
  const build = (...shared: Typed[]): Typed => {
    const made = typeof body === "string" ? fill(body, shared, site) : body(shared, site);
    const { sql, type, items, name } = typeof made === "string" ? typed(made, resultType()) : made;
    return {
      sql: isStrict
        ? `(${unlessNull(
            shared.filter(({ lambda }) => !lambda),
            sql,
          )})`
        : sql,
      type,
      items,
      name,
    };
  };
  // An aggregate's arguments must stay inside it.
  if (kind === "aggregate" || kind === "window") return build(...args);
  const translated = sharing(args, build);
  return { ...translated, items: translated.items && args };
}
