// Java's formats of numbers and text, and the parts of a URL.
import { show } from "../../../support/show.js";
import { quoteLiteral } from "../../quote.js";
import { cast } from "../cast.js";
import { Refusal } from "../refusal.js";
import { escapeRegex } from "../regex.js";
import { failure, reusing, type Typed } from "../typed.js";
import { DOUBLE, isFloating, isIntegral, isNested, isTemporal, STRING, typeName } from "../types.js";
import type { FunctionTable } from "./definition.js";
import { roundedDigits } from "./math.js";

const MAX_PLACES = 18;

const withCommas = (digits: string): string =>
  reusing(
    digits,
    (text) =>
      `regexp_extract(${text}, '^-?') || format('{:,}', CAST(regexp_extract(${text}, '\\d+') AS HUGEINT)) || regexp_extract(${text}, '\\..*')`,
  );

/** The digits of a number, rounded half up, or else NaN or Infinity. */
function fixedPoint(x: Typed, places: number): string {
  if (!isFloating(x.type)) return `CAST(CAST(${x.sql} AS DECIMAL(38,${places})) AS VARCHAR)`;
  const digits = `CAST(${roundedDigits("round", `abs(${cast(x, DOUBLE).sql})`, places)} AS VARCHAR)`;
  const unfit = `if(isfinite(${x.sql}), ${failure("A number is too large to format: ", x.sql)}, ${cast(x, STRING).sql})`;
  return `coalesce(if(signbit(${x.sql}), '-', '') || ${digits}, ${unfit})`;
}

function converted(specifier: string, conversion: string, precision: string | undefined, x: Typed): string {
  const isPlain = !isNested(x.type) && !isTemporal(x.type) && x.type.kind !== "interval" && x.type.kind !== "binary";
  if (x.type.kind === "void") return "NULL::VARCHAR";
  if (conversion === "s" && isPlain)
    return precision ? `left(${cast(x, STRING).sql}, ${precision})` : cast(x, STRING).sql;
  if (conversion === "d" && isIntegral(x.type)) return `CAST(${x.sql} AS VARCHAR)`;
  if (/[xX]/.test(conversion) && x.type.kind === "bigint")
    return `${conversion === "x" ? "lower" : "upper"}(hex(${x.sql}))`;
  if (/[xX]/.test(conversion) && x.type.kind === "int")
    return `${conversion === "x" ? "lower" : "upper"}(hex(${x.sql} & 4294967295))`;
  if (conversion === "f" && isFloating(x.type)) return fixedPoint(x, Number(precision ?? 6));
  throw new Refusal(
    `${specifier} is not supported for ${typeName(x.type)}. Use %s for text, %d or %x for an integer, and %f for a DOUBLE`,
  );
}

function formatString([format, ...args]: readonly Typed[]): string {
  if (format.value === null) return "NULL";
  let next = 0;
  const pieces = (String(format.value).match(/%[^a-zA-Z%]*.?|[^%]+/gs) ?? []).map((piece) => {
    if (!piece.startsWith("%") || piece === "%%" || piece === "%n")
      return quoteLiteral({ "%%": "%", "%n": "\n" }[piece] ?? piece);
    const [, position, flags, width = "0", precision, conversion] =
      /^%(?:(\d+)\$)?([-0,+]*)(\d+)?(?:\.(\d+))?([a-zA-Z])$/.exec(piece) ?? [];
    const x = args[position ? Number(position) - 1 : next++];
    if (!conversion || !x)
      throw new Refusal(
        `${piece} in the format ${show(format.value)} ${conversion ? "has no argument" : "is not supported"}`,
      );
    let text = converted(piece, conversion, precision, x);
    if (flags.includes(","))
      text = reusing(text, (digits) => `if(regexp_matches(${digits}, '\\d'), ${withCommas(digits)}, ${digits})`);
    if (flags.includes("+")) text = `regexp_replace(${text}, '^([\\dI])', '+\\1')`;
    return reusing(`coalesce(${text}, left('null', ${precision ?? 4}))`, (value) => {
      const fill = (filler: string): string => `repeat('${filler}', ${width} - length(${value}))`;
      if (flags.includes("-")) return `${value} || ${fill(" ")}`;
      const zeros = `regexp_replace(${value}, '^[+-]?', '\\0' || ${fill("0")})`;
      return flags.includes("0")
        ? `if(regexp_matches(${value}, '^[+-]?[\\da-fA-F]'), ${zeros}, ${fill(" ")} || ${value})`
        : `${fill(" ")} || ${value}`;
    });
  });
  return pieces.join(" || ") || "''";
}

