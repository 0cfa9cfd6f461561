import { lazy } from "../../../support/lazy.js";
import { cast } from "../cast.js";
import { Refusal } from "../refusal.js";
import { failure, reusing, typed, type Typed, unlessNull } from "../typed.js";
import { arrayType, commonType, STRING, typeName } from "../types.js";
import type { Body, FunctionTable } from "./definition.js";

/** The letters, such as ß, whose upper case is several letters. DuckDB maps each letter to one. */
const expandingLetters = lazy(() =>
  Array.from({ length: 0xfb18 }, (_, code) => String.fromCharCode(code)).filter(
    (letter) => letter.toUpperCase().length > 1,
  ),
);

function upper(text: string): string {
  const letters = expandingLetters().join("");
  const uppers = `string_split('${expandingLetters()
    .map((letter) => letter.toUpperCase())
    .join(" ")}', ' ')`;
  const each = `list_transform(string_split(${text}, ''), lambda _c: coalesce(${uppers}[instr('${letters}', _c)], upper(_c)))`;
  return `if(regexp_matches(${text}, '[ßŉǰΐΰևẖ-ẚὐ-ῼﬀ-ﬗ]'), array_to_string(${each}, ''), upper(${text}))`;
}

/** Of the letters that one expands to, only the first is a capital. */
const title = (letter: string): string =>
  reusing(upper(letter), (all) => `left(${all}, 1) || lower(substr(${all}, 2))`);

/** A sigma at the end of a word has a form of its own. */
const lower = (text: string): string =>
  `lower(if(strlen(${text}) = length(${text}), ${text}, regexp_replace(replace(${text}, 'İ', 'i̇'), '(\\pL)Σ(\\PL|$)', '\\1ς\\2', 'g')))`;

/** Position 0 is the first too, and a negative one counts from the end. */
function substring(text: string, position: string, count: string): string {
  const start = `CASE WHEN ${position} > 0 THEN ${position} - 1::BIGINT WHEN ${position} < 0 THEN length(${text}) + ${position} ELSE 0 END`;
  return reusing(
    start,
    (from) => `substr(${text}, greatest(${from}, 0) + 1, greatest(${count} + least(${from}, 0), 0))`,
  );
}

const pad = (name: string): string => `if($3 = '', left($1, greatest($2, 0)), ${name}($1, greatest($2, 0), $3))`;
const partsOf = (text: string, delimiter: string): string =>
  `if(${delimiter} = '', [${text}], string_split(${text}, ${delimiter}))`;
const TRIMS = ["trim", "ltrim", "rtrim"].flatMap((name): [string, Body][] => [
  [`${name}(string): string`, `${name}($1, ' ')`],
  [`${name}(string, string): string`, `${name}($2, $1)`],
]);

function concat(args: readonly Typed[]): Typed {
  const hasArrays = args.some(({ type }) => type.kind === "array");
  const isBinary = args.length > 0 && args.every(({ type }) => type.kind === "binary");
  const nested = args.find(
    ({ type, value }) =>
      type.kind === "map" || type.kind === "struct" || (hasArrays && value === null && type.kind === "void"),
  );
  if (nested)
    throw new Refusal(`concat cannot take ${typeName(nested.type)}. CAST it to the type of the other arguments`);
  const type = hasArrays || isBinary ? commonType(args.map((arg) => arg.type)) : STRING;
  const parts = args.map((arg) => cast(arg, type).sql);
  return typed(hasArrays ? unlessNull(args, `list_concat(${parts.join(", ")})`) : parts.join(" || ") || "''", type);
}

function concatWith([separator, ...args]: readonly Typed[]): string {
  if (args.every(({ type }) => type.kind !== "array"))
    return `concat_ws(${separator.sql}, ${[...args.map((arg) => cast(arg, STRING).sql), "NULL"].join(", ")})`;
  const lists = args.map((arg) =>
    arg.type.kind === "array" ? cast(arg, arrayType(STRING)).sql : `[${cast(arg, STRING).sql}]`,
  );
  return unlessNull([separator], joined(`list_concat([]::VARCHAR[], ${lists.join(", ")})`, separator.sql));
}

