// CREATE TABLE, in Hive's form and in Spark's.
import { DATA_SOURCE_NAMES, DEFAULT_FORMAT, FILE_FORMATS } from "../../formats/registry.js";
import { absolutePath } from "../../storage/index.js";
import { errorMessage } from "../../support/errors.js";
import { type ColumnEntry, type TableDefinition } from "../catalog/entries.js";
import type { FileSource } from "../files/read.js";
import { parseType, sparkTypeOf } from "../schema.js";
import type { TokenCursor } from "./cursor.js";
import type { CreateTable } from "./statement.js";
import { endOf, syntaxError } from "./tokens.js";

/** Each keyword, with the name of its format. */
const STORED_AS: Readonly<Record<string, string>> = Object.fromEntries(
  FILE_FORMATS.flatMap(({ name, dataFrame: { storedAs } }) => (storedAs ? [[storedAs, name]] : [])),
);
const USING = Object.fromEntries(DATA_SOURCE_NAMES.map((name) => [name.toUpperCase(), name]));

/** The format that ROW FORMAT DELIMITED configures. */
const TEXTFILE = STORED_AS.TEXTFILE;

/** The clauses of ROW FORMAT DELIMITED, and the options of the format `hive-text` that they set. */
const ROW_FORMAT_OPTIONS = {
  "FIELDS TERMINATED BY": "delimiter",
  "ESCAPED BY": "escape",
  "COLLECTION ITEMS TERMINATED BY": "collectionDelimiter",
  "MAP KEYS TERMINATED BY": "mapKeyDelimiter",
  "NULL DEFINED AS": "nullValue",
};

/** The Hive table properties that set options of the format `hive-text`. */
const PROPERTY_OPTIONS = { "skip.header.line.count": "skipLines", "serialization.null.format": "nullValue" };

type PartitionColumn = Pick<ColumnEntry, "name"> & Partial<ColumnEntry>;

interface Clauses {
  format?: string;
  rowFormat?: Record<string, string>;
  options?: Record<string, string>;
  partitions?: PartitionColumn[];
  location?: string;
  comment?: string;
  properties?: Record<string, string>;
}

const CLAUSES: readonly [phrase: string, read: (cursor: TokenCursor) => Clauses][] = [
  ["USING", (cursor) => ({ format: parseFormat(cursor, USING) })],
  ["STORED AS", (cursor) => ({ format: parseFormat(cursor, STORED_AS) })],
  ["ROW FORMAT", (cursor) => ({ rowFormat: parseRowFormat(cursor) })],
  ["OPTIONS", (cursor) => ({ options: parsePairs(cursor) })],
  ["PARTITIONED BY", (cursor) => ({ partitions: cursor.list(() => parsePartitionColumn(cursor)) })],
  ["LOCATION", (cursor) => ({ location: parseLocation(cursor) })],
  ["COMMENT", (cursor) => ({ comment: cursor.text("a comment") })],
  ["TBLPROPERTIES", (cursor) => ({ properties: parsePairs(cursor) })],
];

function parseFormat(cursor: TokenCursor, formats: Readonly<Record<string, string>>): string {
  const word = Object.keys(formats).find((known) => cursor.accept(known));
  if (!word) throw cursor.expected(`one of ${Object.keys(formats).join(", ")}`);
  return formats[word];
}

function parseRowFormat(cursor: TokenCursor): Record<string, string> {
  if (!cursor.accept("DELIMITED")) throw cursor.expected("DELIMITED (in place of a SERDE, write USING csv or json)");
  const options: Record<string, string> = {};
  for (;;) {
    const clause = Object.entries(ROW_FORMAT_OPTIONS).find(([phrase]) => cursor.accept(phrase));
    if (clause) options[clause[1]] = cursor.text("a character");
    else if (!cursor.accept("LINES TERMINATED BY")) return options;
    else {
      const other = cursor.expected(String.raw`'\n', which also serves for CRLF`);
      if (cursor.text("a line end") !== "\n") throw other;
    }
  }
}

function parseLocation(cursor: TokenCursor): string {
  const empty = cursor.expected("a path");
  const path = cursor.rawText("a path");
  if (path === "") throw empty;
  return path;
}

