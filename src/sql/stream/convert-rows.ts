// Converts a stream's records to its columns. A record that cannot be converted is a bad record, and does not stop the
// stream.
import type { TableHead } from "../text-inference/tables.js";
import { parseJson } from "../../formats/json/value.js";
import { type BadRecord, deadLetterText, type Format } from "../../formats/index.js";
import { headerKey } from "../../formats/csv/header-match.js";
import { packed, packedText, unpacked } from "../../formats/json/long-numbers.js";
import { withLongNumbersAsText } from "../../formats/json/value.js";
import { show } from "../../support/show.js";
import { type FileTag, MARK, tagPacker } from "../../task/file-tags.js";
import { withKeptPlace } from "../../task/kept-places.js";
import { operator, type OperatorRun } from "../../task/operator.js";
import { Rejects } from "../../task/rejects.js";
import { checkerOf } from "../exchange/conform.js";
import { loneSurrogateDetail, isStruct } from "../exchange/json-text.js";
import { ConversionError } from "../exchange/conversion-error.js";
import { hasLeaf, mapSchema } from "../files/leaves.js";
import { fieldConverter, fieldHint, isPadded, valueConverter } from "../files/convert-values.js";
import { inferredConverter } from "../json-inference/convert.js";
import { type DataType, type Field, foldCase, type Schema, sparkTypeOf } from "../schema.js";
import { checkingConverter } from "../text-inference/convert.js";
import { queriedTypeOf } from "../text-inference/digits.js";
import type { Row } from "../values.js";
import { type FileColumns, fileValuesOf } from "./file-columns.js";
import { marked, unmarking } from "./file-marks.js";
import { fillingFolderColumns, plainRowRefiner } from "./plain-rows.js";
import { type RecordForm, rowOf, textSettingsOf } from "./record-form.js";
import { trimmerOf, type UsedFields } from "./used-fields.js";
import { isSqlName, MAX_FIELDS } from "./value-types.js";

/** The columns to convert records to, and the rules for doing so. Plain data, so that it can be sent to workers. */
export interface RowConversion {
  readonly columns: Schema;
  readonly form: RecordForm;
  /** True if the user declared the columns, and false if they were inferred. */
  readonly isDeclared: boolean;
  /** Whether to ignore a field that is not a column. If false, such a field makes its record bad. */
  readonly ignoresOthers: boolean;
  /**
   * A record must have at least one of these columns, if any are listed. Otherwise it is unrelated data, and is bad.
   */
  readonly anchors: readonly string[];
  /** If set, the nested fields that the query does not read are left out first. */
  readonly used?: UsedFields | undefined;
  /** What a row takes from its file, if anything. */
  readonly files?: FileColumns | undefined;
}

const MAX_SPELLINGS = 10 * MAX_FIELDS;

/** Returns `undefined` for a value that cannot be converted. */
type ValueConverter = (value: unknown) => unknown;

/** The columns as a query sees them. */
export function schemaOf({ columns, isDeclared }: Pick<RowConversion, "columns" | "isDeclared">): Schema {
  return isDeclared ? columns : mapSchema(columns, queriedTypeOf);
}

function javascriptConverter(type: DataType): ValueConverter {
  const check = checkerOf(type);
  return (value) => {
    try {
      check(value);
      return value;
    } catch (error) {
      if (error instanceof ConversionError) return undefined;
      throw error;
    }
  };
}

function jsonConverter(type: DataType): ValueConverter {
  const convert = valueConverter(type);
  return (value) => {
    const converted = convert(value);
    return isWellFormed(converted) ? converted : undefined;
  };
}

/** A JSON escape can encode a lone surrogate, which UTF-8 cannot. */
function isWellFormed(converted: unknown): boolean {
  if (typeof converted === "string") return converted.isWellFormed();
  if (converted instanceof Map) return [...converted].every(isWellFormed);
  return !Array.isArray(converted) || converted.every(isWellFormed);
}

function csvConverter(column: Field, { form, isDeclared }: RowConversion): ValueConverter {
  const settings = textSettingsOf(form);
  // With a schema, the reader has already rewritten the fields in the plain form.
  const convert = isDeclared
    ? fieldConverter(column.type, { ...settings, notation: {} })
    : checkingConverter(column, settings);
  return convert as ValueConverter;
}

