// A DataFrame's SELECT, with the column metadata that Spark tracks and SQL does not.
import { FILE_COLUMN } from "../file-name/column.js";
import { quoteIdentifier } from "../quote.js";
import { foldCase } from "../schema.js";

export interface ColumnMetadata {
  /** Two columns may have the same name, as after a join. */
  readonly name: string;
  /** Like Spark's expression id: the same in every DataFrame that passes the column on unchanged. */
  readonly id: string;
  /** The DataFrame's alias, from `as`. */
  readonly qualifier?: string | undefined;
  /** Left out of the result, but still there to filter or sort by. */
  readonly isHidden?: boolean | undefined;
}

export interface FrameColumn extends ColumnMetadata {
  /** The column's name in the generated SELECT, where names are unique. */
  readonly sqlName: string;
}

export interface SqlFrame {
  readonly sql: string;
  readonly columns: readonly FrameColumn[];
}

/** A column of a SELECT that is being built. */
export interface SelectItem extends ColumnMetadata {
  readonly sql: string;
}

export const visibleColumns = (frame: SqlFrame): FrameColumn[] => frame.columns.filter(({ isHidden }) => !isHidden);

export const passThrough = (column: FrameColumn): SelectItem => ({ ...column, sql: quoteIdentifier(column.sqlName) });

export const visibleOutputs = (frame: SqlFrame): SelectItem[] => visibleColumns(frame).map(passThrough);

export const hidden = (output: SelectItem): SelectItem => ({ ...output, isHidden: true });

/** The closing parenthesis goes on a new line, so that a trailing `--` comment in the SQL cannot swallow it. */
export const subquery = ({ sql }: Pick<SqlFrame, "sql">): string => `(${sql}\n)`;

const MAX_NAMES_LISTED = 30;

/** The names of columns, for an error message. */
export const listOfNames = (names: readonly string[]): string =>
  names.slice(0, MAX_NAMES_LISTED).join(", ") + (names.length > MAX_NAMES_LISTED ? ", …" : "");

export const sameName = (a: string, b: string): boolean => foldCase(a) === foldCase(b);

/** `SELECT outputs FROM rest`. A name that is used already, here or in `taken`, gets `_1`, `_2` and so on. */
export function selectFrame(
  outputs: readonly SelectItem[],
  rest: string,
  taken: readonly FrameColumn[] = [],
): SqlFrame {
  const ordered = [...outputs.filter(({ isHidden }) => !isHidden), ...outputs.filter(({ isHidden }) => isHidden)];
  const used = new Set(taken.map(({ sqlName }) => foldCase(sqlName)));
  const wanted = new Set(outputs.map(({ name }) => foldCase(name)));
  const columns = ordered.map(({ name, id, qualifier, isHidden }) => {
    const base = name.replaceAll("\0", " ") || "_";
    let sqlName = base;
    for (let copy = 1; used.has(foldCase(sqlName)) || (copy > 1 && wanted.has(foldCase(sqlName))); copy++) {
      sqlName = `${base}_${copy}`;
    }
    used.add(foldCase(sqlName));
    return { name, id, qualifier, isHidden, sqlName };
  });
  const list = ordered.map(({ sql }, index) => `${sql} AS ${quoteIdentifier(columns[index].sqlName)}`);
  return { sql: `SELECT ${list.join(", ")} FROM ${rest}`, columns };
}

/** Without the hidden columns. */
export function withoutHidden(frame: SqlFrame): SqlFrame {
  return frame.columns.some(({ isHidden }) => isHidden) ? selectFrame(visibleOutputs(frame), subquery(frame)) : frame;
}

export const isFileColumn = ({ name }: ColumnMetadata): boolean => name === FILE_COLUMN;

/** The hidden column that `input_file_name()` reads. A frame has it only if a later step needs it. */
export const fileOutputs = (frame: SqlFrame): SelectItem[] => frame.columns.filter(isFileColumn).map(passThrough);

/** Without the hidden columns, except for the file's. */
export function withOnlyFileHidden(frame: SqlFrame): SqlFrame {
  const outputs = [...visibleOutputs(frame), ...fileOutputs(frame)];
  return outputs.length < frame.columns.length ? selectFrame(outputs, subquery(frame)) : frame;
}
