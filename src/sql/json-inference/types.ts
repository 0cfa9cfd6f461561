// The one rule that gives JSON values their type, for `sc.read.json`, `millrace sql` and `millrace stream`.
import { show } from "../../support/show.js";
import { MAX_PRECISION } from "../ddl.js";
import { renamingOf, sqlNamesOf } from "../files/sql-names.js";
import { type DataType, type Field, foldCase, type Schema, sparkTypeOf } from "../schema.js";
import { digitsOf, mergeDigits } from "../text-inference/digits.js";
import type { Notice } from "../text-inference/notices.js";
import type { Example } from "../text-inference/profile.js";
import { countOf, innerShapesOf, mergedShape, type Shape, type ValueKind } from "./shape.js";
import { commonMembersOf, hasRegularKeys, isWide, MAX_FIELDS } from "./wide-objects.js";

/** A field whose name is not its key in the records has the key too. */
export interface KeyedField extends Field {
  readonly key?: string;
}

/**
 * What to do where numbers are mixed with strings. `usual` reads placeholders such as "NA" as null, `numbers` also
 * converts strings such as "12.5", and `verbatim` converts nothing. In a `stream`, a value that does not fit can be a dead
 * letter, so the commonest kind of value wins.
 */
export type Mode = "usual" | "numbers" | "verbatim" | "stream";

const INTEGERS = ["int", "bigint", "hugeint"] as const;
const FRACTIONS: readonly ValueKind[] = ["fraction", "full", "long"];
const NUMBERS: readonly ValueKind[] = [...INTEGERS, "endless", ...FRACTIONS, "nonFinite"];
export const STRINGS: readonly ValueKind[] = ["text", "code", "quotedNumber", "quotedNonFinite", "placeholder"];
const FAMILIES = {
  number: NUMBERS,
  string: STRINGS,
  boolean: ["boolean"],
  array: ["array"],
  object: ["object"],
} as const;
type Family = keyof typeof FAMILIES;

const VOID: DataType = { kind: "void" };
const STRING: DataType = { kind: "string" };
const DOUBLE: DataType = { kind: "double" };

const exampleOf = ({ examples }: Shape, kinds: readonly ValueKind[]): Example | undefined =>
  kinds.map((kind) => examples[kind]).find(Boolean);

/** For a query that orders by a field whose numbers are all in quotes. */
export const quotedNumbersNotice = (name: string, { text, path }: Example): Notice => ({
  key: `quoted ${name}`,
  message:
    `${path} has numbers in quotes, such as ${show(text)}, in the field ${show(name)}, so it is text, and sorts as text. ` +
    `To sort it as numbers, give a schema, or convert it with CAST.`,
});

/** Infers types, and collects the warnings that are due for them. `int` is an integer that a double holds. */
export class JsonTyper {
  readonly notices: Notice[] = [];
  /** The strings that were found among numbers, and are read as null. */
  readonly placeholders = new Set<string>();

  constructor(private readonly mode: Mode) {}

  /** `known` is the type that a stream has given these values so far, which can only widen. */
  typeOf(shape: Shape, name: string, known: DataType = VOID): DataType {
    switch (known.kind === "void" ? this.familyOf(shape) : familyOfType(known)) {
      case undefined:
        return VOID;
      case "boolean":
        return { kind: "boolean" };
      case "number":
        return this.numberType(shape, name, known);
      case "string":
        return this.stringType(shape, name);
      case "array": {
        const element = known.kind === "array" ? known.element : VOID;
        return { kind: "array", element: shape.items ? this.typeOf(shape.items, `${name}[]`, element) : element };
      }
      case "object":
        if (known.kind === "map" || (known.kind === "void" && isMapLike(shape))) {
          const value = this.typeOf(
            mergedShape(innerShapesOf(shape)),
            `${name}[]`,
            known.kind === "map" ? known.value : VOID,
          );
          return { kind: "map", key: STRING, value };
        }
        return { kind: "struct", fields: this.fieldsOf(shape, name, known.kind === "struct" ? known.fields : []) };
    }
  }

