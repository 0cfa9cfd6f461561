// Hive's delimited text: no quoting, and a separator for each level of nesting.
import { leafParser } from "../../../sql/files/value-parsers.js";
import { plainTextOf, timestampText } from "../../../sql/files/value-text.js";
import { type DataType, type Schema, sparkTypeOf } from "../../../sql/schema.js";
import type { Row } from "../../../sql/values.js";
import { MillraceError } from "../../../support/errors.js";
import { lazy } from "../../../support/lazy.js";
import { show } from "../../../support/show.js";
import type { HiveDialect } from "../index.js";

/** Hive's control characters for the fourth level onward. They leave out tab and the line ends. */
const DEEP_SEPARATORS = "\x04\x05\x06\x07\x08\x0b\x0e\x0f\x10\x11\x12\x13\x14\x15\x16\x17\x18\x19\x1a\x1c\x1d\x1e\x1f";
const LINE_ENDS: Readonly<Record<string, string>> = { n: "\n", r: "\r" };

type Parse = (text: string) => unknown;
type Write = (value: unknown) => string;

function separatorAt({ separators }: HiveDialect, level: number): string {
  const separator = separators[level] ?? DEEP_SEPARATORS.at(level - separators.length);
  if (separator === undefined) throw new MillraceError("A column is nested too deep for delimited text. Use Parquet.");
  return separator;
}

function splitterAt(dialect: HiveDialect, level: number): (text: string) => string[] {
  const [separator, { escape }] = [separatorAt(dialect, level), dialect];
  return (text) => {
    if (escape === undefined || !text.includes(escape)) return text.split(separator);
    const parts = [""];
    for (let at = 0; at < text.length;) {
      const isSeparator = text.startsWith(separator, at);
      const length = isSeparator ? separator.length : text[at] === escape ? 2 : 1;
      if (isSeparator) parts.push("");
      else parts[parts.length - 1] += text.slice(at, at + length);
      at += length;
    }
    return parts;
  };
}

function unescaped(text: string, escape: string | undefined): string {
  if (escape === undefined || !text.includes(escape)) return text;
  let plain = "";
  for (let at = 0; at < text.length; at++) {
    plain += text[at] === escape && at + 1 < text.length ? (LINE_ENDS[text[++at]] ?? text[at]) : text[at];
  }
  return plain;
}

/**
 * Makes the parser of a line. A field that is missing or does not parse is null, and extra fields are ignored. Hive
 * does this silently. Here `warn` is called once for each cause, with a message that the caller prefixes with the path.
 */
export function hiveRowParser(
  schema: Schema,
  dialect: HiveDialect,
  warn: (message: string) => void,
): (line: string) => unknown[] {
  const warnOfDelimiter = lazy(() =>
    warn(
      `has lines without the delimiter ${show(dialect.separators[0])}, so all their columns but the first are null. ` +
        `FIELDS TERMINATED BY sets it.`,
    ),
  );

  function fieldsParser(fields: Schema, level: number, column?: string): (text: string) => unknown[] {
    const split = splitterAt(dialect, level);
    const parsers = fields.map(({ name, type }) => parserOf(type, level + 1, column ?? name));
    const needsDelimiter = level === 0 && fields.length > 1;
    return (text) => {
      const parts = split(text);
      if (needsDelimiter && parts.length === 1) warnOfDelimiter();
      return parsers.map((parse, at) => (at < parts.length ? parse(parts[at]) : null));
    };
  }

  function parserOf(type: DataType, level: number, column: string): Parse {
    const parse = nonNullParser(type, level, column);
    const warnOfConversionError = lazy(() =>
      warn(
        `has values in the column ${show(column)} that do not fit ${sparkTypeOf(type)}, so they are null. ` +
          `Declare it as STRING to see them. If they are a header, set skip.header.line.count.`,
      ),
    );
    return (text) => {
      const value = text === dialect.nullValue ? null : parse(text);
      if (value === undefined && text.trim() !== "") warnOfConversionError();
      return value ?? null;
    };
  }

  function nonNullParser(type: DataType, level: number, column: string): Parse {
    if (type.kind === "struct") return fieldsParser(type.fields, level, column);
    if (type.kind !== "array" && type.kind !== "map") {
      const parse = leafParser(type);
      return (text) => parse(unescaped(text, dialect.escape));
    }
    const split = splitterAt(dialect, level);
    const itemsOf = (text: string): string[] => (text === "" ? [] : split(text));
    if (type.kind === "array") {
      const parse = parserOf(type.element, level + 1, column);
      return (text) => itemsOf(text).map(parse);
    }
    const [splitEntry, separator] = [splitterAt(dialect, level + 1), separatorAt(dialect, level + 1)];
    const [parseKey, parseValue] = [type.key, type.value].map((part) => parserOf(part, level + 2, column));
    return (text) => {
      const map = new Map<unknown, unknown>();
      for (const [keyText, ...rest] of itemsOf(text).map(splitEntry)) {
        const key = parseKey(keyText);
        if (key !== null && !map.has(key)) map.set(key, rest.length > 0 ? parseValue(rest.join(separator)) : null);
      }
      return map;
    };
  }

  return fieldsParser(schema, 0);
}

