// Maps and structs.
import { nearName } from "../../../support/options.js";
import { show } from "../../../support/show.js";
import { foldCase } from "../../schema.js";
import { cast, widen } from "../cast.js";
import { Refusal } from "../refusal.js";
import { entriesOf, failure, fieldsOf, mapItems, NULL, reusing, structOf, typed, type Typed } from "../typed.js";
import { arrayType, commonType, elementOf, isNumeric, type SparkType, typeName, VOID } from "../types.js";
import { applied, asCondition } from "./arrays.js";
import { checkAlike, type FunctionTable } from "./definition.js";

const mapType = (key: SparkType, value: SparkType): SparkType => ({ kind: "map", key, value });
const partsOf = ({ type }: Typed): [key: SparkType, value: SparkType] =>
  type.kind === "map" ? [type.key, type.value] : [VOID, VOID];

/** A map of a list of entries. As in Spark, a key that is repeated or null is an error. */
export const uniqueKeys = (entries: string): string =>
  reusing(
    entries,
    (list) =>
      `CASE WHEN ${list} IS NOT NULL THEN map(list_transform(${list}, lambda _e: struct_extract_at(_e, 1)), list_transform(${list}, lambda _e: struct_extract_at(_e, 2))) END`,
  );

/** A struct's field, a map's value, or that field of each struct in an array. */
export function fieldOf(owner: Typed, name: string): Typed {
  const { type } = owner;
  // A stream's column has no type until it has had a value.
  if (type.kind === "void") return { ...NULL, value: undefined, name };
  if (type.kind === "array") return { ...mapItems(owner, (item) => fieldOf(item, name)), name };
  if (type.kind !== "struct")
    throw new Refusal(`${typeName(type)} has no field ${show(name)}, since it is not a struct`);
  const fields = fieldsOf(owner);
  const field = fields.find((each) => foldCase(each.name) === foldCase(name));
  if (field) return { ...field, name };
  const near = nearName(
    name,
    fields.map((each) => each.name),
  );
  throw new Refusal(`Could not find key "${name}" in ${typeName(type)}${near ? `. Did you mean ${show(near)}?` : ""}`);
}

function lookUp([map, key]: readonly Typed[]): Typed {
  const [keyType, valueType] = partsOf(map);
  const hasText = keyType.kind === "string" || (key.type.kind === "string" && keyType.kind !== "void");
  const type = hasText ? keyType : commonType([keyType, key.type]);
  return typed(`map_extract_value(${cast(map, mapType(type, valueType)).sql}, ${cast(key, type).sql})`, valueType);
}

function pairsOf(name: string, args: readonly Typed[]): Typed[][] {
  if (args.length % 2 === 1) throw new Refusal(`${name} needs an even number of arguments`);
  return [0, 1].map((side) => args.filter((_, at) => at % 2 === side));
}

/** Applies a lambda function of a key and a value to each entry. */
const perEntry = (map: Typed, given: Typed, body?: (result: Typed) => Typed): Typed =>
  applied(given, [elementOf(entriesOf(map).type)], body, ([entry]) => fieldsOf(entry));

export const MAPS: FunctionTable = {
  "struct(any?...)": (fields) =>
    structOf(fields.map((field, at) => ({ ...field, name: field.name ?? `col${at + 1}` }))),
  "named_struct(any?...)"(args) {
    const [names, values] = pairsOf("named_struct", args);
    if (names.some(({ value }) => typeof value !== "string"))
      throw new Refusal("The names given to named_struct must be string literals");
    return structOf(values.map((value, at) => ({ ...value, name: String(names[at].value) })));
  },
  "map(any?...)"(args) {
    const [keys, values] = pairsOf("map", args).map(widen);
    const lists = [keys, values].map((list) => `[${list.map(({ sql }) => sql).join(", ")}]`);
    return typed(`map(${lists.join(", ")})`, mapType(keys[0]?.type ?? VOID, values[0]?.type ?? VOID));
  },
  "[] . element_at try_element_at(map, any)": lookUp,
  "[] . (any, string!)": ([owner, name]) => fieldOf(owner, String(name.value)),
  "size cardinality(map): int": "cardinality($1)",
  "map_keys(map)": ([map]) => typed(`map_keys(${map.sql})`, arrayType(partsOf(map)[0])),
  "map_values(map)": ([map]) => typed(`map_values(${map.sql})`, arrayType(partsOf(map)[1])),
  "map_entries(map)": ([map]) => entriesOf(map),
  "map_contains_key(map, any): boolean"([map, key]) {
    if (key.value === null && key.type.kind === "void") throw new Refusal("A map has no NULL key");
    if (!isNumeric(key.type) || !isNumeric(partsOf(map)[0])) checkAlike(partsOf(map)[0], key.type);
    const type = commonType([partsOf(map)[0], key.type]);
    return `map_contains(${cast(map, mapType(type, partsOf(map)[1])).sql}, ${cast(key, type).sql})`;
  },
  "strict map_from_arrays(array, array)": ([keys, values]) =>
    typed(`map(${keys.sql}, ${values.sql})`, mapType(elementOf(keys.type), elementOf(values.type))),
  "map_from_entries(array)"([{ sql, type }]) {
    const [key, value, ...rest] = fieldsOf({ sql, type: elementOf(type) });
    if (!value || rest.length > 0)
      throw new Refusal(`map_from_entries needs structs of two fields, but got ${typeName(type)}`);
    return typed(
      `CASE WHEN len(${sql}) = 0 OR list_count(${sql}) = len(${sql}) THEN ${uniqueKeys(sql)} END`,
      mapType(key.type, value.type),
    );
  },
  "strict map_concat(map...)"(args) {
    const maps = widen(args);
    const sizes = maps.map(({ sql }) => `cardinality(${sql})`).join(" + ");
    const merged = maps.length > 1 ? `map_concat(${maps.map(({ sql }) => sql).join(", ")})` : maps[0].sql;
    return typed(
      `if(cardinality(${merged}) < ${sizes}, ${failure("The maps given to map_concat share a key.")}, ${merged})`,
      maps[0].type,
    );
  },
  "map_filter(map, function): $1": ([map, given]) =>
    uniqueKeys(`list_filter(${entriesOf(map).sql}, ${perEntry(map, given, asCondition).sql})`),
  "strict map_zip_with(map, map, function)"([a, b, given]) {
    const keyType = commonType([partsOf(a)[0], partsOf(b)[0]]);
    const [first, second] = [a, b].map((map) => typed(`map_keys(${map.sql})`, arrayType(keyType)).sql);
    const keys = `list_concat(${first}, list_filter(${second}, lambda _k: NOT list_contains(${first}, _k)))`;
    const { sql, type } = applied(given, [keyType], undefined, ([key]) => [key, lookUp([a, key]), lookUp([b, key])]);
    return typed(`map(${keys}, list_transform(${keys}, ${sql}))`, mapType(keyType, type));
  },
  "transform_keys(map, function)"([map, given]) {
    const { sql, type } = perEntry(map, given);
    return typed(
      `map(list_transform(${entriesOf(map).sql}, ${sql}), map_values(${map.sql}))`,
      mapType(type, partsOf(map)[1]),
    );
  },
  "transform_values(map, function)"([map, given]) {
    const { sql, type } = perEntry(map, given);
    return typed(
      `map(map_keys(${map.sql}), list_transform(${entriesOf(map).sql}, ${sql}))`,
      mapType(partsOf(map)[0], type),
    );
  },
};