  /**
   * The members of objects, each with its name. Keys that differ only in case are one field, unless some object has two
   * of them.
   */
  membersOf(objects: Shape, name: string): { field: Omit<KeyedField, "type">; shape: Shape }[] {
    const place = `${objects.examples.object!.path}${name && `, in the field ${show(name)},`}`;
    const members = isWide(objects) ? commonMembersOf(objects) : [...(objects.members?.values() ?? [])];
    if (members.length < (objects.members?.size ?? 0)) {
      const cure = "To read one of those, give a schema that names it, or that has a MAP.";
      this.note(
        "keys",
        name,
        `${place} has too many different keys, so all but ${members.length} are left out. ${cure}`,
      );
    }
    const found = members.flatMap(({ spellings, clashes }): [string, Shape][] => {
      const [key] = spellings.keys();
      const isOne = !clashes && sqlNamesOf([key])[0] === key;
      return isOne && spellings.size > 1 ? [[key, mergedShape([...spellings.values()])]] : [...spellings];
    });
    const keys = found.map(([key]) => key);
    const names = sqlNamesOf(keys);
    const renaming = renamingOf(keys, names);
    if (renaming) this.note("names", name, `${place} ${renaming}.`);
    return found.map(([key, shape], at) => ({ field: { name: names[at], ...(key !== names[at] && { key }) }, shape }));
  }

  private fieldsOf(shape: Shape, name: string, known: Schema): KeyedField[] {
    const example = shape.examples.object;
    if (!example) return [...known];
    if (this.mode !== "stream") {
      return this.membersOf(shape, name).map(({ field, shape }) => ({
        ...field,
        type: this.typeOf(shape, `${name}.${field.name}`),
      }));
    }
    // A stream's fields keep their names from batch to batch, so none can be renamed.
    const fields = new Map(known.map((field) => [foldCase(field.name), field]));
    const leaveOut = (what: string): void =>
      this.note(
        "keys",
        name,
        `${example.path} has ${what} in the field ${show(name)}, which is left out. To keep it, give a schema with a MAP or a STRING.`,
      );
    for (const { spellings, clashes } of shape.members?.values() ?? []) {
      const [key] = spellings.keys();
      const had = fields.get(foldCase(key));
      const field = had ?? { name: key, type: VOID };
      if (clashes) leaveOut(`a second key that SQL cannot tell from ${show(field.name)}`);
      if (sqlNamesOf([key])[0] !== key) leaveOut(`the key ${show(key)}`);
      else if (!had && fields.size >= MAX_FIELDS) leaveOut(`a key beyond the first ${MAX_FIELDS}`);
      else {
        const type = this.typeOf(mergedShape([...spellings.values()]), `${name}.${field.name}`, field.type);
        fields.set(foldCase(key), { name: field.name, type });
      }
    }
    return [...fields.values()];
  }

  private familyOf(shape: Shape): Family | undefined {
    const families = familiesOf(shape);
    if (families.length <= 1) return families[0];
    if (this.mode === "stream") {
      // A single code, such as "02134", proves that a field of digits is not numeric.
      const weightOf = (family: Family): number =>
        family !== "string"
          ? countOf(shape, FAMILIES[family])
          : shape.counts.code
            ? Infinity
            : countOf(shape, ["text", "quotedNumber"]);
      return families.reduce((best, family) => (weightOf(family) > weightOf(best) ? family : best));
    }
    const objections: ValueKind[] = this.mode === "numbers" ? ["text", "code"] : ["text", "code", "quotedNumber"];
    const isNumeric =
      this.mode !== "verbatim" && families.join() === "number,string" && countOf(shape, objections) === 0;
    return isNumeric ? "number" : "string";
  }

  private stringType(shape: Shape, name: string): DataType {
    const { illFormed, deep } = shape.examples;
    if (illFormed)
      this.noteValue("surrogate", name, illFormed, "with half of a surrogate pair, which is read as U+FFFD.");
    if (deep)
      this.note("deep", name, `${deep.path} nests too deep for SQL at ${show(name)}, so the rest is JSON text.`);
    const numbers = countOf(shape, NUMBERS);
    const others = countOf(shape, ["text", "code", "boolean", "array", "object"]);
    const odd = exampleOf(shape, ["text", "boolean", "array", "object", "code", "quotedNumber", "placeholder"]);
    if (odd && numbers > 0 && numbers + countOf(shape, ["quotedNumber"]) >= others) {
      const cure = "Mend such values, give a schema, or convert the field with TRY_CAST.";
      this.noteValue(
        "text",
        name,
        odd,
        `so the field is text, and sorts as text, although most of it is numbers. ${cure}`,
      );
    }
    return STRING;
  }

