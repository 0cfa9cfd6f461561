// The functions that make rows. Each is translated to an array with one struct for each row.
import { widen } from "../cast.js";
import { Refusal } from "../refusal.js";
import { intervalOfUnits } from "../syntax/literals.js";
import { entriesOf, fieldsOf, lambdaOf, NULL, reusing, structOf, typed, type Typed } from "../typed.js";
import { arrayType, elementOf, INT, isMonths, STRING, TIMESTAMP, typeName } from "../types.js";
import type { FunctionTable } from "./definition.js";
import { contentOf, documentOf, memberOf } from "./json.js";

function exploded(input: Typed, hasPosition: boolean): Typed {
  const isMap = input.type.kind === "map";
  const array = isMap ? entriesOf(input) : input;
  const row = lambdaOf([elementOf(array.type), INT], (item, index) =>
    structOf([
      ...(hasPosition ? [{ ...typed(`${index.sql} - 1`, INT), name: "pos" }] : []),
      ...(isMap ? fieldsOf(item) : [{ ...item, name: "col" }]),
    ]),
  );
  return { sql: `list_transform(${array.sql}, ${row.sql})`, type: arrayType(row.type) };
}

const rowsOf = (rows: readonly Typed[]): Typed => ({
  sql: `[${rows.map(({ sql }) => sql).join(", ")}]`,
  type: arrayType(rows[0].type),
});

function stack([{ value }, ...values]: readonly Typed[]): Typed {
  const height = Number(value);
  if (!(height >= 1)) throw new Refusal("stack needs 1 row or more");
  const width = Math.ceil(values.length / height);
  const columns = Array.from({ length: width }, (_, column) =>
    widen(Array.from({ length: height }, (_, row) => values[row * width + column] ?? NULL)),
  );
  return rowsOf(
    columns[0].map((_, row) => structOf(columns.map((cells, at) => ({ ...cells[row], name: `col${at}` })))),
  );
}

function microsOf({ value }: Typed): number {
  const interval = intervalOfUnits(String(value));
  if (isMonths(interval.type))
    throw new Refusal("A window cannot be in months or years. Group by date_trunc for those");
  return Number(interval.value);
}

/** The windows that hold a time, the latest first. */
function windows([time, ...durations]: readonly Typed[]): Typed {
  const [length, slide = length, offset = 0] = durations.map(microsOf);
  if (!(slide > 0 && slide <= length && Math.abs(offset) < slide)) {
    throw new Refusal(
      "A window needs a slide above 0 and no longer than the window, and a start that is less than the slide",
    );
  }
  const latest = `epoch_us(${time.sql}) - ((epoch_us(${time.sql}) - (${offset})) % ${slide} + ${slide}) % ${slide}`;
  const starts = `generate_series(${latest}, epoch_us(${time.sql}) - ${length} + 1, -${slide})`;
  const window = structOf([
    { sql: "make_timestamp(_s)", type: TIMESTAMP, name: "start" },
    { sql: `make_timestamp(_s + ${length})`, type: TIMESTAMP, name: "end" },
  ]);
  const row = structOf([{ ...window, name: "window" }]);
  return { sql: `list_transform(${starts}, lambda _s: ${row.sql})`, type: arrayType(row.type) };
}

export const GENERATORS: FunctionTable = {
  "explode explode_outer(array)": ([input]) => exploded(input, false),
  "explode explode_outer(map)": ([input]) => exploded(input, false),
  "posexplode posexplode_outer(array)": ([input]) => exploded(input, true),
  "posexplode posexplode_outer(map)": ([input]) => exploded(input, true),
  "inline inline_outer(array)"([{ sql, type }]) {
    if (elementOf(type).kind === "struct") return { sql, type };
    throw new Refusal(`inline needs an array of structs, but got ${typeName(type)}`);
  },
  "stack(int!, any...)": stack,
  "json_tuple(string, string!...)"([json, ...keys]) {
    const rowOf = (document: string): Typed =>
      rowsOf([
        structOf(
          keys.map(({ value }, at) => ({
            ...typed(value === null ? "NULL" : contentOf(memberOf(document, String(value))), STRING),
            name: `c${at}`,
          })),
        ),
      ]);
    return { sql: reusing(documentOf(json), (document) => rowOf(document).sql), type: rowOf("").type };
  },
  "window(timestamp, string!, string!?, string!?)": windows,
};
