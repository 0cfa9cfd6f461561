// The SQL for a parameter of a value type. It is made from numbers or quoted, so it needs no binding.
import { MillraceError } from "../../support/errors.js";
import { scalarOf, type Scalar, valueTextOf } from "../../support/value-types/index.js";
import { ConversionError } from "../exchange/conversion-error.js";
import { digitsOfDecimal, kindOfScalar, plainDecimalText, wholeMicros } from "../exchange/value-scalars.js";
import { quoteLiteral } from "../quote.js";
import { type DataType, duckDbTypeOf } from "../schema.js";

export type ValueLiteral = { readonly sql: string } & (
  | { readonly type: DataType }
  | { readonly type: "time" }
  | { readonly type: "interval"; readonly months: number; readonly days: number; readonly micros: bigint }
);

function literalOf(value: unknown, scalar: Scalar): ValueLiteral {
  kindOfScalar(value);
  const micros = "nanos" in scalar ? wholeMicros(scalar.nanos, value) : 0n;
  const timestamp = `make_timestamp(CAST(${micros} AS BIGINT))`;
  switch (scalar.kind) {
    case "timestamp":
      return { sql: timestamp, type: { kind: "timestamp" } };
    case "date":
      return { sql: `CAST(${timestamp} AS DATE)`, type: { kind: "date" } };
    case "time":
      return { sql: `CAST(${timestamp} AS TIME)`, type: "time" };
    case "interval": {
      const { months, days } = scalar;
      const sql = `(to_months(${months}) + to_days(${days}) + to_microseconds(${micros}))`;
      return { sql, type: "interval", months, days, micros };
    }
    case "decimal": {
      const { whole, scale } = digitsOfDecimal(value);
      const type = { kind: "decimal", precision: Math.max(1, whole + scale), scale } as const;
      return { sql: `CAST('${plainDecimalText(value)}' AS ${duckDbTypeOf(type)})`, type };
    }
    default:
      return { sql: quoteLiteral(valueTextOf(value)!), type: { kind: "string" } };
  }
}

export function valueLiteralOf(value: unknown): ValueLiteral | undefined {
  const scalar = scalarOf(value);
  try {
    return scalar && literalOf(value, scalar);
  } catch (error) {
    throw error instanceof ConversionError ? new MillraceError(`A parameter ${error.message}`) : error;
  }
}
