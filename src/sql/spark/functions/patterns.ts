// LIKE, and the functions that take a regular expression.
import { show } from "../../../support/show.js";
import { quoteLiteral } from "../../quote.js";
import { Refusal } from "../refusal.js";
import { compileRegex, LAST_LINE_BREAK, type Regex } from "../regex.js";
import { failure, reusing, type Typed } from "../typed.js";
import type { Body, FunctionTable } from "./definition.js";
import { uniqueKeys } from "./maps.js";
import { joined } from "./strings.js";

const regexOf = ({ value }: Typed): Regex => compileRegex(String(value));

/** For uses where a line break that `$` stops before must stay outside the match. */
function strictly(text: Typed, regex: Regex, sql: string): string {
  if (!regex.sqlBeforeLineBreak) return sql;
  const error = failure(
    "A regular expression with $ is not supported on text that ends in a line break. Write \\z, or trim this: ",
    text.sql,
  );
  return `if(regexp_matches(${text.sql}, '${LAST_LINE_BREAK}$') AND regexp_matches(${text.sql}, ${regex.sqlBeforeLineBreak}), ${error}, ${sql})`;
}

function repeatable(pattern: Typed): Regex {
  const regex = regexOf(pattern);
  if (!regex.mayMatchNothing) return regex;
  throw new Refusal(
    `The regular expression ${show(pattern.value)} can match no characters, which is not supported here. Write + in place of *, or [|] for a bar`,
  );
}

function groupIn(regex: Regex, group: number): number {
  if (group >= 0 && group <= Math.min(regex.groupCount, 9)) return group;
  throw new Refusal(
    `Group ${group} is not among the ${regex.groupCount} of the regular expression, of which the first 9 can be used. The whole match is group 0`,
  );
}

function replace([text, pattern, replacement]: readonly Typed[]): string {
  // A pattern that is anchored at the start matches once, and empty matches that add nothing do not matter.
  const isSafe = replacement.value === "" || /^(?:\^[^|]*|\$)$/.test(String(pattern.value));
  const regex = isSafe ? regexOf(pattern) : repeatable(pattern);
  const rewritten = String(replacement.value).replace(
    /\$(\d+)|\$\{(\w+)\}|\\(.)|[$\\]/gs,
    (whole, digits?: string, name?: string, escaped?: string) => {
      if (escaped) return escaped === "\\" ? "\\\\" : escaped;
      if (name) return `\\${groupIn(regex, regex.groupNames.get(name) ?? -1)}`;
      if (digits)
        return `\\${groupIn(regex, Number(Number(digits.slice(0, 2)) <= regex.groupCount ? digits.slice(0, 2) : digits[0]))}${digits.slice(1)}`;
      throw new Refusal(`The replacement ${show(replacement.value)} has a lone ${whole}. Put a backslash before it`);
    },
  );
  const isConstant = replacement.value !== undefined;
  const plain = `if(regexp_matches(${replacement.sql}, '[$\\\\]'), ${failure("Only a literal replacement may have $ or a backslash: ", replacement.sql)}, ${replacement.sql})`;
  return strictly(
    text,
    regex,
    `regexp_replace(${text.sql}, ${regex.sql}, ${isConstant ? quoteLiteral(rewritten) : plain}, 'g')`,
  );
}

function split(text: Typed, pattern: Typed, limit: number): string {
  const isEmpty = pattern.value === "";
  const regex = isEmpty ? regexOf(pattern) : repeatable(pattern);
  const parts = isEmpty
    ? `string_split(${text.sql}, '')`
    : strictly(text, regex, `regexp_split_to_array(${text.sql}, ${regex.sql})`);
  if (limit <= 0) return parts;
  const delimiters = isEmpty ? "''" : joined(`regexp_extract_all(${text.sql}, ${regex.sql})[:${limit - 1}]`, "''");
  return reusing(parts, (all) => {
    const rest = `substr(${text.sql}, length(${joined(`${all}[:${limit - 1}]`, "''")} || ${delimiters}) + 1)`;
    return `if(len(${all}) <= ${limit}, ${all}, list_append(${all}[:${limit - 1}], ${rest}))`;
  });
}

const like =
  (operator: string): Body =>
  ([text, pattern, escape]) => {
    const mark = String(escape.value);
    if (mark.length !== 1) throw new Refusal(`ESCAPE needs one character, but has ${show(escape.value)}`);
    if (typeof pattern.value !== "string") return `${text.sql} ${operator} ${pattern.sql} ESCAPE ${escape.sql}`;
    // Without ESCAPE, DuckDB turns a pattern into a test of a prefix or a substring.
    if (!pattern.value.includes(mark)) return `${text.sql} ${operator} ${pattern.sql}`;
    const unescaped = [mark, "%", "_"].reduce((rest, escaped) => rest.replaceAll(mark + escaped, ""), pattern.value);
    if (unescaped.includes(mark))
      throw new Refusal(`In the pattern ${show(pattern.value)}, ${mark} must come before %, _ or itself`);
    return `${text.sql} ${operator} ${pattern.sql} ESCAPE ${escape.sql}`;
  };

export const PATTERNS: FunctionTable = {
  "like(string, string, string! = '\\'): boolean": like("LIKE"),
  "ilike(string, string, string! = '\\'): boolean": like("ILIKE"),
  "strict rlike regexp regexp_like(string, string!): boolean"([text, pattern]) {
    const regex = regexOf(pattern);
    return `regexp_matches(${text.sql}, ${regex.sqlBeforeLineBreak ?? regex.sql})`;
  },
  "strict regexp_extract(string, string!, int! = 1): string"([text, pattern, { value }]) {
    const regex = regexOf(pattern);
    return strictly(text, regex, `regexp_extract(${text.sql}, ${regex.sql}, ${groupIn(regex, Number(value))})`);
  },
  "strict regexp_extract_all(string, string!, int! = 1): array<string>"([text, pattern, { value }]) {
    const regex = repeatable(pattern);
    const groups = `regexp_extract_all(${text.sql}, ${regex.sql}, ${groupIn(regex, Number(value))})`;
    return strictly(text, regex, `list_transform(${groups}, lambda _g: coalesce(_g, ''))`);
  },
  "strict regexp_substr(string, string!): string": ([text, pattern]) =>
    strictly(text, regexOf(pattern), `nullif(regexp_extract(${text.sql}, ${regexOf(pattern).sql}), '')`),
  "strict regexp_count(string, string!): int": ([text, pattern]) =>
    strictly(text, regexOf(pattern), `len(regexp_extract_all(${text.sql}, ${repeatable(pattern).sql}))`),
  "strict regexp_instr(string, string!): int"([text, pattern]) {
    const regex = repeatable(pattern);
    const before = `regexp_split_to_array(${text.sql}, ${regex.sql})[1]`;
    return strictly(text, regex, `if(regexp_matches(${text.sql}, ${regex.sql}), length(${before}) + 1, 0)`);
  },
  "strict regexp_replace(string, string!, string): string": replace,
  "strict split(string, string!, int! = -1): array<string>": ([text, pattern, limit]) =>
    split(text, pattern, Number(limit.value)),
  "strict str_to_map(string, string! = ',', string! = ':'): map<string,string>"([text, between, inside]) {
    const pairs = `list_transform(${split(text, between, -1)}, lambda _e: ${split({ ...text, sql: "_e" }, inside, 2)})`;
    return uniqueKeys(`list_transform(${pairs}, lambda _p: {key: _p[1], value: _p[2]})`);
  },
};
