// Options as Spark's users write them: in any case, under Spark's names, and with every value as text.
import { MillraceError } from "../../support/errors.js";
import { checkChoice, checkOptions, checkText, checkWholeNumber } from "../../support/options.js";
import { show } from "../../support/show.js";
import type { HiveDialect } from "./hive-text.js";

export const FILE_FORMATS = ["parquet", "json", "csv", "avro", "text", "hive-text"] as const;
export type FileFormat = (typeof FILE_FORMATS)[number];
export type Options = Readonly<Record<string, unknown>>;

const ALIASES = new Map(
  Object.entries({
    sep: "delimiter",
    charset: "encoding",
    linesep: "recordDelimiter",
    avroschema: "readerSchema",
    codec: "compression",
    "field.delim": "delimiter",
    "collection.delim": "collectionDelimiter",
    "mapkey.delim": "mapKeyDelimiter",
    "escape.delim": "escape",
    "serialization.null.format": "nullValue",
    "skip.header.line.count": "skipLines",
  }),
);
const FLAGS = new Set(
  "header inferSchema trim multiLine mergeSchema logicalTypes escapeFormulas ignoreNullFields".split(" "),
);
const COUNTS = new Set(["skipLines", "maxDepth"]);

export const HIVE_OPTIONS = ["delimiter", "collectionDelimiter", "mapKeyDelimiter", "escape", "nullValue", "skipLines"];

/** The options under our names and in our types. Of two spellings, the later counts. An unknown one is an error. */
export function normalOptions(owner: string, given: Options, known: readonly string[]): Options {
  checkOptions(owner, given, Object.keys(given ?? {}));
  const nameOf = (key: string): string => {
    const wanted = (ALIASES.get(key.toLowerCase()) ?? key).toLowerCase();
    return known.find((name) => name.toLowerCase() === wanted) ?? key;
  };
  const options = Object.fromEntries(
    Object.entries(given)
      .filter(([, value]) => value !== undefined)
      .map(([key, value]) => [nameOf(key), normalValue(owner, nameOf(key), value)]),
  );
  checkOptions(owner, options, known);
  return options;
}

function normalValue(owner: string, name: string, value: unknown): unknown {
  if (FLAGS.has(name)) {
    const flag = typeof value === "string" && /^(true|false)$/i.test(value) ? value.toLowerCase() === "true" : value;
    return checkChoice(`${owner}'s ${name}`, flag, [true, false]);
  }
  if (name === "nullValue" && typeof value !== "string") {
    throw new MillraceError(`${owner}'s nullValue must be a string, but is ${show(value)}.`);
  }
  if (typeof value !== "string") return value;
  if (COUNTS.has(name) && /^\d+$/.test(value)) return Number(value);
  if (name === "compression" || name === "mode") return value.toLowerCase();
  if (name === "quote" && (value === "" || value === "\0")) return false;
  return name === "delimiter" && value === "\\t" ? "\t" : value;
}

export function pick(options: Options, names: readonly string[]): Options {
  return Object.fromEntries(Object.entries(options).filter(([name]) => names.includes(name)));
}

export function hiveDialect(owner: string, options: Options): HiveDialect {
  const textOr = (name: string, fallback: string): string => checkText(`${owner}'s ${name}`, options[name] ?? fallback);
  const { escape, nullValue = "\\N", skipLines = 0 } = options;
  if (escape !== undefined && (typeof escape !== "string" || escape.length !== 1)) {
    throw new MillraceError(`${owner}'s escape must be one character, but is ${show(escape)}.`);
  }
  return {
    separators: [textOr("delimiter", "\x01"), textOr("collectionDelimiter", "\x02"), textOr("mapKeyDelimiter", "\x03")],
    escape,
    nullValue: nullValue as string,
    skipLines: checkWholeNumber(`${owner}'s skipLines`, skipLines, 0),
  };
}
