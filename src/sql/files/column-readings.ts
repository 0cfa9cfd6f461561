// Selects a table's inferred columns, each in the reading that the action's statements turn out to need.
import type { Alternative } from "../alternatives.js";
import type { Query } from "../query.js";
import type { Notice } from "../text-inference/notices.js";

/** One type that a column can have. */
export interface ColumnReading extends Pick<Alternative, "literals" | "mendsOrder" | "keepsPlaceholders"> {
  /** The item of a SELECT list that gives the column this type, under its name. */
  readonly item: string;
  /** The warnings that are due if the column is read this way. */
  readonly notices: readonly Notice[];
}

/** Rows that are quicker to read with only their usual readings. */
interface RowsOnDemand {
  readonly usual: string;
  all(): Promise<string>;
}

/** Each column's first reading is the usual one. `others` are further columns of `rows` to select. */
export async function selectReadings(
  query: Query,
  given: string | RowsOnDemand,
  columns: readonly { readonly name: string; readonly readings: readonly ColumnReading[] }[],
  others: readonly string[],
): Promise<string> {
  let rows = typeof given === "string" ? given : given.usual;
  const chosen = columns.map(({ readings }) => readings[0]);
  const select = (): string => `SELECT ${[...chosen.map(({ item }) => item), ...others].join(", ")} FROM (${rows})`;
  // Which warnings are due is known only once the action's statements have chosen their readings.
  query.defer(() =>
    chosen.forEach(({ notices }) => notices.forEach(({ message }) => query.driver.engine.warn(message))),
  );
  if (columns.every(({ readings }) => readings.length === 1)) return select();

  const view = query.engine.uniqueName("rows");
  await query.defineView(view, select());
  for (const [at, { name, readings }] of columns.entries()) {
    for (const reading of readings.slice(1)) {
      const use = async (isUsed: boolean): Promise<void> => {
        chosen[at] = isUsed ? reading : readings[0];
        if (typeof given !== "string") rows = await given.all();
        await query.defineView(view, select());
      };
      query.alternatives.add({ ...reading, column: name, use });
    }
  }
  return `SELECT * FROM ${view}`;
}