/** Hive writes a value that contains a separator unchanged, and reads back different rows. Here that is an error. */
export function hiveRowWriter(schema: Schema, dialect: HiveDialect): (row: Row) => string {
  const { escape, nullValue } = dialect;

  function fieldsWriter(fields: Schema, level: number, column?: string): (row: Row) => string {
    const separator = separatorAt(dialect, level);
    const writers = fields.map(({ name, type }) => ({ name, write: writerOf(type, level + 1, column ?? name) }));
    return (row) => writers.map(({ name, write }) => write(row[name])).join(separator);
  }

  function writerOf(type: DataType, level: number, column: string): Write {
    const write = nonNullWriter(type, level, column);
    return (value) => (value === null ? nullValue : write(value as never));
  }

  function nonNullWriter(type: DataType, level: number, column: string): (value: never) => string {
    if (type.kind === "struct") return fieldsWriter(type.fields, level, column);
    if (type.kind === "array") {
      const [separator, write] = [separatorAt(dialect, level), writerOf(type.element, level + 1, column)];
      return (items: unknown[]) => items.map(write).join(separator);
    }
    if (type.kind !== "map") return leafWriter(type, level, column);
    const [separator, pairing] = [separatorAt(dialect, level), separatorAt(dialect, level + 1)];
    const [writeKey, writeValue] = [type.key, type.value].map((part) => writerOf(part, level + 2, column));
    return (map: Map<unknown, unknown>) =>
      Array.from(map, ([key, value]) => writeKey(key) + pairing + writeValue(value)).join(separator);
  }

  function leafWriter(type: DataType, level: number, column: string): (value: never) => string {
    const textOf = type.kind === "timestamp" ? hiveTimestampText : plainTextOf(type);
    const reserved = ["\n", "\r", ...Array.from({ length: level }, (_, outer) => separatorAt(dialect, outer))];
    return (value) => {
      const text = textOf(value);
      const clash = reserved.find((each) => text.includes(each));
      if (escape !== undefined) return clash || text.includes(escape) ? escaped(text, escape, reserved) : text;
      if (clash === undefined) return text;
      throw new MillraceError(
        `The column ${show(column)} holds ${show(text)}, and delimited text cannot hold its ${show(clash)}. ` +
          `Replace it, give the table an escape character, or store it as Parquet.`,
      );
    };
  }

  return fieldsWriter(schema, 0);
}

function hiveTimestampText(micros: number | bigint): string {
  return timestampText(micros)
    .replace("T", " ")
    .replace(/\.?0*Z$/, "");
}

function escaped(text: string, escape: string, reserved: readonly string[]): string {
  const escapeOne = (character: string): string => {
    if (character === "\n" || character === "\r") return escape + (character === "\n" ? "n" : "r");
    return character === escape || reserved.some((each) => each.startsWith(character)) ? escape + character : character;
  };
  return Array.from(text, escapeOne).join("");
}
