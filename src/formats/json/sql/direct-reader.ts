// Has DuckDB read the JSON Lines that have been checked, with every type spelt out.
import type { DirectFiles, DirectReader, DirectScan, DirectTable } from "../../../sql/direct/definition.js";
import { type Form, fromZoned, readsAlike } from "../../../sql/direct/forms.js";
import { INPUT_BYTES } from "../../../sql/direct/protocol.js";
import { hasLeaf, leafConversion, mapLeaves } from "../../../sql/files/leaves.js";
import { keyTestsOf, sqlNamesOf } from "../../../sql/files/sql-names.js";
import { countOf, type Shape, type ValueKind } from "../../../sql/json-inference/shape.js";
import { STRINGS } from "../../../sql/json-inference/types.js";
import { quoteIdentifier, quoteLiteral } from "../../../sql/quote.js";
import { type DataType, duckDbTypeOf, type Field, foldCase, type Schema } from "../../../sql/schema.js";
import type { JsonFormat } from "../options.js";
import { type JsonRequest, type JsonSummary, type Path, placeOf } from "./check-split.js";
import { typeCountsOf } from "./type-counts.js";

const hasOnly = (shape: Shape, kinds: readonly ValueKind[]): boolean =>
  Object.keys(shape.counts).every((kind) => kinds.includes(kind as ValueKind));

/** Whether DuckDB can be asked for the type at all. */
function isReadable(type: DataType): boolean {
  if (type.kind === "array") return isReadable(type.element);
  if (type.kind === "struct") return areReadable(type.fields);
  return type.kind !== "map";
}

/** A name that stands for another key is found only by our reader. */
function areReadable(fields: Schema): boolean {
  const isOwnKey = keyTestsOf(fields.map(({ name }) => name)).every((test) => !test);
  return isOwnKey && fields.every(({ name, type }) => sqlNamesOf([name])[0] === name && isReadable(type));
}

/** The forms that DuckDB and JavaScript print alike, but for the ".0" of a whole number. */
const PRINTABLE: readonly Form[] = ["integer", "longInteger", "wholeFraction", "fraction", "boolean"];

/** The keys of the columns of text whose values in this split are all numbers or booleans. */
function printedKeysOf({ forms }: JsonSummary, { columns, rule }: DirectTable): string[] {
  return columns.flatMap(({ name, source = name, type }) => {
    const found = [...(forms.get(placeOf([source])) ?? [])];
    const isPrinted = found.length > 0 && found.every((form) => PRINTABLE.includes(form));
    return type.kind === "string" && rule !== "javascript" && isPrinted ? source : [];
  });
}

function fits(summary: JsonSummary, table: DirectTable): boolean {
  const { shape: record, forms, file } = summary;
  const { rule, ignoresOthers, anchors } = table;
  const printed = printedKeysOf(summary, table);

  function fieldsFit(objects: Shape, fields: Schema, path: Path, allowsOthers: boolean): boolean {
    const names = new Set(fields.map(({ name }) => foldCase(name)));
    const fieldFits = ({ name, type }: Field): boolean => {
      const spellings = objects.members?.get(foldCase(name))?.spellings;
      return !spellings || (spellings.has(name) && valuesFit(spellings.get(name)!, type, [...path, name]));
    };
    return (
      fields.every(fieldFits) && (allowsOthers || [...(objects.members?.keys() ?? [])].every((key) => names.has(key)))
    );
  }

  function valuesFit(shape: Shape, type: DataType, path: Path): boolean {
    if (Object.keys(shape.counts).length === 0) return true;
    if (type.kind === "string") return hasOnly(shape, STRINGS) || (path.length === 1 && printed.includes(path[0]!));
    if (type.kind === "struct") {
      return hasOnly(shape, ["object"]) && fieldsFit(shape, type.fields, path, rule !== "javascript");
    }
    if (type.kind === "array") {
      return hasOnly(shape, ["array"]) && (!shape.items || valuesFit(shape.items, type.element, [...path, null]));
    }
    const needsConversion = countOf(shape, STRINGS) > 0 || type.kind === "decimal" || type.kind === "float";
    return !(rule === "javascript" && needsConversion) && readsAlike(type, forms.get(placeOf(path))!, shape.digits);
  }

  const fields = table.columns.map(({ name, source = name, type }) => ({ name: source, type }));
  const shared = sharedKeysOf(table);
  const isInEvery = (name: string): boolean => record.members?.get(foldCase(name))?.count === file.records;
  return (
    areReadable(fields) &&
    new Set(fields.map(({ name }) => foldCase(name))).size === new Set(fields.map(({ name }) => name)).size &&
    // A column of this name would hide DuckDB's own, which says what file a row is from.
    fields.every(({ name, type }) => foldCase(name) !== "file_index" && !(shared.has(name) && isNested(type))) &&
    (anchors.length === 0 || anchors.some(isInEvery)) &&
    fieldsFit(record, fields, [], ignoresOthers)
  );
}