/** The converter returns a record's values in column order, or a string that says why the record is bad. */
function rowConverter(conversion: RowConversion): (record: unknown) => unknown[] | string {
  const { form, isDeclared, ignoresOthers, anchors } = conversion;
  const schema = schemaOf(conversion);
  const converters = schema.map(({ type }, at) =>
    form.values === "csv"
      ? csvConverter(conversion.columns[at], conversion)
      : form.values === "json"
        ? isDeclared
          ? jsonConverter(type)
          : inferredConverter(type)
        : javascriptConverter(type),
  );
  const keyOf = form.values === "csv" ? headerKey : foldCase;
  // A name's key is slow to compute, so each spelling is added here when it is first seen.
  const indexByName = new Map<string, number | undefined>([
    ...schema.map(({ name }, at) => [keyOf(name), at] as const),
    ...schema.map(({ name }, at) => [name, at] as const),
  ]);
  const anchorIndexes = anchors.map((name) => indexByName.get(name)!);
  const mustHaveAll = isDeclared && form.values === "csv";

  const trim = trimmerOf(conversion.used);

  /** A padded key fills a schema's column, unless the record has another key for it. */
  function paddedIndexOf(key: string, row: Row): number | undefined {
    if (!isDeclared || form.values !== "json" || !isPadded(key)) return undefined;
    const plain = foldCase(key.trim());
    if (!indexByName.has(plain)) return undefined;
    const keys = Object.keys(row).filter((each) => foldCase(each.trim()) === plain);
    return keys[0] === key && keys.every(isPadded) ? indexByName.get(plain) : undefined;
  }

  return (given) => {
    const record = form.values === "json" ? unpacked(given) : given;
    if (form.values === "json" && !isStruct(record)) return "it is not a JSON object";
    if (isDeclared && Array.isArray(record) && record.length !== schema.length) {
      return `it has ${record.length} field${record.length === 1 ? "" : "s"}, but the schema has ${schema.length}`;
    }
    const row = rowOf(record, form);
    const values = new Array<unknown>(schema.length).fill(undefined);
    let unknownField: string | undefined;
    for (const name of Object.keys(row)) {
      let at = indexByName.get(name);
      if (at === undefined && !indexByName.has(name)) {
        at = indexByName.get(keyOf(name));
        if (indexByName.size < MAX_SPELLINGS) indexByName.set(name, at);
      }
      at ??= paddedIndexOf(name, row);
      if (at === undefined) {
        unknownField ??= name;
        continue;
      }
      if (values[at] !== undefined) return `it has ${show(name)} twice, since SQL ignores the case of a name`;
      const value = trim(name, row[name]);
      values[at] = value === null || value === undefined ? null : converters[at](value);
      if (values[at] === undefined) return conversionErrorReason(schema[at], value, conversion);
    }
    if (mustHaveAll && values.includes(undefined)) {
      return `it lacks the schema's column ${show(schema[values.indexOf(undefined)].name)}`;
    }
    if (anchors.length > 0 && anchorIndexes.every((at) => values[at] === undefined)) {
      return `it has none of the columns ${anchors.join(", ")}`;
    }
    if (unknownField === undefined || ignoresOthers) return values;
    if (isSqlName(unknownField) && schema.length < MAX_FIELDS)
      return `it has ${show(unknownField)}, which is not among the columns`;
    return `${show(unknownField)} cannot be a column: SQL takes ${MAX_FIELDS}, each with a name`;
  };
}

/** Like `rowConverter`, with the values that the record takes from its file after its own. */
function taggedRowConverter(conversion: RowConversion): (record: unknown, tag?: FileTag) => unknown[] | string {
  const { columns, files } = conversion;
  const convert = rowConverter(conversion);
  if (!files) return convert;
  let [path, file] = [undefined as string | undefined, fileValuesOf(files, undefined)];
  return (record, tag) => {
    const values = convert(record);
    if (typeof values === "string") return values;
    if (tag?.[MARK] !== path) [path, file] = [tag?.[MARK], fileValuesOf(files, tag)];
    for (const { column, reason } of file.misfits) {
      const own = column.isDeclared ? values[columns.findIndex(({ name }) => name === column.name)] : undefined;
      if (own === null || own === undefined) return reason;
    }
    values.push(...file.texts);
    return values;
  };
}

function conversionErrorReason({ name, type }: Field, value: unknown, { form, isDeclared }: RowConversion): string {
  if (type.kind === "void") return `column ${show(name)} holds ${show(value)}, which the query cannot use`;
  const hasLoneSurrogate =
    form.values === "json"
      ? !isWellFormed(valueConverter(type)(value))
      : typeof value === "string" && !value.isWellFormed();
  if (hasLoneSurrogate) return `column ${show(name)} ${loneSurrogateDetail(value)}`;
  const reason = `column ${show(name)} holds ${show(value)}, which does not fit ${sparkTypeOf(type)}`;
  const hint = form.values === "csv" ? fieldHint(type, value as string) : "";
  return isDeclared ? reason + hint : `${reason}, the type learned for it${hint}. To choose the types, give a schema`;
}

const textOf = (record: unknown): string => packedText(record) ?? deadLetterText(record);

