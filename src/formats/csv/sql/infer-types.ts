// Schema inference for CSV: each text column gets the narrowest type that holds all its values without loss.
import type { PlanNode } from "../../../plan/node.js";
import type { Origin } from "../../../plan/origin.js";
import type { Query } from "../../../sql/query.js";
import { quoteIdentifier, quoteLiteral } from "../../../sql/quote.js";
import { rddRelation, type Relation } from "../../../sql/relation.js";

export interface CsvTyping {
  /** The text that stands for null. By default it is an empty field. */
  readonly nullValue?: string | undefined;
  readonly inferSchema?: boolean | undefined;
  /** Columns to leave as they are. */
  readonly except?: readonly string[] | undefined;
}

/** In order of preference. A value's mask has a bit for each type that holds it. */
const TYPES = ["BIGINT", "DOUBLE", "BOOLEAN", "DATE", "TIMESTAMP"] as const;
const maskOf = (...types: (typeof TYPES)[number][]): number =>
  types.reduce((mask, type) => mask | (1 << TYPES.indexOf(type)), 0);

/** A leading zero or plus sign marks a code, such as 007 or +4420, and so does the bare exponent of 12E3. */
const INTEGER = String.raw`0|-?[1-9]\d*`;
const FRACTION = String.raw`-?(0|[1-9]\d*)?\.\d+([eE][+-]?\d+)?|-?[1-9][eE][+-]\d+`;
const DAY = String.raw`\d{4}-\d\d-\d\d`;
const MOMENT = String.raw`${DAY}[T ]\d\d:\d\d(:\d\d(\.\d{1,6}0*)?(Z|[+-]\d\d(:?\d\d)?)?)?`;
/** A double keeps any number with this many digits. */
const SAFE_DIGITS = 15;
const SAMPLE_ROWS = 2048;

function maskSql(text: string): string {
  const is = (pattern: string): string => `regexp_full_match(${text}, '${pattern}')`;
  const fits = (type: string): string => `TRY_CAST(${text} AS ${type}) IS NOT NULL`;
  const digitsOf = (sql: string): string => `trim(regexp_replace(${sql}, '[eE].*|[-.]', '', 'g'), '0')`;
  const isShort = `strlen(${text}) <= ${SAFE_DIGITS}`;
  const keepsDigits = `${digitsOf(text)} = ${digitsOf(`CAST(TRY_CAST(${text} AS DOUBLE) AS VARCHAR)`)}`;
  return `CASE
    WHEN ${text} IS NULL THEN NULL
    WHEN ${is(INTEGER)} THEN
      CASE WHEN ${isShort} THEN ${maskOf("BIGINT", "DOUBLE")} WHEN ${fits("BIGINT")} THEN ${maskOf("BIGINT")} ELSE 0 END
    WHEN ${is(FRACTION)} THEN
      CASE WHEN ${isShort} AND NOT contains(lower(${text}), 'e') THEN ${maskOf("DOUBLE")}
        WHEN ${keepsDigits} THEN ${maskOf("DOUBLE")} ELSE 0 END
    WHEN ${is(DAY)} THEN CASE WHEN ${fits("DATE")} THEN ${maskOf("DATE", "TIMESTAMP")} ELSE 0 END
    WHEN ${is(MOMENT)} THEN CASE WHEN ${fits("TIMESTAMP")} THEN ${maskOf("TIMESTAMP")} ELSE 0 END
    WHEN lower(${text}) IN ('true', 'false') THEN ${maskOf("BOOLEAN")}
    WHEN ${text} IN ('NaN', 'Infinity', '-Infinity') THEN ${maskOf("DOUBLE")}
    ELSE 0 END`;
}

const trimmed = (sql: string): string => `nullif(trim(${sql}), '')`;

/** For each text column, the mask of the types that hold all its values, or null if it has only nulls. */
async function masksOf(query: Query, sql: string, names: readonly string[]): Promise<Map<string, number | null>> {
  if (names.length === 0) return new Map();
  const texts = names.map((name, at) => `${trimmed(quoteIdentifier(name))} AS c${at}`);
  const masks = names.map((_, at) => `bit_and(${maskSql(`c${at}`)}) AS c${at}`);
  const [row] = await query.rows(`SELECT ${masks.join(", ")} FROM (SELECT ${texts.join(", ")} FROM (${sql}))`);
  return new Map(names.map((name, at) => [name, row[`c${at}`] as number | null]));
}

/** Wraps `sql` in a SELECT that casts each text column to the type inferred from all its values. */
export async function typeCsvColumns(query: Query, sql: string, typing: CsvTyping = {}): Promise<string> {
  const { nullValue = "", inferSchema = true, except = [] } = typing;
  const names = (await query.describe(sql))
    .filter(({ name, type }) => type.kind === "string" && !except.includes(name))
    .map(({ name }) => name);
  const withNulls = replacing(sql, names, (column) => `nullif(${column}, ${quoteLiteral(nullValue)})`);
  if (!inferSchema) return withNulls;
  // A sample shows that most text columns are strings, which saves scanning those to the end.
  const sampled = await masksOf(query, `${withNulls} LIMIT ${SAMPLE_ROWS}`, names);
  const candidates = names.filter((name) => sampled.get(name) !== 0);
  const masks = await masksOf(query, withNulls, candidates);
  const typed = candidates.filter((name) => masks.get(name));
  return replacing(withNulls, typed, (column, name) => {
    const type = TYPES.find((each) => masks.get(name)! & maskOf(each));
    // Only a cast to TIMESTAMPTZ applies a UTC offset in the text.
    const value = type === "TIMESTAMP" ? `CAST(${trimmed(column)} AS TIMESTAMPTZ)` : trimmed(column);
    return `CAST(${value} AS ${type})`;
  });
}

function replacing(sql: string, names: readonly string[], change: (column: string, name: string) => string): string {
  const changes = names.map((name) => `${change(quoteIdentifier(name), name)} AS ${quoteIdentifier(name)}`);
  return `SELECT * ${changes.length > 0 ? `REPLACE (${changes.join(", ")})` : ""} FROM (${sql})`;
}

/** The rows of `csvFile`, or of a batch of `csvFileStream`, typed as `sc.read.csv` types them. */
export function csvRowsRelation(node: PlanNode, typing: CsvTyping = {}, origin?: Origin): Relation {
  const rows = rddRelation(node, undefined, { origin });
  return { scope: rows.scope, toSql: async (query) => typeCsvColumns(query, await query.sqlOf(rows), typing) };
}
