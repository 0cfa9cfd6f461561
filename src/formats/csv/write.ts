import { types } from "node:util";
import { MillraceError } from "../../support/errors.js";
import { show } from "../../support/show.js";
import { valueTypeOf } from "../../support/value-types/index.js";
import { jsonText, notHollow, recordText } from "../record-text.js";
import { isNumberText } from "../notation/numbers.js";

export interface CsvWriteSettings {
  readonly header: boolean;
  readonly columns: readonly string[] | undefined;
  readonly delimiter: string;
  readonly escapeFormulas: boolean;
  /** The text written for null. If it is set, an empty string is quoted so that the two differ, as in Spark. */
  readonly nullValue?: string;
}

/** Every common delimiter forces quotes, since a program that opens the file may guess a different one from ours. */
const NEEDS_QUOTES = /[",;\t|\r\n]|^[\s\ufeff]|\s$|^sep=/;
const FORMULA_START = /^[=+\-@\t\r]/;

/** Turns the records of one part into rows. */
export class CsvEncoder {
  readonly #settings: CsvWriteSettings;
  #columns: readonly string[] | undefined;
  #known: ReadonlySet<string> = new Set();
  #hasRows = false;

  constructor(settings: CsvWriteSettings) {
    this.#settings = settings;
    this.#columns = settings.columns;
  }

  /** What a part begins with, even if it gets no record. */
  start(): string {
    return this.#settings.header && this.#columns ? this.#line(this.#columns) : "";
  }

  /** A record that throws changes no state, so the next record can still define the columns. */
  encode(record: unknown): string {
    const fields = fieldsOf(record);
    const text = fields
      ? this.#namedRow(fields, record)
      : this.#line(this.#checkWidth(Array.isArray(record) ? record : [record]));
    this.#hasRows = true;
    return text;
  }

  #namedRow(fields: Record<string, unknown>, record: unknown): string {
    // Inherited getters of a class count as fields, but the members of Object.prototype do not.
    const valueOf = (name: string): unknown =>
      Object.hasOwn(fields, name) || !(name in {}) ? fields[name] : undefined;
    if (!this.#settings.columns) {
      const names = Object.keys(fields);
      if (names.length === 0) notHollow(fields);
      if (!this.#hasRows) {
        const line = this.#line(names.map(valueOf));
        this.#columns = names;
        this.#known = new Set(names);
        return this.start() + line;
      }
      const extra = names.find((name) => !this.#known.has(name) && fields[name] !== undefined);
      if (extra !== undefined) {
        throw new MillraceError(
          `The record ${show(record)} has the field ${show(extra)}, which the first record of its partition lacks. ` +
            `List every column to write in the columns option.`,
        );
      }
    }
    return this.#line((this.#columns ?? []).map(valueOf));
  }

  #checkWidth(values: readonly unknown[]): readonly unknown[] {
    if (!this.#columns || values.length === this.#columns.length) return values;
    throw new MillraceError(
      `The row ${show(values)} does not fit the columns ${show(this.#columns)}. Give it one value for each column.`,
    );
  }

  #line(values: readonly unknown[]): string {
    const fields = Array.from(values, (value) => this.#field(value));
    const line = fields.join(this.#settings.delimiter);
    // Readers skip a blank row, so its first field is quoted.
    const isBlank = fields.every((field) => field === "");
    return isBlank ? `""${line}\n` : `${line}\n`;
  }

  #field(value: unknown): string {
    const { delimiter, escapeFormulas, nullValue } = this.#settings;
    if (value === null || value === undefined) return nullValue ?? "";
    if (value === "" && nullValue !== undefined) return '""';
    let text = Array.isArray(value) ? jsonText(value) : recordText(value);
    if (escapeFormulas && FORMULA_START.test(text) && !isNumberText(text)) text = `'${text}`;
    // With a delimiter such as "||", a field's last character could be read as the delimiter's first.
    const needsQuotes = NEEDS_QUOTES.test(text) || (text + delimiter).indexOf(delimiter) < text.length;
    return needsQuotes ? `"${text.replaceAll('"', '""')}"` : text;
  }
}

/** The named fields of a record, if it is of a kind that has them. */
function fieldsOf(record: unknown): Record<string, unknown> | undefined {
  if (typeof record !== "object" || record === null || Array.isArray(record)) return undefined;
  if (types.isMap(record)) return Object.fromEntries(record as Map<string, unknown>);
  const isOneValue = types.isDate(record) || types.isSet(record) || types.isTypedArray(record) || valueTypeOf(record);
  return isOneValue ? undefined : (record as Record<string, unknown>);
}