const isNested = ({ kind }: DataType): boolean => kind === "array" || kind === "struct";

/** The keys that several columns read, each as another type. */
function sharedKeysOf({ columns }: DirectTable): Set<string> {
  const seen = new Set<string>();
  return new Set(columns.map(({ name, source = name }) => source).filter((key) => seen.has(key) || !seen.add(key)));
}

/** DuckDB would convert a decimal by way of a double, and our reader does convert a float that way. */
function readAs(leaf: DataType): DataType {
  if (leaf.kind === "float") return { kind: "double" };
  if (leaf.kind === "void") return { kind: "boolean" };
  return ["decimal", "date", "timestamp"].includes(leaf.kind) ? { kind: "string" } : leaf;
}

const converted = leafConversion((sql, leaf) => {
  if (leaf.kind === "void") return "NULL";
  if (leaf.kind === "timestamp") return fromZoned(`CAST(${sql} AS TIMESTAMPTZ)`);
  return readAs(leaf) === leaf ? sql : `CAST(${sql} AS ${duckDbTypeOf(leaf)})`;
});

function scanOf({ paths, summaries }: DirectFiles<JsonSummary>, table: DirectTable): DirectScan {
  const [shared, printed] = [sharedKeysOf(table), printedKeysOf(summaries[0], table)];
  const types = new Map<string, string>();
  const items = table.columns.map(({ name, source = name, type }) => {
    const [key, typeToRead] = [`files.${quoteIdentifier(source)}`, duckDbTypeOf(mapLeaves(type, readAs))];
    types.set(source, shared.has(source) ? "VARCHAR" : typeToRead);
    const value = shared.has(source) ? `CAST(${key} AS ${typeToRead})` : key;
    const isPrinted = type.kind === "string" && printed.includes(source);
    const sql = isPrinted
      ? `CASE WHEN suffix(${key}, '.0') THEN ${key}[:-3] ELSE ${key} END`
      : converted(value, type, 0);
    return `${sql} AS ${quoteIdentifier(name)}`;
  });
  const columns = [...types].map(([key, type]) => `${quoteIdentifier(key)}: ${quoteLiteral(type)}`);
  const options = [
    `format = 'newline_delimited', records = true, hive_partitioning = false, compression = 'uncompressed'`,
    `maximum_object_size = ${4 * INPUT_BYTES}, columns = {${columns.join(", ")}}`,
  ];
  return { items, from: `read_json(${paths}, ${options.join(", ")})` };
}

export const directReader: DirectReader<JsonSummary, JsonFormat> = {
  layoutOf: (summary, table) => (fits(summary, table) ? JSON.stringify(printedKeysOf(summary, table)) : undefined),
  scanOf,
  requestFor({ declared, wanted, used }): JsonRequest {
    if (!declared) return { wanted, used };
    const hasMoments = hasLeaf(declared, "date") || hasLeaf(declared, "timestamp");
    return { wanted: new Set(declared.map(({ name }) => foldCase(name))), hasMoments };
  },
  typeCountsOf,
};
