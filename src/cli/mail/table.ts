import stringWidth from "string-width";
import { escapeControls } from "../../support/show.js";

const MAX_CELL_CHARS = 60;
const BAR_COLUMNS = 30;
const EIGHTHS = ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"];

/** Numbers are right-aligned. So is `{ amount }`, a quantity that is already formatted, such as "2 MiB". */
export type Cell = string | number | { readonly amount: string };

/** Truncates text from a message and escapes its control codes, so that it is safe to print. */
export function safeText(text: string): string {
  const characters = Array.from(text.slice(0, 4 * MAX_CELL_CHARS));
  const isLong = characters.length > MAX_CELL_CHARS;
  return escapeControls(isLong ? `${characters.slice(0, MAX_CELL_CHARS - 1).join("")}…` : text) || "(none)";
}

function textOf(cell: Cell): string {
  if (typeof cell === "string") return safeText(cell);
  return typeof cell === "number" ? cell.toLocaleString("en-US", { maximumFractionDigits: 6 }) : cell.amount;
}

/** Rounds up, so that any amount above 0 is visible. */
function bar(share: number): string {
  const eighths = Math.ceil(share * BAR_COLUMNS * 8);
  return "█".repeat(Math.floor(eighths / 8)) + EIGHTHS[eighths % 8];
}

/** Aligns the rows under their headings. `hasBars` adds a bar chart of the last column, which must hold numbers. */
export function table(headings: readonly string[], rows: readonly (readonly Cell[])[], hasBars = false): string {
  const lines = [headings, ...rows.map((row) => row.map(textOf))];
  const widths = headings.map((_, column) =>
    lines.reduce((most, line) => Math.max(most, stringWidth(line[column])), 0),
  );
  const pad = (text: string, column: number): string => {
    const spaces = " ".repeat(widths[column] - stringWidth(text));
    return typeof rows[0]?.[column] === "string" ? text + spaces : spaces + text;
  };
  const amounts = hasBars ? rows.map((row) => Number(row.at(-1))) : [];
  const largest = amounts.reduce((most, amount) => Math.max(most, amount), 1);
  const bars = ["", ...amounts.map((amount) => bar(amount / largest))];
  return lines.map((line, index) => [...line.map(pad), bars[index] ?? ""].join("  ").trimEnd()).join("\n");
}
