// Holds a stream's records to its columns. One that does not fit is a bad record, so that it cannot stop the stream.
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

/** It is plain data. */
export interface Fitting {
  readonly columns: Schema;
  readonly form: RecordForm;
  /** Whether the user gave the columns. If not, they were learned. */
  readonly isDeclared: boolean;
  /** Whether a field that is no column is passed over. If not, its record is bad. */
  readonly ignoresOthers: boolean;
  /** A row that has none of these is about something else. */
  readonly anchors: readonly string[];
}

/** Gives `undefined` for a value that does not fit. */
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

/** JSON can spell half of a surrogate pair, which UTF-8 lacks. */
function isWellFormed(fitted: unknown): boolean {
  if (typeof fitted === "string") return fitted.isWellFormed();
  if (fitted instanceof Map) return [...fitted].every(isWellFormed);
  return !Array.isArray(fitted) || fitted.every(isWellFormed);
}

/** A type that was only guessed must lose nothing, such as the zeros of 007. */
function csvFit(type: DataType, isDeclared: boolean): Fit {
  if (type.kind === "string") return (text) => (text === "" ? null : text);
  const parse = textFitOf(type);
  return (text) => {
    if ((text as string).trim() === "") return null;
    const own = isDeclared ? type : typeOfText(text);
    return own.kind === type.kind || isWider(type, own) ? parse(text as string) : undefined;
  };
}

/** Gives a record's values in the order of the columns, or as a string the reason why it is bad. */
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
  /** What the dead letters give as the origin. */
  readonly source: string;
  /** Whether to pass on the records themselves, and not their values. */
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

/** The values of each record that fits, and last its text. `fitRows` has reported the others. */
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

/** Makes the reader of CSV or JSON refuse the misfits itself, since it knows their file and line. */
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

/** Names `refusingMisfits` for a worker. */
export const misfitRefiner = (data: Fitting): Format["refiner"] => ({
  moduleUrl: import.meta.url,
  name: refusingMisfits.name,
  data,
});
