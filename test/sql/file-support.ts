import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { tempDir } from "../support/files.js";

/** A new directory with these files. */
export function directoryWith(files: Record<string, string | Uint8Array>) {
  const directory = tempDir();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, name)), { recursive: true });
    writeFileSync(join(directory, name), content);
  }
  return directory;
}

export const fileWith = (name: string, content: string | Uint8Array) => join(directoryWith({ [name]: content }), name);
export const newPath = () => join(tempDir(), "out");

export const filesIn = (directory: string) =>
  (readdirSync(directory, { recursive: true }) as string[])
    .filter((name) => statSync(join(directory, name)).isFile())
    .sort();

/** The names without the tag that differs from write to write. */
export const layoutOf = (directory: string) =>
  filesIn(directory).map((name) => name.replace(/(part-\d{5})-[\da-f-]+/, "$1"));

export const textIn = (directory: string) =>
  filesIn(directory)
    .map((name) => readFileSync(join(directory, name), "utf8"))
    .join("");

export const typesOf = async (frame) =>
  Object.fromEntries((await frame.schema()).map(({ name, type }) => [name, type.kind]));

export const byId = (rows) => rows.toSorted((a, b) => a.id - b.id);

export const ALL_TYPES =
  "id INT, flag BOOLEAN, tiny TINYINT, small SMALLINT, big BIGINT, single FLOAT, real DOUBLE, money DECIMAL(38,10), " +
  "text STRING, bytes BINARY, day DATE, at TIMESTAMP, list ARRAY<BIGINT>, tags MAP<STRING,DATE>, " +
  "byNumber MAP<INT,STRING>, nested STRUCT<at:TIMESTAMP,items:ARRAY<STRUCT<price:DECIMAL(5,2)>>>";

const FULL_ROW = {
  id: 1,
  flag: true,
  tiny: -128,
  small: 32767,
  big: -(2n ** 63n),
  single: Math.fround(0.1),
  real: 0.30000000000000004,
  money: "-1234567890123456789012345678.0123456789",
  text: 'a "b", é\n😀',
  bytes: new Uint8Array([0, 255, 10]),
  day: new Date("1969-07-20"),
  at: new Date("1969-12-31T23:59:59.999Z"),
  list: [1, null, 2n ** 62n],
  tags: new Map([["due", new Date("2024-02-29")]]),
  byNumber: new Map([[7, "seven"]]),
  nested: { at: new Date("2024-01-01T12:00:00.123Z"), items: [{ price: "9.90" }, null] },
};
const NULL_ROW = Object.fromEntries(Object.keys(FULL_ROW).map((name) => [name, null]));

export const ALL_TYPES_ROWS = [
  FULL_ROW,
  { ...NULL_ROW, id: 2 },
  { ...NULL_ROW, id: 3, single: -Infinity, real: NaN, list: [], tags: new Map(), nested: { at: null, items: [] } },
];

/** An action's result, and the warnings that it gave. */
export async function warningsOf<Result>(sc, action: () => Promise<Result>): Promise<[Result, string[]]> {
  const warnings: string[] = [];
  const listening = sc.events$.subscribe((event) => event.kind === "warning" && warnings.push(event.message));
  try {
    return [await action(), warnings];
  } finally {
    listening.unsubscribe();
  }
}
