// The type of the rows that rows.ts builds.
import type { CsvColumnType, CsvOptions } from "./options.js";

/** The `schema` option of the CSV readers: a type for each column that it names. */
export type CsvSchema = Readonly<Record<string, CsvColumnType>>;

/** CSV options with a `schema`, from which the compiler infers the type of the rows. */
export interface TypedCsvOptions<
  Columns extends CsvSchema,
  Header extends boolean,
  NullValue extends string,
> extends CsvOptions {
  readonly schema: Columns;
  readonly header?: Header;
  readonly nullValue?: NullValue;
}

/** Text is null only where it equals `nullValue`. */
type CsvText<NullValue> = [NullValue] extends [never] ? string : string | null;

type CsvValue<Type, NullValue> = Type extends "number" | "integer"
  ? number | null
  : Type extends "bigint"
    ? bigint | null
    : Type extends "boolean"
      ? boolean | null
      : Type extends "date"
        ? Date | null
        : CsvText<NullValue>;

/**
 * A row that is read with a `schema`. The columns that the schema does not name are text, and with `header: false` there
 * are none. `NullValue` is `string` if the `nullValue` option is given.
 *
 * @example
 * ```ts
 * import type { CsvRow } from "millrace";
 *
 * const schema = { qty: "integer", shipped: "date" } as const;
 * const isLarge = (order: CsvRow<typeof schema>): boolean => (order.qty ?? 0) > 100;
 * ```
 */
export type CsvRow<
  Columns extends CsvSchema,
  Header extends boolean = true,
  NullValue extends string = never,
> = Columns extends unknown
  ? string extends keyof Columns
    ? Record<string, string>
    : { -readonly [Name in keyof Columns]-?: CsvValue<Columns[Name], NullValue> } & ([Header] extends [false]
        ? unknown
        : Record<string, CsvText<NullValue>>)
  : never;