  private numberType(shape: Shape, name: string, known: DataType): DataType {
    const type = exactTypeOf(shape, known);
    const long = exampleOf(shape, ["long", "endless", "hugeint", "bigint"]);
    if (!type && known.kind === "void" && countOf(shape, [...FRACTIONS, "nonFinite"]) === 0 && shape.examples.endless) {
      this.noteValue(
        "text",
        name,
        long!,
        "which is too long for any integer, so the field is text, and sorts as text.",
      );
      return STRING;
    }
    const chosen = type ?? (known.kind === "void" || known.kind === "int" ? DOUBLE : known);
    const rounded =
      chosen.kind === "double" ? long : chosen.kind === "decimal" && !type && exampleOf(shape, FRACTIONS.toReversed());
    if (rounded) {
      const cure = "To keep every digit, give a schema with a DECIMAL or a STRING.";
      this.noteValue("rounded", name, rounded, `whose type is ${sparkTypeOf(chosen)}, so it may be rounded. ${cure}`);
    }
    for (const example of shape.placeholders) {
      this.placeholders.add(example.text);
      const effect = "which is read as numbers, so that value is null. To keep it, give a schema with a STRING.";
      this.noteValue(`null ${example.text}`, name, example, effect);
    }
    return chosen;
  }

  private noteValue(kind: string, name: string, { text, path }: Example, rest: string): void {
    this.note(kind, name, `${path} has ${show(text)} in the field ${show(name)}, ${rest}`);
  }

  private note(kind: string, name: string, message: string): void {
    const key = `${kind} ${name}`;
    if (this.notices.at(-1)?.key !== key) this.notices.push({ key, message });
  }
}

function familyOfType({ kind }: DataType): Family {
  if (kind === "struct" || kind === "map") return "object";
  return kind === "array" || kind === "string" || kind === "boolean" ? kind : "number";
}

const familiesOf = (shape: Shape): Family[] =>
  (Object.keys(FAMILIES) as Family[]).filter((family) => countOf(shape, FAMILIES[family]) > 0);

/** A map's values have one type, which must not turn a regular field into text. */
function isMapLike(shape: Shape): boolean {
  return isWide(shape) && (!hasRegularKeys(shape) || new Set(innerShapesOf(shape).flatMap(familiesOf)).size <= 1);
}

/**
 * With no more digits than this before the point, a double keeps six after it. Such a field stays a double, with a warning,
 * because programs use it as a number, and a decimal reaches JavaScript as a string.
 */
const MAX_WHOLE_DIGITS_OF_DOUBLE = 9;

/** The narrowest type that keeps the digits, or `undefined` if there is none. */
function exactTypeOf(shape: Shape, known: DataType): DataType | undefined {
  if (known.kind === "double") return known;
  const has = (...kinds: ValueKind[]): boolean => countOf(shape, kinds) > 0;
  const hasNonFinite = has("nonFinite", "quotedNonFinite");
  const hasQuotedFractions = shape.digits.scale > 0;
  if (!has(...FRACTIONS) && !hasNonFinite && !hasQuotedFractions && known.kind !== "decimal") {
    return has("endless")
      ? undefined
      : { kind: INTEGERS.findLast((kind) => has(kind) || kind === known.kind) ?? "int" };
  }
  // Some programs print a few doubles with a last digit that is not the nearest. Those are still doubles.
  const hasDecimals =
    has("long") &&
    shape.digits.whole > MAX_WHOLE_DIGITS_OF_DOUBLE &&
    4 * countOf(shape, ["long"]) >= countOf(shape, ["full"]);
  const wasExact = known.kind !== "void" && known.kind !== "int";
  if (!hasDecimals && !wasExact && !has("bigint", "hugeint", "endless")) return DOUBLE;
  const { whole, scale } = known.kind === "void" ? shape.digits : mergeDigits(digitsOf(known), shape.digits);
  const fits = !hasNonFinite && known.kind !== "hugeint" && whole + scale <= MAX_PRECISION;
  return fits ? { kind: "decimal", precision: whole + scale, scale } : undefined;
}
