import { errorMessage } from "../../../support/errors.js";
import { show } from "../../../support/show.js";
import { quoteLiteral } from "../../quote.js";
import { parseSchema, parseType } from "../../schema.js";
import { cast } from "../cast.js";
import { formatTimestamp } from "../date-patterns.js";
import { Refusal } from "../refusal.js";
import { joinedItems, textOf } from "../to-text.js";
import {
  entriesOf,
  failure,
  fieldsOf,
  mapItems,
  reusing,
  sharing,
  structOf,
  typed,
  type Typed,
  unlessNull,
} from "../typed.js";
import {
  arrayType,
  DOUBLE,
  isFloating,
  isIntegral,
  isLocal,
  isNested,
  type SparkType,
  storageTypeOf,
  STRING,
  typeName,
} from "../types.js";
import type { FunctionTable } from "./definition.js";

const text = (sql: string): Typed => ({ sql, type: STRING });

/**
 * The text as JSON, or null if it is not. DuckDB also reads a trailing comma and NaN. Spark also reads single quotes, control
 * characters in strings and text after the value, and those are errors here.
 */
export function documentOf({ sql }: Typed, allowsNaN = false): string {
  const outsideStrings = `regexp_replace(${sql}, '"(?:[^"\\\\]|\\\\.)*"', '0', 'g')`;
  const isLenient =
    `regexp_matches(${sql}, '^\\s*[[{]') AND (regexp_matches(${outsideStrings}, '[[{:,]\\s*''|[]}]\\s*[^]},\\s]') OR ` +
    `json_valid(regexp_replace(${sql}, '[[:cntrl:]]', ' ', 'g')))`;
  const error = failure(
    "JSON with single quotes, a raw line break in a string or text after its end is not supported: ",
    sql,
  );
  const invalid = `',\\s*[]}]${allowsNaN ? "" : "|(?i:nan|inf)"}'`;
  const isInvalid = `regexp_matches(${sql}, ${invalid}) AND regexp_matches(${outsideStrings}, ${invalid})`;
  return `CASE WHEN json_valid(${sql}) THEN if(${isInvalid}, NULL, CAST(${sql} AS JSON)) WHEN ${isLenient} THEN ${error} END`;
}

/** A key in a JSON pointer, which unlike a path can spell any key. */
export const memberOf = (json: string, key: string): string =>
  `CASE WHEN starts_with(ltrim(${json}, E' \\t\\r\\n'), '{') THEN json_extract(${json}, ${quoteLiteral(`/${key.replaceAll("~", "~0").replaceAll("/", "~1")}`)}) END`;

/** A string without its quotes, and any other value as JSON. */
export const contentOf = (json: string): string =>
  reusing(
    json,
    (value) =>
      `if(json_type(${value}) = 'DOUBLE' AND regexp_matches(${value}, '[.eE]'), ${textOf({ sql: `CAST(${value} AS DOUBLE)`, type: DOUBLE }).sql}, json_extract_string(${value}, '$'))`,
  );

function getJsonObject([json, { value }]: readonly Typed[]): string {
  const path = String(value);
  const STEP = /\.([^.[]+)|\['([^']+)'\]|\[(\d+|\*)\]/gy;
  const steps = Array.from(path.slice(1).matchAll(STEP));
  if (`$${steps.map(([step]) => step).join("")}` !== path) return "NULL";
  const translated = steps.map(([step, bare, quoted]) =>
    (bare ?? quoted) ? `.${JSON.stringify(bare ?? quoted)}` : step,
  );
  const wildcards = steps.filter(([step]) => step.includes("*"));
  if (wildcards.length > 1 || wildcards.some(([step]) => step !== "[*]") || /\]\[\*\]|\[\*\]\[/.test(path)) {
    throw new Refusal(`The JSON path ${show(path)} is not supported. It may have one [*], between names`);
  }
  const found = `json_extract(${documentOf(json)}, ${quoteLiteral(`$${translated.join("")}`)})`;
  if (wildcards.length === 0) return contentOf(found);
  const kept = path.endsWith("[*]") ? found : `list_filter(${found}, lambda _j: _j <> 'null')`;
  return reusing(
    kept,
    (all) =>
      `CASE len(${all}) WHEN 0 THEN NULL WHEN 1 THEN CAST(${all}[1] AS VARCHAR) ELSE '[' || array_to_string(${all}, ',') || ']' END`,
  );
}

