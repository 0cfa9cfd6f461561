// Partition discovery: the columns that `key=value` directories define.
import { MillraceError } from "../../support/errors.js";
import { show } from "../../support/show.js";
import { type DataType, type Schema, sparkTypeOf } from "../schema.js";
import { findColumn } from "./columns.js";
import { checkLayout, keysOf, type TableFile } from "./listing.js";
import { leafParser } from "./value-parsers.js";

const WHOLE = /^-?\d+$/;

/** As in Spark, a partition column gets the first of these types that holds all its values. */
const CANDIDATES: readonly (readonly [DataType, RegExp])[] = [
  [{ kind: "int" }, WHOLE],
  [{ kind: "bigint" }, WHOLE],
  [{ kind: "decimal", precision: 38, scale: 0 }, WHOLE],
  [{ kind: "double" }, /^-?(\d{1,15}|\d+\.\d+(e[+-]?\d+)?|\de[+-]\d+)$/i],
  [{ kind: "date" }, /^\d{4}-\d\d-\d\d$/],
  [{ kind: "timestamp" }, /^\d{4}-\d\d-\d\d( \d\d:\d\d:\d\d(\.\d+)?)?$/],
];

/** With `known`, the type must also hold the values that gave that one. */
export function inferPartitionType(values: readonly string[], known?: DataType): DataType {
  const first = CANDIDATES.findIndex(([{ kind }]) => kind === known?.kind);
  const isTime = ({ kind }: DataType): boolean => kind === "date" || kind === "timestamp";
  const wider = CANDIDATES.filter(([type], at) => first < 0 || (at >= first && isTime(type) === isTime(known!)));
  if (known?.kind === "string") return known;
  const holdsAll = ([type, form]: (typeof CANDIDATES)[number]): boolean => {
    const parse = leafParser(type);
    return values.length > 0 && values.every((value) => form.test(value) && parse(value) !== undefined);
  };
  return wider.find(holdsAll)?.[0] ?? { kind: "string" };
}

/** `declared` is a table's partition schema. Without it, a column's type comes from `schema`, or is inferred. */
export function partitionColumnsOf(files: readonly TableFile[], declared?: Schema, schema: Schema = []): Schema {
  if (files.length === 0) return declared ?? [];
  const keys = declared?.map(({ name }) => name) ?? keysOf(files[0]);
  checkLayout(files, keys, declared ? "the table" : files[0].path);
  return keys.map((name, at) => {
    const stated = declared?.[at] ?? findColumn(schema, name);
    const values = [...new Set(files.flatMap(({ folders }) => folders[at].value ?? []))];
    if (!stated) return { name, type: inferPartitionType(values) };
    const parse = leafParser(stated.type);
    const invalid = values.find((value) => parse(value) === undefined);
    if (invalid === undefined) return stated;
    throw new MillraceError(
      `${files.find(({ folders }) => folders[at].value === invalid)!.path} lies in a partition whose ${name} is ` +
        `${show(invalid)}, which does not fit ${sparkTypeOf(stated.type)}. Rename the directory, or change the schema.`,
    );
  });
}
