// Converts JSON values to the types that were inferred for them, in carrier form (see files/carrier.ts).
import { isStruct } from "../exchange/json-text.js";
import { memberOf, type ValueConverter, valueConverter } from "../files/convert-values.js";
import type { DataType } from "../schema.js";
import { queriedTypeOf } from "../text-inference/digits.js";
import type { Row } from "../values.js";
import { isMissing } from "./shape.js";
import type { KeyedField } from "./types.js";

const allOrNone = <Item>(values: Item[]): Item[] | undefined => (values.includes(undefined!) ? undefined : values);

export function inferredConverter(type: DataType): ValueConverter {
  const convert = nonNullConverter(type);
  return (value) => (value === null || value === undefined ? null : convert(value));
}

/** Returns the fields' values in order. */
export function fieldsConverter(fields: readonly KeyedField[]): (object: Row) => unknown[] | undefined {
  const converters = fields.map(({ name, key, type }) => {
    const convert = inferredConverter(type);
    if (key === undefined) return (object: Row) => convert(memberOf(object, name));
    return (object: Row) => (Object.hasOwn(object, key) ? convert(object[key]) : null);
  });
  return (object) => allOrNone(converters.map((convert) => convert(object)));
}

function nonNullConverter(type: DataType): ValueConverter {
  if (type.kind === "struct") {
    const convert = fieldsConverter(type.fields);
    return (value) => (isStruct(value) ? convert(value) : undefined);
  }
  if (type.kind === "array") {
    const convert = inferredConverter(type.element);
    return (value) => (Array.isArray(value) ? allOrNone(value.map(convert)) : undefined);
  }
  if (type.kind === "map") {
    const convert = inferredConverter(type.value);
    return (value) => {
      if (!isStruct(value)) return undefined;
      const items = allOrNone(Object.values(value).map(convert));
      return items && new Map(Object.keys(value).map((key, at) => [key.toWellFormed(), items[at]]));
    };
  }
  const convert = valueConverter(queriedTypeOf(type));
  if (type.kind === "string") return (value) => (convert(value) as string).toWellFormed();
  if (type.kind === "boolean") return convert;
  return (value) => (typeof value === "string" && isMissing(value) ? null : convert(value));
}
