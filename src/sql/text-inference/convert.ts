// Converts a field to the type that was inferred for its column.
import type { Notation } from "../../formats/notation/options.js";
import { notatedKindOf } from "../files/value-parsers.js";
import { isPlaceholder } from "../../formats/notation/placeholders.js";
import { fieldConverter, type TextSettings } from "../files/convert-values.js";
import { TextClassifier, type TextKind } from "./classify.js";
import { addDigits, noDigits, queriedTypeOf } from "./digits.js";
import type { TextType } from "./readings.js";

/** An option that the user adds later overrules the notation that a stream has stored. */
function notationOf({ type, notation }: TextType, { notation: stated }: TextSettings): Notation {
  const isStated =
    notatedKindOf(type) === "number" ? stated.decimalMark : (stated.dateFormat ?? stated.timestampFormat);
  return isStated ? stated : (notation ?? stated);
}

/** Returns the value in carrier form, or `undefined` if it does not fit. A placeholder is null. */
export function inferredConverter(textType: TextType, settings: TextSettings): (text: string) => unknown {
  const { type } = textType;
  const convert = fieldConverter(queriedTypeOf(type), { ...settings, notation: notationOf(textType, settings) });
  if (type.kind === "string" || type.kind === "void") return convert;
  return (text) => convert(text) ?? (text.trim() === "" || isPlaceholder(text.trim()) ? null : undefined);
}

const ALTERED_KINDS: readonly TextKind[] = ["code", "looseNumber"];

/** For values that had no say in the type, as in a stream. It also refuses one that the type would alter, such as 007. */
export function checkingConverter(textType: TextType, settings: TextSettings): (text: string) => unknown {
  const { type, notation } = textType;
  const convert = inferredConverter(textType, settings);
  if (!["int", "bigint", "double", "decimal"].includes(type.kind)) return convert;
  const classifier = new TextClassifier(notationOf(textType, settings));
  return (text) => {
    const value = convert(text);
    if (value === null || value === undefined) return value;
    const kind = classifier.kindOf(text.trim());
    if (!notation && ALTERED_KINDS.includes(kind)) return undefined;
    if (type.kind === "double") {
      // A long integer is an ID, which rounding would make another. A long fraction is rounded with a warning, but the
      // profile that gives it cannot read a detected notation.
      const mustBeExact = kind === "integer" || (kind === "fraction" && notation?.decimalMark !== undefined);
      return mustBeExact && addDigits(noDigits(), classifier.plain, kind === "integer") ? undefined : value;
    }
    if (type.kind !== "decimal") return value;
    const digits = noDigits();
    addDigits(digits, classifier.plain, kind === "integer");
    return digits.scale <= type.scale ? value : undefined;
  };
}
