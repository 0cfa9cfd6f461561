// Seeded landing zones: mostly regular files, of which some have one of the things that real files have.
import { gzipSync } from "node:zlib";
import { seededRandom } from "../../../src/task/random.js";

export function diceOf(seed: number) {
  const random = seededRandom(seed, 0);
  const below = (limit: number) => Math.floor(random() * limit);
  return { random, below, chance: (odds: number) => random() < odds, pick: (items) => items[below(items.length)] };
}

const two = (n: number) => String(n).padStart(2, "0");
const digits = ({ below }, count: number) => Array.from({ length: count }, () => below(10)).join("");
const day = ({ below, pick }) =>
  `${pick(["0001", "0999", 1582, 1969, 2024, 2024, 9999])}-${two(1 + below(12))}-${two(1 + below(28))}`;
const clock = ({ below }) => `${two(below(24))}:${two(below(60))}:${two(below(60))}`;
const WORDS = [
  "paid",
  "New York, NY",
  "São Paulo",
  "東京",
  "😀",
  'a "b"',
  "none of it",
  "Tokyo",
  "true story",
  "x.0",
  "é",
];

/** For each kind of column: the types to declare for it, whether JSON quotes it, and a maker of its text. */
const KINDS = {
  id: [["BIGINT", "INT", "STRING", "DOUBLE"], false, (dice) => String(dice.below(10 ** (1 + dice.below(9))))],
  small: [["TINYINT", "SMALLINT", "DECIMAL(4,1)"], false, ({ below }) => String(below(199) - 99)],
  long: [
    ["BIGINT", "DECIMAL(20,0)", "STRING"],
    false,
    (dice) => `${1 + dice.below(8)}${digits(dice, 13 + dice.below(6))}`,
  ],
  price: [
    ["DOUBLE", "FLOAT", "DECIMAL(9,2)", "DECIMAL(9,1)", "STRING"],
    false,
    ({ below }) => ((below(2e5) - 500) / 100).toFixed(2),
  ],
  measure: [
    ["DOUBLE", "FLOAT", "DECIMAL(38,18)", "STRING"],
    false,
    (dice) => (dice.random() * 10 ** dice.below(5)).toFixed(1 + dice.below(9)),
  ],
  ratio: [["DOUBLE", "DECIMAL(30,20)"], false, ({ random, below }) => String(random() * 10 ** (below(30) - 12))],
  whole: [["BIGINT", "DOUBLE", "STRING"], false, ({ below }) => `${below(500)}.0`],
  flag: [["BOOLEAN", "STRING"], false, ({ pick }) => pick(["true", "false"])],
  day: [["DATE", "TIMESTAMP", "STRING"], true, day],
  time: [
    ["TIMESTAMP", "STRING"],
    true,
    (dice) => `${day(dice)}${dice.pick(["T", " "])}${clock(dice)}${dice.pick(["", "Z", ".5", ".123Z"])}`,
  ],
  zoned: [
    ["TIMESTAMP"],
    true,
    (dice) => `${day(dice)}T${clock(dice)}${dice.pick(["+01:00", "-0330", ".123456+14", "Z", ""])}`,
  ],
  zip: [["STRING", "INT"], true, (dice) => digits(dice, 5)],
  word: [["STRING"], true, ({ pick }) => pick(WORDS)],
  key: [["STRING"], true, (dice) => `${dice.pick(["u", "N", "7f", "3e", "C-"])}${digits(dice, 1 + dice.below(12))}`],
  empty: [["STRING", "INT"], true, () => null],
};

