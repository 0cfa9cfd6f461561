// Parses types and schemas in the DDL syntax of Spark and Hive.
import { MillraceError } from "../support/errors.js";
import { nearName } from "../support/options.js";
import { show } from "../support/show.js";
import type { DataType, Field, Schema, SimpleKind } from "./schema.js";

const SPELLINGS: Partial<Record<SimpleKind, string[]>> = {
  void: ["void"],
  boolean: ["boolean", "bool"],
  tinyint: ["tinyint", "byte"],
  smallint: ["smallint", "short"],
  int: ["int", "integer"],
  bigint: ["bigint", "long"],
  hugeint: ["hugeint"],
  float: ["float", "real"],
  double: ["double"],
  string: ["string", "varchar", "char", "text"],
  binary: ["binary"],
  date: ["date"],
  timestamp: ["timestamp", "timestamp_ntz", "timestamp_ltz"],
};
const KINDS = new Map(
  Object.entries(SPELLINGS).flatMap(([kind, words]) => words.map((word) => [word, kind as SimpleKind])),
);
const TOKEN = /`(?:[^`]|``)+`|'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[\p{L}\p{N}_]+|\S/gsu;
/** The most digits that a decimal has, in Spark and in DuckDB. */
export const MAX_PRECISION = 38;

/** Such as `"a INT, b ARRAY<STRUCT<x: STRING>>, c DECIMAL(10,2)"`. */
export function parseSchema(text: string): Schema {
  const parser = new Parser(text);
  return parser.whole(parser.fields());
}

/** Such as `"MAP<STRING, INT>"`. */
export function parseType(text: string): DataType {
  const parser = new Parser(text);
  return parser.whole(parser.type());
}

class Parser {
  private readonly tokens: string[];
  private position = 0;

  constructor(private readonly text: string) {
    this.tokens = text.match(TOKEN) ?? [];
  }

  whole<Result>(result: Result): Result {
    if (this.position < this.tokens.length) throw this.expected("a comma or the end");
    return result;
  }

  fields(): Field[] {
    const fields: Field[] = [];
    do {
      const name = this.name();
      if (fields.some((field) => field.name.toLowerCase() === name.toLowerCase())) {
        throw this.error(`it has ${show(name)} twice. Names that differ only in case are the same`);
      }
      this.accept(":");
      fields.push({ name, type: this.type() });
      if (this.accept("not")) this.expect("null");
      if (this.accept("comment")) this.take(/^['"]./s, "a comment in quotes");
    } while (this.accept(","));
    return fields;
  }

  type(): DataType {
    const word = this.take(/^\w+$/, "a type, such as STRING or INT,").toLowerCase();
    if (word === "array") return this.angled(() => ({ kind: "array", element: this.type() }));
    if (word === "map") return this.angled(() => this.map());
    if (word === "struct") {
      return this.angled(() => ({ kind: "struct", fields: this.tokens[this.position] === ">" ? [] : this.fields() }));
    }
    if (["decimal", "dec", "numeric"].includes(word)) return this.decimal();
    const kind = KINDS.get(word);
    if (!kind) {
      const known = [...KINDS.keys(), "decimal", "array", "map", "struct"];
      const near = nearName(word, known);
      throw this.error(`${show(word)} is not a type. Use ${near ?? `one of ${known.join(", ")}`}`);
    }
    if (kind === "string") this.sizes();
    if (kind === "double") this.accept("precision");
    return { kind };
  }

  private map(): DataType {
    const key = this.type();
    this.expect(",");
    return { kind: "map", key, value: this.type() };
  }

  private decimal(): DataType {
    const [precision = 10, scale = 0] = this.sizes();
    if (precision >= 1 && precision <= MAX_PRECISION && scale <= precision)
      return { kind: "decimal", precision, scale };
    throw this.error(`a decimal has 1 to ${MAX_PRECISION} digits, and no more than those after the point`);
  }

  private sizes(): number[] {
    if (!this.accept("(")) return [];
    const sizes = [this.take(/^\d+$/, "a number")];
    if (this.accept(",")) sizes.push(this.take(/^\d+$/, "a number"));
    this.expect(")");
    return sizes.map(Number);
  }

  private angled(inside: () => DataType): DataType {
    this.expect("<");
    const type = inside();
    this.expect(">");
    return type;
  }

  private name(): string {
    const token = this.take(/^(?:`.|[\p{L}\p{N}_])/su, "a name");
    return token.startsWith("`") ? token.slice(1, -1).replaceAll("``", "`") : token;
  }

  private take(pattern: RegExp, what: string): string {
    if (!pattern.test(this.tokens[this.position] ?? "")) throw this.expected(what);
    return this.tokens[this.position++];
  }

  private accept(word: string): boolean {
    const isNext = this.tokens[this.position]?.toLowerCase() === word;
    if (isNext) this.position++;
    return isNext;
  }

  private expect(word: string): void {
    if (!this.accept(word)) throw this.expected(show(word));
  }

  private expected(what: string): MillraceError {
    const found = this.tokens.at(this.position);
    return this.error(`it needs ${what} ${found === undefined ? "at its end" : `where it has ${show(found)}`}`);
  }

  private error(detail: string): MillraceError {
    return new MillraceError(`The schema ${show(this.text)} cannot be read: ${detail}.`);
  }
}