/** Leaves out nulls. DuckDB's own function needs a constant separator. */
export const joined = (list: string, separator: string): string =>
  `substr(coalesce(list_aggregate(list_transform(${list}, lambda _s: ${separator} || _s), 'string_agg', ''), ''), length(${separator}) + 1)`;

/** Spark also counts delimiters that overlap, as `--` does in `---`. Only such a delimiter needs each position tried. */
function substringIndex([{ sql: text }, { sql: delimiter }, { sql: count }]: readonly Typed[]): string {
  const parts = reusing(
    `string_split(${text}, ${delimiter})`,
    (all) => `if(${count} > 0, ${all}[:${count}], ${all}[greatest(len(${all}) + ${count}, 0) + 1:])`,
  );
  const positions = `list_filter(range(1, length(${text}) + 1), lambda _n: starts_with(substr(${text}, _n), ${delimiter}))`;
  const byPosition = reusing(
    `${positions}[${count}]`,
    (at) =>
      `coalesce(if(${count} > 0, left(${text}, ${at} - 1), substr(${text}, ${at} + length(${delimiter}))), ${text})`,
  );
  const mayOverlap = `contains(substr(${delimiter}, 2), left(${delimiter}, 1))`;
  return `CASE WHEN ${delimiter} = '' OR ${count} = 0 THEN '' WHEN ${mayOverlap} THEN ${byPosition} ELSE ${joined(parts, delimiter)} END`;
}

function utf8Only({ value }: Typed, sql: string): string {
  if (/^utf-8$/i.test(String(value))) return sql;
  throw new Refusal(`The charset ${value} is not supported. Only UTF-8 is`);
}

