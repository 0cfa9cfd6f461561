// Schema inference for a stream of JSON: the rule of `sc.read.json`, applied so that a known column can only widen.
import type { Format } from "../../formats/index.js";
import { packed, unpacked } from "../../formats/json/long-numbers.js";
import { operator, type OperatorRun } from "../../task/operator.js";
import { isStruct } from "../exchange/json-text.js";
import { addKeys, type FileKeys, newFileKeys } from "../json-inference/file-keys.js";
import { addValue, countOf, mergedShape, newShape, type Shape } from "../json-inference/shape.js";
import { JsonTyper, quotedNumbersNotice } from "../json-inference/types.js";
import { type Field, foldCase, type Schema } from "../schema.js";
import type { Notice } from "../text-inference/notices.js";
import { type Row, setField } from "../values.js";
import type { ColumnProposal } from "./binding.js";
import { markingJson, unmarking } from "./file-marks.js";
import type { QueryHints } from "./text-columns.js";
import { hasRoom, trimmerOf, type UsedFields } from "./used-fields.js";
import { isSqlName, MAX_FIELDS, VOID } from "./value-types.js";

/** Makes the JSON reader keep the digits that a double would round, and say which file a record is from. */
export function withAllDigits(format: Format): Format {
  const refine = (value: unknown, text: string): object | string =>
    isStruct(value) ? packed(value, text) : "it is not a JSON object";
  return Object.assign({ ...format }, { refine, refinerFor: (path: string) => markingJson(path, refine) });
}

/** A reference to `withAllDigits` that a worker can load. */
export const allDigitsRefiner: Format["refiner"] = { moduleUrl: import.meta.url, name: withAllDigits.name, data: null };

interface SurveySettings {
  /** If set, other fields are ignored. The names are in lower case. */
  readonly wanted: ReadonlySet<string> | undefined;
  readonly used: UsedFields | undefined;
  /** What warnings call the input, if it is not files. */
  readonly source: string;
}

export interface JsonSurvey {
  readonly shape: Shape;
  /** One for each split. */
  readonly files: readonly FileKeys[];
}

export const surveyJson = operator(
  import.meta.url,
  async function surveyJson(run: OperatorRun<undefined, SurveySettings>) {
    const { wanted, used, source } = run.data;
    const trim = trimmerOf(used, wanted === undefined);
    const shape = newShape();
    const others = new Set<string>();
    const files: FileKeys[] = [];
    let file: FileKeys | undefined;
    await run.inputs[0].forEach(
      unmarking((given, table) => {
        const record = unpacked(given);
        // This record will become a dead letter, so it must not add a column.
        if (!isStruct(record)) return;
        const row: Row = {};
        const keys = Object.keys(record);
        if (table && table.path !== file?.path) files.push((file = newFileKeys(table.path)));
        if (file) addKeys(file, record, keys);
        for (const key of keys) {
          const folded = foldCase(key);
          const isRead = (wanted ?? used?.named)?.has(folded) ?? true;
          // The first batch also lists other columns, for the error if the query has a typo.
          const isListed = !isRead && !wanted && (others.has(key) || (others.size < MAX_FIELDS && others.add(key)));
          if ((isRead || isListed) && isSqlName(key)) setField(row, key, trim(key, record[key]));
        }
        addValue(shape, row, file?.path ?? source);
      }),
    );
    run.output.add({ shape, files } satisfies JsonSurvey);
  },
);

/** Returns `undefined` if the batch has no field to learn from. */
export function proposeJsonColumns(
  known: Schema,
  found: readonly Shape[],
  used: UsedFields | undefined,
  { ordersBy }: QueryHints,
): ColumnProposal | undefined {
  const { members } = mergedShape(found);
  if (!members) return undefined;
  const columns = new Map(known.map((field) => [foldCase(field.name), field]));
  const alternatives: Field[] = [];
  const noticesOf = new Map<Field, readonly Notice[]>();
  function columnOf(shape: Shape, { name, type }: Field): Field {
    const typer = new JsonTyper("stream");
    const field = { name, type: typer.typeOf(shape, name, type) };
    const { quotedNumber, text } = shape.examples;
    const isMissorted =
      field.type.kind === "string" &&
      typer.notices.length === 0 &&
      quotedNumber &&
      !text &&
      !shape.counts.code &&
      ordersBy(name);
    noticesOf.set(field, isMissorted ? [quotedNumbersNotice(name, quotedNumber)] : typer.notices);
    return field;
  }

  for (const [folded, { spellings }] of members) {
    const [name] = spellings.keys();
    if (!columns.has(folded) && !hasRoom(columns, name, used)) continue;
    const had = columns.get(folded) ?? { name, type: VOID };
    const shape = mergedShape([...spellings.values()]);
    const column = columnOf(shape, had);
    columns.set(folded, column);
    // A new column whose first values were N/A is a string, but may be a double if the query uses it as a number.
    const mayBeNumeric =
      countOf(shape, ["int", "bigint", "fraction", "full", "long"]) > 0 ||
      countOf(shape, ["text", "code", "quotedNumber"]) === 0;
    if (column.type.kind === "string" && had.type.kind === "void" && mayBeNumeric) {
      alternatives.push(columnOf(shape, { name: had.name, type: { kind: "double" } }));
    }
  }
  return {
    columns: [...columns.values()],
    alternatives,
    noticesFor: (chosen) => chosen.flatMap((field) => noticesOf.get(field) ?? []),
  };
}