/** Unlike format_string, this rounds half to even, and by a double's exact value. */
function formatNumber([x, { value }]: readonly Typed[]): string {
  const places = Number(value);
  if (places < 0) return "NULL";
  if (places > MAX_PLACES) throw new Refusal(`format_number takes at most ${MAX_PLACES} places`);
  if (isFloating(x.type)) {
    // Java pads a double's shortest digits with zeros.
    const padded = `CAST(${roundedDigits("round", `abs(${cast(x, DOUBLE).sql})`, places)} AS VARCHAR)`;
    const digits = reusing(
      padded,
      (text) =>
        `if(CAST(${text} AS DOUBLE) = abs(${x.sql}), if(signbit(${x.sql}), '-', '') || ${text}, printf('%.${places}f', ${x.sql}))`,
    );
    return withCommas(`if(NOT isfinite(${x.sql}), ${failure("format_number cannot format ", x.sql)}, ${digits})`);
  }
  const [exact, rounded] = [
    `CAST(abs(${x.sql}) AS DECIMAL(38,${x.type.kind === "decimal" ? x.type.scale : 0}))`,
    (of: string) => `round(${of}, ${places})`,
  ];
  const even = `if(abs(${exact} - ${rounded(exact)}) * 2${"0".repeat(places)} = 1, ${rounded(`${exact} * 0.5`)} * 2, ${rounded(exact)})`;
  return withCommas(`if(${x.sql} < 0, '-', '') || CAST(CAST(${even} AS DECIMAL(38,${places})) AS VARCHAR)`);
}

const SCHEME = "^(?:[A-Za-z][\\w+.-]*:)?";
const HOST = "(?:[A-Za-z\\d-]+\\.)*[A-Za-z][A-Za-z\\d-]*\\.?|\\d+\\.\\d+\\.\\d+\\.\\d+|\\[[\\da-fA-F:.]+\\]";
/** A URL such as mailto:ada has no path or query. */
const BEFORE_PATH = "^(?:(?:[A-Za-z][\\w+.-]*:)?//[^/?#]*|[A-Za-z][\\w+.-]*:)?";
const URL_PARTS: Readonly<Record<string, string>> = {
  PROTOCOL: "^([A-Za-z][\\w+.-]*):",
  AUTHORITY: `${SCHEME}//([^/?#]+)`,
  USERINFO: `${SCHEME}//([^/?#@]*)@`,
  HOST: `${SCHEME}//(?:[^/?#@]*@)?(${HOST})(?::\\d*)?(?:[/?#]|$)`,
  PATH: `${BEFORE_PATH}([^?#]*)`,
  FILE: `${BEFORE_PATH}([^#]*)`,
  QUERY: "^[^?#]*\\?([^#]*)",
  REF: "#(.*)",
};

function urlPart([url, part, key]: readonly Typed[], isTry: boolean): string {
  const extract = (text: string, pattern: string): string =>
    `CASE WHEN regexp_matches(${text}, ${quoteLiteral(pattern)}) THEN regexp_extract(${text}, ${quoteLiteral(pattern)}, 1) END`;
  const name = String(part.value);
  const found =
    Object.hasOwn(URL_PARTS, name) && (!key || name === "QUERY") ? extract(url.sql, URL_PARTS[name]) : "NULL::VARCHAR";
  const value = key
    ? reusing(found, (query) => extract(query, `(?:&|^)${escapeRegex(String(key.value))}=([^&]*)`))
    : found;
  const isInvalid = `regexp_matches(${url.sql}, '[\\x00-\\x20"<>\\\\^\`{|}]|%(?:[^[:xdigit:]]|.[^[:xdigit:]]|.?$)|#.*#|^:')`;
  const isOpaque = /^(?:PATH|FILE|QUERY)$/.test(name)
    ? `regexp_matches(${url.sql}, '^[A-Za-z][\\w+.-]*:[^/]')`
    : "false";
  const whenInvalid = isTry
    ? "NULL"
    : failure("This is not a valid URL, for which try_parse_url would give null: ", url.sql);
  return `CASE WHEN ${isInvalid} THEN ${whenInvalid} WHEN NOT ${isOpaque} THEN ${value} END`;
}

export const FORMATTING: FunctionTable = {
  "format_string printf(string!, any?...): string": formatString,
  "strict format_number(numeric, int!): string": formatNumber,
  "strict parse_url(string, string!, string!?): string": (args) => urlPart(args, false),
  "strict try_parse_url(string, string!, string!?): string": (args) => urlPart(args, true),
};