/** A row of CSV cannot be redriven into the query without its table. */
function letterOf(record: unknown, table: TableHead | undefined): Pick<BadRecord, "text" | "record" | "redrive"> {
  const text = textOf(record);
  if (!table?.columns) return { text, record: packedText(record) === undefined ? record : parseJson(text) };
  return {
    text,
    record: marked(record as object, { ...table, head: table.head.slice(0, 1) }),
    redrive: { field: "row" },
  };
}

export interface ConvertRowsData {
  readonly conversion: RowConversion;
  /** The origin to record in dead letters. */
  readonly source: string;
  /** Whether to output the good records unchanged, instead of their converted values. */
  readonly onlyFilters: boolean;
}

export const convertRows = operator(
  import.meta.url,
  async function convertRows(run: OperatorRun<undefined, ConvertRowsData>) {
    const { conversion, source, onlyFilters } = run.data;
    const convert = taggedRowConverter(conversion);
    const rejects = new Rejects(run);
    const tagged = tagPacker();
    let count = 0;
    await run.inputs[0].forEach(
      unmarking((record, table, tag) => {
        const values = convert(record, tag);
        if (typeof values === "string") {
          const letter = { origin: table?.path ?? source, reason: values, ...letterOf(record, table) };
          // Above a window, the record can still be traced.
          return rejects.add(onlyFilters ? letter : withKeptPlace(letter, record, tag));
        }
        count++;
        run.output.add(onlyFilters ? tagged(record, tag) : values);
      }),
    );
    rejects.report(count);
  },
);

/** Records with one key are the same to the query. It is a line of what they take from their files, and then their text. */
const rowKeyOf = (record: unknown, values: readonly unknown[], { columns }: RowConversion): string =>
  `${JSON.stringify(values.slice(columns.length))}\n${textOf(record)}`;

export const textInKey = (key: string): string => key.slice(key.indexOf("\n") + 1);

/** Outputs each good record's values, followed by its key. `convertRows` has already reported the bad records. */
export const rowsWithKeys = operator(
  import.meta.url,
  async function rowsWithKeys(run: OperatorRun<undefined, RowConversion>) {
    const convert = taggedRowConverter(run.data);
    await run.inputs[0].forEach(
      unmarking((record, _table, tag) => {
        const values = convert(record, tag);
        if (typeof values !== "string") run.output.add([...values, rowKeyOf(record, values, run.data)]);
      }),
    );
  },
);

interface PlaceRowsData extends Omit<ConvertRowsData, "onlyFilters"> {
  /** By key. */
  readonly reasons: ReadonlyMap<string, string>;
}

/** Outputs the key and a dead letter, with its place, of each good record that has a reason. */
export const placeRows = operator(
  import.meta.url,
  async function placeRows(run: OperatorRun<undefined, PlaceRowsData>) {
    const { conversion, source, reasons } = run.data;
    const convert = taggedRowConverter(conversion);
    const rejects = new Rejects(run);
    const keys: string[] = [];
    await run.inputs[0].forEach(
      unmarking((record, table, tag) => {
        const values = convert(record, tag);
        if (typeof values === "string") return;
        const key = rowKeyOf(record, values, conversion);
        const reason = reasons.get(key);
        if (reason === undefined) return;
        keys.push(key);
        rejects.add(withKeptPlace({ origin: source, reason, ...letterOf(record, table) }, record, tag));
      }),
    );
    let at = 0;
    for await (const letter of rejects.letters()) run.output.add([keys[at++], letter]);
  },
);

interface SchemaCheck extends RowConversion {
  /** The watched directory, if there is one. */
  readonly root?: string | undefined;
}

/** Makes the CSV or JSON reader reject unconvertible records itself, since it knows their file and line. */
export function withSchemaCheck(format: Format, conversion: SchemaCheck): Format {
  const convert = rowConverter(conversion);
  if (conversion.form.values === "csv") {
    const declaredNames = conversion.columns.map(({ name }) => name);
    const refine = fillingFolderColumns(
      conversion.columns,
      conversion.root,
      plainRowRefiner(conversion.columns, convert),
    );
    return Object.assign({ ...format }, { declaredNames, refine });
  }
  const needsDigits = hasLeaf(conversion.columns, "decimal");
  const refine = (parsed: unknown, text: unknown): object | string => {
    const record = needsDigits ? withLongNumbersAsText(text as string) : packed(parsed, text as string);
    const values = convert(record);
    return typeof values === "string" ? values : (record as object);
  };
  return Object.assign({ ...format }, { refine });
}

/** A reference to `withSchemaCheck` that a worker can load. */
export const schemaCheckRefiner = (data: SchemaCheck): Format["refiner"] => ({
  moduleUrl: import.meta.url,
  name: withSchemaCheck.name,
  data,
});
