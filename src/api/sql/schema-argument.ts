import { clashIn, parseSchema, sparkTypeOf, type Schema } from "../../sql/schema.js";
import { MillraceError } from "../../support/errors.js";
import { checkText } from "../../support/options.js";
import { show } from "../../support/show.js";

/** Validates a user's schema: DDL text, or the result of `df.schema()`. */
export function checkSchema(owner: string, schema: unknown): Schema {
  if (typeof schema === "string") return parseSchema(schema);
  if (isSchema(schema)) return structuredClone(schema);
  throw new MillraceError(
    `The schema given to ${owner} must be text such as "word STRING, n INT", or what df.schema() gives, ` +
      `but is ${show(schema)}.`,
  );
}

/** A value is a valid schema if it can be printed as DDL and parsed again. */
function isSchema(fields: unknown): fields is Schema {
  try {
    parseSchema(`row ${sparkTypeOf({ kind: "struct", fields: fields as Schema })}`);
    return (fields as Schema).length > 0 && (fields as Schema).every(({ name }) => typeof name === "string");
  } catch {
    return false;
  }
}

export function checkColumnNames(owner: string, given: readonly unknown[]): string[] {
  const names = given.map((name) => checkText(`A column name given to ${owner}`, name));
  const clash = clashIn(names);
  if (!clash) return names;
  throw new MillraceError(`${owner} got ${clash.map(show).join(" and ")}, which are one name to SQL. Change one.`);
}
