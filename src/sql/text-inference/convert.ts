// Converts a field to the type that was inferred for its column.
import { isPlaceholder } from "../../formats/notation/placeholders.js";
import { fieldConverter, type TextSettings } from "../files/convert-values.js";
import { TextClassifier, type TextKind } from "./classify.js";
import { addDigits, noDigits, queriedTypeOf } from "./digits.js";
import type { TextType } from "./readings.js";

/** Returns the value in carrier form, or `undefined` if it does not fit. A placeholder is null. */
export function inferredConverter({ type }: TextType, settings: TextSettings): (text: string) => unknown {
  const convert = fieldConverter(queriedTypeOf(type), settings);
  if (type.kind === "string" || type.kind === "void") return convert;
  return (text) => convert(text) ?? (text.trim() === "" || isPlaceholder(text.trim()) ? null : undefined);
}

const ALTERED_KINDS: readonly TextKind[] = ["code", "looseNumber"];

/** For values that had no say in the type, as in a stream. It also refuses one that the type would alter, such as 007. */
export function checkingConverter(textType: TextType, settings: TextSettings): (text: string) => unknown {
  const { type, isLoose } = textType;
  const convert = inferredConverter(textType, settings);
  if (!["int", "bigint", "double", "decimal"].includes(type.kind)) return convert;
  const classifier = new TextClassifier(settings.notation);
  return (text) => {
    const value = convert(text);
    if (value === null || value === undefined) return value;
    const kind = classifier.kindOf(text.trim());
    if (!isLoose && ALTERED_KINDS.includes(kind)) return undefined;
    if (type.kind === "double") {
      // A long integer is an ID, which rounding would make another. A long fraction is rounded with a warning.
      return kind === "integer" && addDigits(noDigits(), classifier.plain, true) ? undefined : value;
    }
    if (type.kind !== "decimal") return value;
    const digits = noDigits();
    addDigits(digits, classifier.plain, kind === "integer");
    return digits.scale <= type.scale ? value : undefined;
  };
}
