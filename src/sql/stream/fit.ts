// Converts a stream's records to its columns. A record that cannot be converted is a bad record, and does not stop the
// stream.
import { deadLetterText, type Format } from "../../formats/index.js";
import { withLongNumbersAsText } from "../../formats/json/value.js";
import { show } from "../../support/show.js";
import { operator, type OperatorRun } from "../../task/operator.js";
import { Rejects } from "../../task/rejects.js";
import { encoderOf } from "../exchange/conform.js";
import { halfPairProblem, isStruct } from "../exchange/json-text.js";
import { ConversionError } from "../exchange/misfit.js";
import { hasLeaf, mapSchema } from "../files/leaves.js";
import { fitOf, textFitOf } from "../files/typed-rows.js";
import { type DataType, type Field, foldCase, type Schema, sparkTypeOf } from "../schema.js";
import { type RecordForm, rowOf } from "./record-form.js";
import { isSqlName, isWider, MAX_FIELDS, typeOfText } from "./value-types.js";

/** The columns to convert records to, and the rules for doing so. Plain data, so that it can be sent to workers. */
export interface Fitting {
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
}

/** Returns `undefined` for a value that cannot be converted. */
type Fit = (value: unknown) => unknown;

/** The columns as a query sees them. */
export function schemaOf({ columns, isDeclared }: Pick<Fitting, "columns" | "isDeclared">): Schema {
  return isDeclared ? columns : mapSchema(columns, (leaf) => (leaf.kind === "int" ? { kind: "bigint" } : leaf));
}

function javascriptFit(type: DataType): Fit {
  const encode = encoderOf(type);
  return (value) => {
    try {
      encode(value);
      return value;
    } catch (error) {
      if (error instanceof ConversionError) return undefined;
      throw error;
    }
  };
}

function jsonFit(type: DataType): Fit {
  const fit = fitOf(type);
  return (value) => {
    const fitted = fit(value);
    return isWellFormed(fitted) ? fitted : undefined;
  };
}

/** A JSON escape can encode a lone surrogate, which UTF-8 cannot. */
function isWellFormed(fitted: unknown): boolean {
  if (typeof fitted === "string") return fitted.isWellFormed();
  if (fitted instanceof Map) return [...fitted].every(isWellFormed);
  return !Array.isArray(fitted) || fitted.every(isWellFormed);
}

/** An inferred type accepts only values that it holds without loss, so 007 is not an integer. */
function csvFit(type: DataType, isDeclared: boolean): Fit {
  if (type.kind === "string") return (text) => (text === "" ? null : text);
  const parse = textFitOf(type);
  return (text) => {
    if ((text as string).trim() === "") return null;
    const own = isDeclared ? type : typeOfText(text);
    return own.kind === type.kind || isWider(type, own) ? parse(text as string) : undefined;
  };
}

