import { types } from "node:util";
import type { DuckDBPreparedStatement } from "@duckdb/node-api";
import { hollowReasonOf } from "../../formats/hollow.js";
import { MillraceError } from "../../support/errors.js";
import { show } from "../../support/show.js";
import { quoteIdentifier } from "../quote.js";
import { FILLER_FIELD } from "../schema.js";
import type { DuckDb } from "./library.js";
import { valueLiteralOf } from "./value-literals.js";

type Binder = (statement: DuckDBPreparedStatement, index: number) => void;

/** The values that are bound to the statements of one action. */
export class BoundParameters {
  private readonly binders = new Map<string, Binder>();

  constructor(private readonly duckdb: DuckDb) {}

  /** Registers a value, and returns the SQL that refers to it. */
  add(value: unknown): string {
    if (value === null || value === undefined) return "NULL";
    const binder = this.binderOf(value);
    if (binder) {
      const name = `millrace_${this.binders.size + 1}`;
      this.binders.set(name, binder);
      return `$${name}`;
    }
    const literal = valueLiteralOf(value);
    if (literal) return literal.sql;
    if (Array.isArray(value)) return `[${Array.from(value, (item) => this.add(item)).join(", ")}]`;
    if (types.isMap(value)) return `map(${this.add([...value.keys()])}, ${this.add([...value.values()])})`;
    if (Object.prototype.toString.call(value) !== "[object Object]" || hollowReasonOf(value)) {
      throw new MillraceError(
        `${show(value)} cannot be a value in SQL. Give a string, a number, a bigint of up to 128 bits, a boolean, ` +
          `null, a valid Date, bytes, or an array, a Map or an object of those.`,
      );
    }
    const fields = Object.entries(value).map(([name, field]) => `${quoteIdentifier(name)} := ${this.add(field)}`);
    return `struct_pack(${fields.join(", ") || `${FILLER_FIELD} := true`})`;
  }

  /** Binds the values that the statement refers to. */
  bindTo(statement: DuckDBPreparedStatement): void {
    for (let index = 1; index <= statement.parameterCount; index++) {
      const name = statement.parameterName(index);
      const binder = this.binders.get(name);
      if (!binder) throw new MillraceError(`The query has a parameter, $${name}, that was given no value.`);
      binder(statement, index);
    }
  }

  private binderOf(value: unknown): Binder | undefined {
    const { duckdb } = this;
    if (typeof value === "string") return (statement, index) => statement.bindVarchar(index, value);
    if (typeof value === "boolean") return (statement, index) => statement.bindBoolean(index, value);
    if (typeof value === "number") {
      if (Object.is(value, value | 0)) return (statement, index) => statement.bindInteger(index, value);
      if (Number.isSafeInteger(value) && value !== 0) return this.binderOf(BigInt(value));
      return (statement, index) => statement.bindDouble(index, value);
    }
    if (typeof value === "bigint") {
      if (BigInt.asIntN(64, value) === value) return (statement, index) => statement.bindBigInt(index, value);
      if (BigInt.asIntN(128, value) === value) return (statement, index) => statement.bindHugeInt(index, value);
    }
    if (types.isDate(value) && !Number.isNaN(value.getTime())) {
      const timestamp = duckdb.timestampValue(BigInt(value.getTime()) * 1000n);
      return (statement, index) => statement.bindTimestamp(index, timestamp);
    }
    if (types.isUint8Array(value)) return (statement, index) => statement.bindBlob(index, value);
    // Bind a list of strings as one parameter, since a list of paths may have many thousands.
    if (Array.isArray(value) && value.length > 0 && value.every((item) => typeof item === "string")) {
      return (statement, index) => statement.bindList(index, value, duckdb.LIST(duckdb.VARCHAR));
    }
    return undefined;
  }
}