/** Text that one reader might take for something that the other does not. */
export const ODD_TEXTS = [
  ...[
    "007",
    "+5",
    "-0",
    "-0.0",
    "1e3",
    "1E+2",
    "1e999",
    ".5",
    "5.",
    "1.234",
    "1,5",
    "1,234.5",
    "0x10",
    "1_000",
    "-",
    "--1",
  ],
  ...[
    "0.0000001",
    "0.00001",
    "9007199254740993",
    "9223372036854775808",
    "123456789012345678901234567890.5",
    "300",
    "1.5",
  ],
  ...[
    "0.1000000000000000055511151231257827",
    "NaN",
    "inf",
    "nan",
    "Inf",
    "-inf",
    "-Infinity",
    "NA",
    "N/A",
    "null",
    "None",
    "#DIV/0!",
    "\\N",
    "—",
  ],
  ...[
    "n.a.",
    "<NA>",
    "NaT",
    "(null)",
    "nil",
    "unknown",
    "Missing",
    "TBD",
    "?",
    "...",
    "\u3000NA",
    "Infinity",
    "1.000",
    "0.000",
  ],
  ...[
    "",
    " ",
    " 5",
    "5 ",
    "\u00a05",
    "NA\u00a0\u00a0\u00a0\u00a0\u00a0",
    "NA         ",
    "\t",
    "TRUE",
    "True",
    "t",
    "yes",
    "1",
    "0",
  ],
  ...[
    "2023-02-29",
    "2024-02-29",
    "1900-02-29",
    "2024-04-31",
    "2024-13-01",
    "0001-01-01",
    "2024-1-5",
    "31/12/2024",
    "epoch",
  ],
  ...["2024-01-01T24:00:00", "2024-01-01 10:00", "2024-01-01T10:00Z", "2024-01-01T10:00:60", "2024-01-01 10:00:00 UTC"],
  ...[
    "2024-01-01T10:00:00.1234567",
    "2024-01-01T10:00:00+23:59",
    "2024-01-01T00:00:00",
    "infinity",
    "2024-01-01T10:00:00.",
  ],
  ...[
    "a\nb",
    "a\r\nb",
    "a\rb",
    "1,2,3\n4,5,6",
    "\0",
    "\ufeff",
    "\ufffd",
    '"',
    '""',
    "\\",
    '\\"',
    "# note",
    "#1",
    "Total",
    "'a'",
  ],
];

export const ODD_JSON = [
  ...[
    "01",
    "1.",
    "-",
    "+1",
    "1e3",
    "1E400",
    "-0",
    "NaN",
    "tru",
    "Infinity",
    "-Infinity",
    "-NaN",
    "inf",
    "Nope",
    "1x",
    "nul",
    "'a'",
    '"\\ud800"',
    '"\\udc00x"',
    '"\\ud83d\\ude00"',
  ],
  ...[
    '"\\x"',
    '"\\u12"',
    '"a\tb"',
    '"\\u0000"',
    '"\\u0031"',
    '"N\\u0041"',
    '"\\/"',
    "[]",
    "{}",
    "[1,]",
    '{"a":1,}',
    "[[1],[]]",
  ],
  ...[
    '{"a":1,"a":2}',
    '{"a":1,"A":2}',
    '{"":1}',
    '{"1":1,"0":2}',
    '[1,"a"]',
    "[null]",
    "12.50",
    "0.00001",
    "true",
    "null",
  ],
  ...[
    "9007199254740993",
    "18446744073709551616",
    "0.1000000000000000055511151231257827",
    "1.5",
    `${"[".repeat(20)}${"]".repeat(20)}`,
  ],
];

const NAMES = [
  "200",
  "7",
  "id",
  "Amount",
  "größe",
  "created at",
  "c0",
  "c1",
  "it's",
  'q"r',
  "files",
  "n",
  "when",
  "x.y",
  "filename",
];

function columnsOf(dice) {
  const names = NAMES.toSorted(() => dice.random() - 0.5).slice(0, 2 + dice.below(5));
  return names.map((name) => {
    const kind = dice.pick(Object.keys(KINDS));
    const [types, isQuoted, make] = KINDS[kind];
    return { name, kind, type: dice.pick(types), isQuoted, make, nullOdds: dice.pick([0, 0, 0.1, 0.9]) };
  });
}

const valueOf = (dice, { make, nullOdds }) => (dice.chance(nullOdds) ? null : make(dice));
const MIN_BYTES = 9000;

