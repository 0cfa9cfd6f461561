// CAST(x AS STRING): how Spark writes each type.
import { entriesOf, fieldsOf, mapItems, reusing, sharing, type Typed, unlessNull } from "./typed.js";
import { INTERVAL_UNITS, type IntervalType, STRING, typeName, unitsOf } from "./types.js";

/** Java writes the shortest digits too, but has an exponent outside 0.001 to 10 million. `plain` is DuckDB's text. */
function doubleText(x: string, plain: string): string {
  const scientific = reusing(`ltrim(${plain}, '-')`, (text) => {
    const digits = `replace(split_part(${text}, 'e', 1), '.', '')`;
    const point = `length(regexp_extract(${text}, '^\\d*')) + coalesce(TRY_CAST(split_part(${text}, 'e', 2) AS INT), 0)`;
    const mantissa = `regexp_replace(regexp_replace(trim(${digits}, '0'), '^(.)', '\\1.'), '\\.$', '.0')`;
    return `${mantissa} || 'E' || (${point} - 1 - length(regexp_extract(${digits}, '^0*')))`;
  });
  return (
    `CASE WHEN ${x} = 0 OR abs(${x}) >= 0.001 AND abs(${x}) < 1e7 THEN ${plain} WHEN isnan(${x}) THEN 'NaN' ` +
    `ELSE if(${x} < 0, '-', '') || if(isinf(${x}), 'Infinity', ${scientific}) END`
  );
}

/** DuckDB writes a large float with all of its digits, so this finds the fewest that read back the same. */
function floatText(x: string): string {
  const candidates = `list_transform(range(9), lambda _n: printf('%.' || _n || 'e', ${x}))`;
  const shortest = `list_filter(${candidates}, lambda _t: TRY_CAST(_t AS FLOAT) = ${x})[1]`;
  return doubleText(x, `if(abs(${x}) < 1e7, CAST(${x} AS VARCHAR), ${shortest})`);
}

function intervalText(x: string, type: IntervalType): string {
  const units = unitsOf(type);
  const fields = units.map((unit, at) => {
    const rest = at === 0 ? `abs(${x})` : `abs(${x}) % ${INTERVAL_UNITS[units[at - 1]]}`;
    const before = at === 0 ? "" : unit === "month" ? "-" : unit === "hour" ? " " : ":";
    const width = ["hour", "minute", "second"].includes(unit) ? "02" : "";
    return `printf('${before}%${width}d', ${rest} // ${INTERVAL_UNITS[unit]})`;
  });
  if (type.to === "second") fields.push(`regexp_replace(printf('.%06d', abs(${x}) % 1000000), '\\.?0*$', '')`);
  const qualifier = typeName(type).slice("interval ".length).toUpperCase();
  return `'INTERVAL ''' || if(${x} < 0, '-', '') || ${fields.join(" || ")} || ''' ${qualifier}'`;
}

/** Spark has a year 0, and gives a sign to the years before it and after 9999. */
function dateText(x: string): string {
  const year = `if(year(${x}) = 0, '0000', printf('%+05d', year(${x})))`;
  const rest = `regexp_replace(CAST(${x} AS VARCHAR), '^\\d+| \\(BC\\)', '', 'g')`;
  return `if(year(${x}) BETWEEN 1 AND 9999, CAST(${x} AS VARCHAR), ${year} || ${rest})`;
}

const itemText = (item: Typed): string => `coalesce(${textOf(item).sql}, 'null')`;

/** The items of an array, each as `text` gives it, between two brackets. */
export function joinedItems(array: Typed, text: (item: Typed) => string, separator: string, brackets: string): string {
  const texts = mapItems(array, (item) => ({ sql: text(item), type: STRING })).sql;
  const joined = `coalesce(list_aggregate(${texts}, 'string_agg', '${separator}'), '')`;
  return unlessNull([array], `'${brackets[0]}' || ${joined} || '${brackets[1]}'`);
}

function sqlOf(operand: Typed): string {
  const { sql, type } = operand;
  switch (type.kind) {
    case "double":
      return doubleText(sql, `CAST(${sql} AS VARCHAR)`);
    case "float":
      return floatText(sql);
    case "decimal":
      // DuckDB leaves out the 0 before the point if the type has no digit there.
      return `CAST(CAST(${sql} AS DECIMAL(38,${type.scale})) AS VARCHAR)`;
    case "binary":
      return `decode(${sql})`;
    case "interval":
      return intervalText(sql, type);
    case "array":
      return joinedItems(operand, itemText, ", ", "[]");
    case "map":
      return joinedItems(
        entriesOf(operand),
        (entry) => fieldsOf(entry).map(itemText).join(" || ' -> ' || "),
        ", ",
        "{}",
      );
    case "struct":
      return unlessNull([operand], `'{' || ${fieldsOf(operand).map(itemText).join(" || ', ' || ") || "''"} || '}'`);
    case "date":
    case "timestamp":
      return dateText(sql);
    default:
      return `CAST(${sql} AS VARCHAR)`;
  }
}

export function textOf(operand: Typed): Typed {
  if (operand.type.kind === "string") return operand;
  return sharing([operand], (shared) => ({ sql: `(${sqlOf(shared)})`, type: STRING }));
}
