// `input_file_name()` reads a hidden column, which a relation provides only to a query that calls it.
import { MillraceError, sureToRepeat } from "../../support/errors.js";
import type { Query } from "../query.js";
import type { Relation } from "../relation.js";
import { isToken, type Token } from "../text/tokens.js";

export const FILE_COLUMN = "__millrace_file";
export const FILE_CALL = "input_file_name()";

/** A query numbers the column of each table, and may qualify it. */
const HIDDEN_NAME = new RegExp(String.raw`(?:(?:\w+|"[^"]*")\.)?("?)${FILE_COLUMN}(?:_\d+)?\1`, "g");

/** A column's name or a message, with the call that the user wrote in place of the hidden column. */
export const withFileCalls = (text: string): string => text.replace(HIDDEN_NAME, FILE_CALL);

export const isFileCallAt = (tokens: readonly Token[], at: number): boolean =>
  isToken(tokens[at], "INPUT_FILE_NAME") && isToken(tokens[at + 1], "(") && isToken(tokens[at + 2], ")");

export const callsFileName = (tokens: readonly Token[]): boolean => tokens.some((_, at) => isFileCallAt(tokens, at));

/** A relation that can also give each row's file. */
export function knowingFiles(toSql: (query: Query, withFile: boolean) => Promise<string>): Relation {
  return { toSql: (query) => toSql(query, false), withFile: { toSql: (query) => toSql(query, true) } };
}

export const formOf = (relation: Relation, withFile: boolean): Relation => (withFile && relation.withFile) || relation;

export class UnknownFileError extends MillraceError {}

export function unknownFileError(subject: string): UnknownFileError {
  return sureToRepeat(
    new UnknownFileError(
      `${subject} does not know which file a row came from. That is known for rows that come straight from files, ` +
        `and not after a JavaScript step such as map, an aggregate, DISTINCT, cache or ssc.lookup, or for a socket, Kafka ` +
        `or a function such as read_csv. Select ${FILE_CALL} as a column before that step, or read with ` +
        `{ withOrigin: true } and keep origin.path as a field.`,
    ),
  );
}