function linesOf(dice, makeLine: () => string) {
  const lines: string[] = [];
  for (let bytes = MIN_BYTES * dice.pick([0.1, 1, 1, 1, 1, 1, 2, 8]); bytes > 0; bytes -= lines.at(-1)!.length + 1)
    lines.push(makeLine());
  return lines;
}

/** As the file is stored: its line ends, its encoding and its compression. */
function stored(dice, lines: string[]) {
  const end = dice.pick(["\n", "\n", "\n", "\r\n"]);
  let text = lines.join(end) + dice.pick([end, end, end, "", end + end, "\r", "\n"]);
  if (dice.chance(0.05)) text = text.slice(0, -1 - dice.below(8));
  if (dice.chance(0.1)) text = `\ufeff${text}`;
  const bytes = Buffer.from(text, dice.chance(0.04) ? "latin1" : "utf8");
  return dice.chance(0.08) ? gzipSync(bytes, { level: 0 }) : bytes;
}

function csvFile(dice, given, { delimiter, hasHeader }) {
  let columns = given;
  if (hasHeader && dice.chance(0.08)) columns = columns.toReversed();
  if (hasHeader && dice.chance(0.05)) columns = columns.slice(1);
  if (hasHeader && dice.chance(0.05)) columns = [...columns, { ...columns[0], name: dice.pick(["extra", "", "ID"]) }];
  const quotesAll = dice.chance(0.15);
  const field = (text) =>
    text === null ? "" : quotesAll || /["\r\n,;\t|]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  const rowOf = () => columns.map((column) => field(valueOf(dice, column)));
  const lines = linesOf(dice, () => rowOf().join(delimiter));
  const upper = dice.chance(0.05);
  const header = columns.map(({ name }) => field(upper ? name.toUpperCase() : name)).join(delimiter);
  const oddRow = (text: string) => rowOf().with(dice.below(columns.length), text).join(delimiter);
  const oddLines = [
    ...Array.from({ length: 12 }, () => () => oddRow(field(dice.pick(ODD_TEXTS)))),
    () => oddRow(field(dice.pick(["NA", "null", "-"]))),
    () => oddRow(dice.pick(['5" disk', '"open', '"a"b', ' "a"', '"a" ', '"a\\"b"', '""'])),
    () => dice.pick(["", " ", header, "# a comment", delimiter.repeat(columns.length - 1), "\r"]),
    () => dice.pick([rowOf().slice(1), [...rowOf(), ""], [...rowOf(), "x"]]).join(delimiter),
  ];
  for (let count = dice.pick([0, 0, 0, 1, 1, 2]); count > 0; count--) {
    lines.splice(dice.pick([0, lines.length, dice.below(lines.length)]), 0, dice.pick(oddLines)());
  }
  const title = dice.chance(0.08) ? dice.pick([["Report", ""], ["# made today"], [`sep=${delimiter}`], [""]]) : [];
  return stored(dice, hasHeader ? [...title, header, ...lines] : lines);
}

const ddlOf = (columns) => columns.map(({ name, type }) => `\`${name}\` ${type}`).join(", ");
const RECORD_TYPES = {
  BIGINT: "bigint",
  INT: "integer",
  DOUBLE: "number",
  BOOLEAN: "boolean",
  TIMESTAMP: "date",
  DATE: "date",
};

function filesOf(dice, extension: string, make: () => Buffer) {
  return Object.fromEntries(
    Array.from({ length: 1 + dice.below(4) }, (_, at) => [
      `${at}${dice.pick(["", "", "", " [x]", "'"])}.${extension}`,
      make(),
    ]),
  );
}

export function csvZone(dice) {
  const columns = columnsOf(dice);
  const [delimiter, hasHeader] = [dice.pick([",", ",", ",", ";", "\t", "|"]), dice.chance(0.9)];
  const options = {
    ...(!hasHeader && { header: false }),
    ...(dice.chance(0.1) && dice.pick([{ nullValue: "NA" }, { quote: false }, { comment: "#" }, { decimalMark: "." }])),
  };
  const recordTypes = Object.fromEntries(columns.map(({ name, type }) => [name, RECORD_TYPES[type] ?? "string"]));
  const filesAt = () => filesOf(dice, "csv", () => csvFile(dice, columns, { delimiter, hasHeader }));
  return {
    names: hasHeader ? columns.map(({ name }) => name) : ["_c0", "_c1"],
    ddl: ddlOf(columns),
    recordTypes,
    options,
    filesAt,
  };
}

function nested(dice, column, depth = 0) {
  if (depth > 2 || dice.chance(0.75)) return column;
  if (dice.chance(0.5)) {
    const item = nested(dice, column, depth + 1);
    return { ...column, item, type: `ARRAY<${item.type}>` };
  }
  const fields = columnsOf(dice).map((field) => nested(dice, field, depth + 1));
  return { ...column, fields, type: `STRUCT<${fields.map(({ name, type }) => `\`${name}\`: ${type}`).join(", ")}>` };
}

function jsonFile(dice, given) {
  const columns = dice.chance(0.1) ? [...given, { ...given[0], name: dice.pick(["extra", "ID", " n"]) }] : given;
  const [comma, colon] = dice.pick([
    [",", ":"],
    [", ", ": "],
    [" , ", " : "],
  ]);
  const [escapes, omitsNulls, shuffles] = [dice.chance(0.3), dice.chance(0.3), dice.chance(0.1)];
  const quoted = (text: string) =>
    JSON.stringify(text).replace(/[^ -~]/g, (unit) =>
      escapes ? `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}` : unit,
    );
  let odd: string | undefined;
  function text(column): string {
    if (odd !== undefined && dice.chance(0.4)) return [odd, (odd = undefined)][0]!;
    if (dice.chance(column.nullOdds)) return "null";
    if (column.fields) return object(column.fields);
    if (column.item) return `[${Array.from({ length: dice.below(4) }, () => text(column.item)).join(comma)}]`;
    const value = column.make(dice);
    return value === null ? "null" : column.isQuoted ? quoted(value) : value;
  }
  function object(fields): string {
    const members = (shuffles ? fields.toSorted(() => dice.random() - 0.5) : fields).map((field) => [
      field.name,
      text(field),
    ]);
    const kept = members.filter(([, value]) => !omitsNulls || value !== "null");
    return `{${kept.map(([name, value]) => quoted(name) + colon + value).join(comma)}}`;
  }
  const lines = linesOf(dice, () => object(columns));
  const withOdd = (value: string) => ((odd = value), object(columns));
  const oddLines = [
    ...Array.from({ length: 4 }, () => () => withOdd(quoted(dice.pick(ODD_TEXTS)))),
    ...Array.from({ length: 4 }, () => () => withOdd(dice.pick(ODD_JSON))),
    () =>
      dice.pick([
        "",
        " ",
        "{}",
        "[]",
        "5",
        "null",
        '{"other":1}',
        ` ${lines[0]}`,
        `${lines[0]} `,
        lines[0] + lines[0],
        `${lines[0]},`,
      ]),
    () => lines[0].slice(0, dice.below(lines[0].length)),
  ];
  for (let count = dice.pick([0, 0, 0, 1, 1, 2]); count > 0; count--) {
    lines.splice(dice.pick([0, lines.length, dice.below(lines.length)]), 0, dice.pick(oddLines)());
  }
  return stored(dice, lines);
}

export function jsonZone(dice) {
  const columns = columnsOf(dice).map((column) => nested(dice, column));
  const quote = (name: string) => `"${name.replaceAll('"', '""')}"`;
  const inner = columns.flatMap(({ name, fields }) => (fields ? `${quote(name)}.${quote(fields[0].name)}` : []));
  const filesAt = () => filesOf(dice, "json", () => jsonFile(dice, columns));
  return { names: columns.map(({ name }) => name), inner, ddl: ddlOf(columns), options: {}, filesAt };
}