export const STRINGS: FunctionTable = {
  "|| concat(any?...)": concat,
  "concat_ws(string, any?...): string": concatWith,
  "length len char_length character_length(string): int": "length($1)",
  "length len char_length character_length(binary): int": "octet_length($1)",
  "octet_length(string): int": "strlen($1)",
  "octet_length(binary): int": "octet_length($1)",
  "bit_length(string): int": "strlen($1) * 8",
  "bit_length(binary): int": "octet_length($1) * 8",
  "upper ucase(string): string": ([text]) => upper(text.sql),
  "lower lcase(string): string": ([text]) => lower(text.sql),
  "initcap(string): string": ([text]) =>
    `array_to_string(list_transform(string_split(${text.sql}, ' '), lambda _w: ${title("left(_w, 1)")} || substr(${lower("_w")}, length(${lower("left(_w, 1)")}) + 1)), ' ')`,
  "strict substring substr(string, int, int = 2147483647): string": ([text, position, count]) =>
    substring(text.sql, position.sql, count.sql),
  "strict left(string, int): string": "left($1, greatest($2, 0))",
  "strict right(string, int): string": "right($1, greatest($2, 0))",
  "strict overlay(string, string, int, int = -1): string": ([text, put, at, count]) =>
    `${substring(text.sql, "1", `(${at.sql} - 1)`)} || ${put.sql} || ` +
    substring(text.sql, `(${at.sql} + if(${count.sql} < 0, length(${put.sql}), ${count.sql}))`, "2147483647"),
  ...Object.fromEntries(TRIMS),
  "btrim(string, string = ' '): string": "trim($1, $2)",
  "strict lpad(string, int, string = ' '): string": pad("lpad"),
  "strict rpad(string, int, string = ' '): string": pad("rpad"),
  "repeat(string, int): string": "repeat($1, $2)",
  "space(int): string": "repeat(' ', $1)",
  "reverse(string): string": "array_to_string(list_reverse(string_split($1, '')), '')",
  "replace(string, string, string = ''): string": "replace($1, $2, $3)",
  "translate(string, string, string): string": "translate($1, $2, $3)",
  "contains(string, string): boolean": "contains($1, $2)",
  "startswith(string, string): boolean": "starts_with($1, $2)",
  "endswith(string, string): boolean": "ends_with($1, $2)",
  "instr(string, string): int": "instr($1, $2)",
  "locate position(string, string, int = 1): int":
    "CASE WHEN $3 IS NULL THEN 0 WHEN $1 IS NULL OR $2 IS NULL THEN NULL WHEN $3 < 1 THEN 0 WHEN $1 = '' THEN 1 " +
    "ELSE coalesce(nullif(instr(substr($2, $3), $1), 0) + $3 - 1, 0) END",
  "strict find_in_set(string, string): int": "coalesce(list_position(string_split($2, ','), $1), 0)",
  "strict split_part(string, string, int): string": ([text, delimiter, at]) =>
    `if(${at.sql} = 0, ${failure("split_part counts from 1, but was given 0.")}, coalesce((${partsOf(text.sql, delimiter.sql)})[${at.sql}], ''))`,
  "strict substring_index(string, string, int): string": substringIndex,
  "elt(int, string...): string": ([at, ...texts]) =>
    `if(${at.sql} NOT BETWEEN 1 AND ${texts.length}, ${failure("elt has no argument number ", at.sql)}, [${texts.map(({ sql }) => sql).join(", ")}][${at.sql}])`,
  "ascii(string): int": "if($1 = '', 0, unicode($1))",
  "chr char(bigint): string": "if($1 < 0, '', chr(CAST($1 & 255 AS INTEGER)))",
  "strict levenshtein(string, string): int": ([a, b]) => {
    // DuckDB compares bytes, so each distinct character is first replaced by an ASCII one.
    const [from, to] = [
      `array_to_string(list_distinct(string_split(${a.sql} || ${b.sql}, '')), '')`,
      `array_to_string(list_transform(range(1, 128), lambda _n: chr(_n::INT)), '')`,
    ];
    const mapped = reusing(
      from,
      (letters) =>
        `if(length(${letters}) > 127, ${failure("levenshtein takes at most 127 distinct characters.")}, levenshtein(translate(${a.sql}, ${letters}, ${to}), translate(${b.sql}, ${letters}, ${to})))`,
    );
    return `if(strlen(${a.sql} || ${b.sql}) = length(${a.sql} || ${b.sql}), levenshtein(${a.sql}, ${b.sql}), ${mapped})`;
  },
  "mask(string, string! = 'X', string! = 'x', string! = 'n', string!?): string"([text, ...marks]) {
    const classes = ["\\p{Lu}", "\\p{Ll}", "\\p{Nd}", "."];
    const branches = marks.map(
      (mark, at) => `WHEN regexp_matches(_c, '(?s)${classes[at]}') THEN coalesce(${mark.sql}, _c)`,
    );
    if (marks.some(({ value }) => value !== null && String(value).length !== 1))
      throw new Refusal("Each mark of mask must be one character");
    const masked = `list_transform(string_split(${text.sql}, ''), lambda _c: CASE WHEN _c = '' THEN '' ${branches.join(" ")} ELSE _c END)`;
    return `array_to_string(${masked}, '')`;
  },
  "hex(bigint): string": "hex($1)",
  "hex(string): string": "hex($1)",
  "hex(binary): string": "hex($1)",
  "unhex(string): binary": "CASE WHEN regexp_full_match($1, '[0-9a-fA-F]*') THEN unhex($1) END",
  "base64(binary): string": "rtrim(regexp_replace(base64($1), '(.{76})', E'\\\\1\\r\\n', 'g'), E'\\r\\n')",
  "unbase64(string): binary": ([text]) =>
    reusing(
      `regexp_replace(${text.sql}, '[^A-Za-z0-9+/]', '', 'g')`,
      (digits) => `from_base64(${digits} || repeat('=', (4 - length(${digits}) % 4) % 4))`,
    ),
  "strict encode(string, string!): binary": ([text, charset]) => utf8Only(charset, `encode(${text.sql})`),
  "strict decode(binary, string!): string": ([bytes, charset]) => utf8Only(charset, `decode(${bytes.sql})`),
  "uuid(): string": "uuid()",
  "url_encode(string): string": "replace(replace(replace(url_encode($1), '%20', '+'), '%2A', '*'), '~', '%7E')",
  "url_decode(string): string": `if(regexp_matches($1, '%([^[:xdigit:]]|.[^[:xdigit:]]|.?$)'), ${failure("url_decode found a % without two hex digits in ", "$1")}, url_decode(replace($1, '+', ' ')))`,
};