/** A JSON value as `type`. As in Spark, it is null if it has another shape. */
function valueOf(source: string, type: SparkType): Typed {
  return sharing([text(source)], ({ sql: json }) => {
    const when = (kinds: string, sql: string): string =>
      `WHEN json_type(${json}) IN ('${kinds.replaceAll(" ", "', '")}') THEN ${sql}`;
    const choose = (...branches: string[]): Typed => typed(`CASE ${branches.join(" ")} END`, type);
    const content = text(`json_extract_string(${json}, '$')`);
    const all = (path: string, element: SparkType): string =>
      reusing(`json_extract(${json}, '${path}')`, (items) =>
        reusing(
          mapItems({ sql: items, type: arrayType(STRING) }, ({ sql }) => valueOf(sql, element)).sql,
          (values) =>
            `CASE WHEN coalesce(list_count(${values}), 0) = len(list_filter(${items}, lambda _j: _j <> 'null')) THEN ${values} END`,
        ),
      );
    switch (type.kind) {
      case "struct":
        return choose(
          when(
            "OBJECT",
            structOf(type.fields.map(({ name, type }) => ({ ...valueOf(memberOf(json, name), type), name }))).sql,
          ),
        );
      case "array":
        return choose(when("ARRAY", all("$[*]", type.element)));
      case "map":
        if (type.key.kind !== "string") throw new Refusal("The keys of a map in JSON must be strings");
        return choose(when("OBJECT", `map(json_keys(${json}), ${all("$.*", type.value)})`));
      case "string":
        return typed(contentOf(json), type);
      case "boolean":
        return choose(when("BOOLEAN", `CAST(${json} AS BOOLEAN)`));
      case "binary":
        return choose(when("VARCHAR", `TRY(from_base64(${content.sql}))`));
      case "date":
        return choose(when("VARCHAR", cast(content, type, true).sql));
      case "timestamp":
        return choose(
          when("VARCHAR", cast(content, type, true).sql),
          when("BIGINT UBIGINT", `make_timestamp(CAST(${json} AS BIGINT) * 1000000)`),
        );
      case "decimal": {
        // DuckDB has already read the number as a double.
        const isRounded = `json_type(${json}) = 'DOUBLE' AND regexp_matches(${json}, '\\.') AND regexp_matches(replace(${json}, '.', ''), '[1-9]\\d{15}')`;
        const error = failure("from_json cannot keep over 15 digits of a decimal, unless it is in quotes: ", json);
        const guards = type.precision > 15 ? [`WHEN ${isRounded} THEN ${error}`] : [];
        return choose(...guards, when("BIGINT UBIGINT DOUBLE VARCHAR", cast(content, type, true).sql));
      }
      default:
        if (isIntegral(type))
          return choose(when("BIGINT UBIGINT", `TRY_CAST(${content.sql} AS ${storageTypeOf(type)})`));
        return choose(
          when("BIGINT UBIGINT DOUBLE", cast(content, type, true).sql),
          `WHEN regexp_full_match(${content.sql}, 'NaN|[+-]?Infinity|[+-]INF') THEN ${cast(content, type, true).sql}`,
        );
    }
  });
}

function schemaOf(ddl: string): SparkType {
  try {
    return /^\s*(?:array|map|struct)\s*</i.test(ddl) ? parseType(ddl) : { kind: "struct", fields: parseSchema(ddl) };
  } catch (error) {
    throw new Refusal(errorMessage(error).replace(/\.$/, ""));
  }
}

function fromJson([json, schema]: readonly Typed[]): Typed {
  const type = schemaOf(String(schema.value));
  const sql = reusing(documentOf(json, true), (document) => {
    // One object stands for an array of one, and text that is no object for a struct of nulls.
    const isLone = type.kind === "array" && type.element.kind === "struct";
    const value = valueOf(
      isLone ? `if(json_type(${document}) = 'OBJECT', json_array(${document}), ${document})` : document,
      type,
    ).sql;
    if (type.kind !== "struct") return value;
    const blank = structOf(type.fields.map((field) => ({ ...typed("NULL", field.type), name: field.name })));
    return `CASE WHEN regexp_matches(${json.sql}, '\\S') THEN coalesce(${value}, ${blank.sql}) END`;
  });
  return { sql, type };
}

function jsonOf(value: Typed): string {
  return sharing([value], (x) => {
    const quoted = (sql: string): string => `CAST(to_json(${sql}) AS VARCHAR)`;
    const orNull = (item: Typed): string => `coalesce(${jsonOf(item)}, 'null')`;
    const members = (): string[] =>
      fieldsOf(x).map((field) => `${quoteLiteral(`${JSON.stringify(field.name)}:`)} || ${jsonOf(field)}`);
    const writers: Partial<Record<SparkType["kind"], () => string>> = {
      struct: () => unlessNull([x], `'{' || concat_ws(',', ${[...members(), "NULL"].join(", ")}) || '}'`),
      array: () => joinedItems(x, orNull, ",", "[]"),
      map: () =>
        joinedItems(
          entriesOf(x),
          (entry) => `${quoted(textOf(fieldsOf(entry)[0]).sql)} || ':' || ${orNull(fieldsOf(entry)[1])}`,
          ",",
          "{}",
        ),
      timestamp: () => quoted(formatTimestamp(x.sql, `yyyy-MM-dd'T'HH:mm:ss.SSS${isLocal(x.type) ? "" : "XXX"}`)),
      binary: () => quoted(`base64(${x.sql})`),
    };
    if (x.type.kind === "map" && !/string|int|boolean/.test(x.type.key.kind))
      throw new Refusal("to_json supports maps whose keys are strings, integers or booleans");
    const plain = (): string => textOf(x).sql;
    if (isFloating(x.type)) return text(`regexp_replace(${plain()}, '.*[Ny]$', '"\\0"')`);
    return text(
      `(${writers[x.type.kind]?.() ?? (["string", "date", "interval"].includes(x.type.kind) ? quoted(plain()) : plain())})`,
    );
  }).sql;
}

const ofShape = (json: Typed, shape: string, name: string): string =>
  reusing(
    documentOf(json),
    (document) => `CASE WHEN json_type(${document}) = '${shape}' THEN ${name}(${document}) END`,
  );

export const JSON_FUNCTIONS: FunctionTable = {
  "strict get_json_object(string, string!): string": getJsonObject,
  "json_array_length(string): int": ([json]) => ofShape(json, "ARRAY", "json_array_length"),
  "json_object_keys(string): array<string>": ([json]) => ofShape(json, "OBJECT", "json_keys"),
  "from_json(string, string!)": fromJson,
  "to_json(any): string"([value]) {
    if (isNested(value.type)) return jsonOf(value);
    throw new Refusal(`to_json needs a struct, an array or a map, but got ${typeName(value.type)}`);
  },
};
