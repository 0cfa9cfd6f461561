import { isStruct } from "../../../sql/exchange/json-text.js";
import type { WorkerHooks } from "../../../sql/files/format-hooks.js";
import { hasLeaf } from "../../../sql/files/leaves.js";
import { valueConverter, convertRow, memberOf } from "../../../sql/files/convert-values.js";
import { jsonObjectOf } from "../../../sql/files/value-text.js";
import type { Schema } from "../../../sql/schema.js";
import type { Row } from "../../../sql/values.js";
import type { JsonTableRead, JsonTableWrite } from "../index.js";
import { withLongNumbersAsText } from "../value.js";

const MAY_HOLD_LONG_NUMBER = /[\d.]{16}/;

export const workerHooks: WorkerHooks<JsonTableRead, JsonTableWrite> = {
  rowReader: ({ format, dates }, schema) =>
    schema ? { format: { ...format, refine: jsonRowConverter(schema, dates) } } : { format, rowOf: asObject },
  rowWriter: ({ output, ignoreNullFields }, schema) => ({ output, recordOf: jsonObjectOf(schema, ignoreNullFields) }),
};

const asObject = (value: unknown): Row => (isStruct(value) ? value : { value });

/** A field that the record lacks is null, and one that the schema lacks is left out. */
function jsonRowConverter(
  schema: Schema,
  dates: JsonTableRead["dates"],
): (value: unknown, text: string) => unknown[] | string {
  const converters = schema.map(({ type }) => valueConverter(type, dates));
  const needsDigits = hasLeaf(schema, "decimal");
  return (value, text) => {
    if (!isStruct(value)) return "it is not a JSON object";
    const record = needsDigits && MAY_HOLD_LONG_NUMBER.test(text) ? (withLongNumbersAsText(text) as Row) : value;
    return convertRow(
      schema,
      schema.map(({ name }) => memberOf(record, name)),
      converters,
    );
  };
}