/** `(header true, 'a.b' = 'c')` */
function parsePairs(cursor: TokenCursor): Record<string, string> {
  const pairs = cursor.list((): [string, string] => {
    let key = cursor.seesText() ? cursor.text("a key") : cursor.name("a key");
    while (cursor.accept(".")) key += `.${cursor.name("a key")}`;
    cursor.accept("=");
    if (key.toLowerCase() === "path") return ["path", parseLocation(cursor)];
    if (cursor.seesText()) return [key, cursor.text("a value")];
    const written = cursor.until("a value", ",", ")");
    return [key, written.map((token) => (token.kind === "value" ? String(token.value) : token.text)).join("")];
  });
  return Object.fromEntries(pairs);
}

/** What follows USING in a view of files: `csv OPTIONS (path 'sales.csv', sep ';')` */
export function parseFiles(cursor: TokenCursor): FileSource {
  const format = parseFormat(cursor, USING);
  const noPath = cursor.expected("OPTIONS with a path, as in OPTIONS (path 'sales.csv')");
  const { path, ...options } = cursor.accept("OPTIONS") ? parsePairs(cursor) : { path: undefined };
  if (path === undefined) throw noPath;
  return { format, paths: [path], options };
}

function parseColumnType(cursor: TokenCursor): Omit<ColumnEntry, "name"> {
  const tokens = cursor.until("a type, such as STRING or INT", ",", ")", "COMMENT");
  const [first, last] = [tokens[0], tokens[tokens.length - 1]];
  const comment = cursor.accept("COMMENT") ? cursor.text("a comment") : undefined;
  if (last.text.toUpperCase() === "NULL") throw syntaxError(last, "any column may hold nulls. Leave out NOT NULL.");
  const text = tokens.map((token, index) => (endOf(token) < tokens[index + 1]?.offset ? `${token.text} ` : token.text));
  try {
    return { type: sparkTypeOf(parseType(text.join(""))), comment };
  } catch (error) {
    throw syntaxError(first, errorMessage(error).replace(/^The schema/, "the type"));
  }
}

function parsePartitionColumn(cursor: TokenCursor): PartitionColumn {
  const name = cursor.name("a column's name");
  return cursor.sees(",") || cursor.sees(")") ? { name } : { name, ...parseColumnType(cursor) };
}

function parseClauses(cursor: TokenCursor): Clauses {
  const clauses: Clauses = {};
  for (let start; (start = cursor.peek()) && !cursor.sees("AS");) {
    const [phrase, read] = CLAUSES.find(([known]) => cursor.accept(known)) ?? [];
    if (!read) throw cursor.expected(`${CLAUSES.map(([known]) => known).join(", ")} or AS`);
    const clause = read(cursor);
    if (Object.keys(clause)[0] in clauses) throw syntaxError(start, `${phrase} repeats what an earlier clause says.`);
    Object.assign(clauses, clause);
    if (clauses.rowFormat && (clauses.format ?? TEXTFILE) !== TEXTFILE) {
      throw syntaxError(start, "ROW FORMAT DELIMITED goes only with STORED AS TEXTFILE.");
    }
    if (clauses.location && clauses.options?.path) throw syntaxError(start, "give LOCATION or a path, but not both.");
  }
  return clauses;
}

function definitionOf(columns: readonly ColumnEntry[], clauses: Clauses): TableDefinition {
  const {
    rowFormat,
    partitions = [],
    properties = {},
    comment,
    format = rowFormat ? TEXTFILE : DEFAULT_FORMAT,
  } = clauses;
  const { path: location = clauses.location, ...options } = { ...rowFormat, ...clauses.options };
  for (const [property, option] of Object.entries(PROPERTY_OPTIONS)) {
    if (format === TEXTFILE && property in properties) options[option] ??= properties[property];
  }
  return {
    format,
    options,
    columns: [...columns, ...partitions.filter((column): column is ColumnEntry => column.type !== undefined)],
    partitionBy: partitions.map(({ name }) => name),
    location: location && absolutePath(location),
    comment,
    properties,
  };
}

export function parseCreateTable(cursor: TokenCursor, isExternal: boolean): CreateTable {
  const ifNotExists = cursor.accept("IF NOT EXISTS");
  const table = cursor.tableName();
  const column = (): ColumnEntry => ({ name: cursor.name("a column's name"), ...parseColumnType(cursor) });
  const definition = definitionOf(cursor.sees("(") ? cursor.list(column) : [], parseClauses(cursor));
  if (isExternal && !definition.location) throw cursor.expected("LOCATION, which an external table needs");
  if (definition.columns.length > 0 && cursor.peek()) {
    throw cursor.expected("no query, since the columns' types are given (a query brings its own)");
  }
  const query = cursor.accept("AS") ? cursor.rest("a query") : undefined;
  return { kind: "createTable", table, ifNotExists, definition, query };
}
