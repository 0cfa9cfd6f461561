import { schemaMismatchError } from "../../../sql/exchange/conversion-error.js";
import { isStruct } from "../../../sql/exchange/json-text.js";
import { valueConverter, convertRow, membersReader } from "../../../sql/files/convert-values.js";
import type { WorkerHooks } from "../../../sql/files/format-hooks.js";
import { hasLeaf } from "../../../sql/files/leaves.js";
import { jsonObjectOf } from "../../../sql/files/value-text.js";
import { fieldsConverter } from "../../../sql/json-inference/convert.js";
import type { Schema } from "../../../sql/schema.js";
import type { Row } from "../../../sql/values.js";
import type { Warn } from "../../../support/errors.js";
import { lazy } from "../../../support/lazy.js";
import type { JsonTableRead, JsonTableWrite } from "../index.js";
import { packed, withLongNumbers } from "../long-numbers.js";
import type { JsonFormat } from "../options.js";
import { parseJson, withLongNumbersAsText } from "../value.js";
import { asObject, type SurveyedRead, type SurveyRow } from "./survey.js";

const MAY_HOLD_LONG_NUMBER = /[\d.]{16}/;
/** Any escape, so that the text `\\ud83d` is not taken for one. The group is half of a surrogate pair. */
const ESCAPE = /\\(?:ud[89ab]..\\ud[c-f]..|(ud[89a-f]..)|.)/gi;
const MAY_HOLD_SURROGATE = /\\ud[89a-f]/i;

type Refine = NonNullable<JsonFormat["refine"]>;

export const workerHooks: WorkerHooks<SurveyedRead, JsonTableWrite> = {
  rowReader: (settings, schema, { path }, warn) => ({
    format: { ...settings.format, refine: refinerFor(settings, schema, path, warn) },
  }),
  rowWriter: ({ output, ignoreNullFields }, schema) => ({ output, recordOf: jsonObjectOf(schema, ignoreNullFields) }),
};

function refinerFor(
  { isSurvey, fields, dates }: SurveyedRead,
  schema: Schema | undefined,
  path: string,
  warn: Warn,
): Refine {
  if (isSurvey) return (value, text): SurveyRow => ({ packed: packed(value, text), path });
  if (fields) {
    const convert = fieldsConverter(fields);
    return (value, text) =>
      convert(asObject(withLongNumbers(text) ?? value)) ??
      "it does not fit the columns that were inferred a moment before";
  }
  if (!schema) return regularRow;
  return jsonRowConverter(
    schema,
    dates,
    lazy(() => warn(`${path} has half of a surrogate pair, which is read as U+FFFD.`)),
  );
}

/** The error sends the driver on to a survey. */
function regularRow(value: unknown, text: string): Row {
  if (withLongNumbers(text) !== undefined) throw schemaMismatchError("A number has more digits than a double keeps.");
  return asObject(value);
}

/** A field that the record lacks is null, and one that the schema lacks is left out. */
function jsonRowConverter(schema: Schema, dates: JsonTableRead["dates"], onIllFormed: () => void): Refine {
  const converters = schema.map(({ type }) => valueConverter(type, dates));
  const membersOf = membersReader(schema);
  const needsDigits = hasLeaf(schema, "decimal");
  return (value, given) => {
    if (!isStruct(value)) return "it is not a JSON object";
    const text = MAY_HOLD_SURROGATE.test(given)
      ? given.replace(ESCAPE, (escape, half) => (half ? "\\ufffd" : escape))
      : given;
    if (text !== given) onIllFormed();
    const record =
      needsDigits && MAY_HOLD_LONG_NUMBER.test(text)
        ? withLongNumbersAsText(text)
        : (withLongNumbers(text) ?? (text === given ? value : parseJson(text)));
    return convertRow(schema, membersOf(record as Row), converters);
  };
}
