// Prints rows as they come, so that their number is not limited by memory.
import { tableText } from "../../sql/table-text.js";
import { writeOutput } from "../../support/closed-pipe.js";
import { asOneLine, safeJson } from "../../support/show.js";
import { KIB } from "../../support/units.js";

const MAX_HELD_CHARS = 64 * KIB;
/** A table's column widths depend on all its rows, so a long list is printed as several tables. */
const MAX_TABLE_ROWS = 1000;

type Rows<Row> = Iterable<Row> | AsyncIterable<Row>;

async function printEach<Row>(rows: Rows<Row>, textOf: (row: Row, index: number) => string): Promise<number> {
  let [held, count] = ["", 0];
  for await (const row of rows) {
    held += textOf(row, count++);
    if (held.length < MAX_HELD_CHARS) continue;
    await writeOutput(held);
    held = "";
  }
  await writeOutput(held);
  return count;
}

/** It goes to standard error, so that `--json` stays one array. */
export function warn(message: string | undefined): void {
  if (message !== undefined) console.error(`warning: ${asOneLine(message)}`);
}

/** Returns the number of rows. */
export const printLines = <Row>(rows: Rows<Row>, lineOf: (row: Row) => string): Promise<number> =>
  printEach(rows, (row) => `${lineOf(row)}\n`);

/** Prints one JSON array, with a row on each line. Returns the number of rows. */
export async function printJson<Row>(rows: Rows<Row>, jsonOf: (row: Row) => string = safeJson): Promise<number> {
  const count = await printEach(rows, (row, index) => `${index > 0 ? "," : "["}\n${jsonOf(row)}`);
  await writeOutput(count > 0 ? "\n]\n" : "[]\n");
  return count;
}

/** Prints nothing if there are no rows. Returns their number. */
export async function printTable(columns: readonly string[], rows: Rows<readonly string[]>): Promise<number> {
  const schema = columns.map((name) => ({ name, type: { kind: "string" } as const }));
  const held: (readonly string[])[] = [];
  let count = 0;
  for await (const row of rows) {
    count++;
    if (held.push(row) === MAX_TABLE_ROWS) await writeOutput(tableText(schema, held.splice(0), 0));
  }
  if (held.length > 0) await writeOutput(tableText(schema, held, 0));
  return count;
}