/** The converter returns a record's values in column order, or a string that says why the record is bad. */
function rowFitter(fitting: Fitting): (record: unknown) => unknown[] | string {
  const { form, isDeclared, ignoresOthers, anchors } = fitting;
  const schema = schemaOf(fitting);
  const fits = schema.map(({ type }) =>
    form.values === "csv" ? csvFit(type, isDeclared) : form.values === "json" ? jsonFit(type) : javascriptFit(type),
  );
  const places = new Map(schema.flatMap(({ name }, at) => [name, foldCase(name)].map((key) => [key, at])));
  const anchorPlaces = anchors.map((name) => places.get(name)!);
  const mustHaveAll = isDeclared && form.values === "csv";

  return (record) => {
    if (form.values === "json" && !isStruct(record)) return "it is not a JSON object";
    if (isDeclared && Array.isArray(record) && record.length !== schema.length) {
      return `it has ${record.length} field${record.length === 1 ? "" : "s"}, but the schema has ${schema.length}`;
    }
    const row = rowOf(record, form);
    const values = new Array<unknown>(schema.length).fill(undefined);
    let stranger: string | undefined;
    for (const name of Object.keys(row)) {
      const at = places.get(name) ?? places.get(foldCase(name));
      if (at === undefined) {
        stranger ??= name;
        continue;
      }
      if (values[at] !== undefined) return `it has ${show(name)} twice, since SQL ignores the case of a name`;
      values[at] = row[name] === null || row[name] === undefined ? null : fits[at](row[name]);
      if (values[at] === undefined) return misfitReason(schema[at], row[name], fitting);
    }
    if (mustHaveAll && values.includes(undefined)) {
      return `it lacks the schema's column ${show(schema[values.indexOf(undefined)].name)}`;
    }
    if (anchors.length > 0 && anchorPlaces.every((at) => values[at] === undefined)) {
      return `it has none of the columns ${anchors.join(", ")}`;
    }
    if (stranger === undefined || ignoresOthers) return values;
    if (isSqlName(stranger) && schema.length < MAX_FIELDS)
      return `it has ${show(stranger)}, which is not among the columns`;
    return `${show(stranger)} cannot be a column: SQL takes ${MAX_FIELDS}, each with a name`;
  };
}

function misfitReason({ name, type }: Field, value: unknown, { form, isDeclared }: Fitting): string {
  if (type.kind === "void") return `column ${show(name)} holds ${show(value)}, which the query cannot use`;
  const hasHalfPair =
    form.values === "json" ? !isWellFormed(fitOf(type)(value)) : typeof value === "string" && !value.isWellFormed();
  if (hasHalfPair) return `column ${show(name)} ${halfPairProblem(value)}`;
  const problem = `column ${show(name)} holds ${show(value)}, which does not fit ${sparkTypeOf(type)}`;
  return isDeclared ? problem : `${problem}, the type learned for it. To choose the types, give a schema`;
}

export interface FitData {
  readonly fitting: Fitting;
  /** The origin to record in dead letters. */
  readonly source: string;
  /** Whether to output the good records unchanged, instead of their converted values. */
  readonly onlyFilters: boolean;
}

export const fitRows = operator(import.meta.url, async function fitRows(run: OperatorRun<undefined, FitData>) {
  const { fitting, source, onlyFilters } = run.data;
  const fit = rowFitter(fitting);
  const rejects = new Rejects(run);
  let count = 0;
  await run.inputs[0].forEach((record) => {
    const values = fit(record);
    if (typeof values === "string")
      return rejects.add({ origin: source, reason: values, text: deadLetterText(record) });
    count++;
    run.output.add(onlyFilters ? record : values);
  });
  rejects.report(count);
});

/** Outputs each good record's values, followed by its text. `convertRows` has already reported the bad records. */
export const rowsWithText = operator(
  import.meta.url,
  async function rowsWithText(run: OperatorRun<undefined, Fitting>) {
    const fit = rowFitter(run.data);
    await run.inputs[0].forEach((record) => {
      const values = fit(record);
      if (typeof values !== "string") run.output.add([...values, deadLetterText(record)]);
    });
  },
);

/** Makes the CSV or JSON reader reject unconvertible records itself, since it knows their file and line. */
export function refusingMisfits(format: Format, fitting: Fitting): Format {
  const fit = rowFitter(fitting);
  const needsDigits = fitting.form.values === "json" && hasLeaf(fitting.columns, "decimal");
  const refine = (parsed: unknown, text: unknown): object | string => {
    const record = needsDigits ? withLongNumbersAsText(text as string) : parsed;
    const values = fit(record);
    return typeof values === "string" ? values : (record as object);
  };
  return format.kind === "csv" || format.kind === "json" ? { ...format, refine } : format;
}

/** A reference to `withSchemaCheck` that a worker can load. */
export const misfitRefiner = (data: Fitting): Format["refiner"] => ({
  moduleUrl: import.meta.url,
  name: refusingMisfits.name,
  data,
});
