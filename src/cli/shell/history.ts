import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { errorCode, errorMessage } from "../../support/errors.js";

export const HISTORY_SIZE = 1000;

let path = process.env.MILLRACE_HISTORY ?? join(homedir(), ".millrace_history");

function doWithoutHistory(error: unknown): void {
  console.error(`warning: History is not kept (${errorMessage(error)}). Set MILLRACE_HISTORY to another file.`);
  path = "";
}

/** The lines of earlier shells, newest first. */
export function readHistory(): string[] {
  if (!path) return [];
  try {
    const lines = readFileSync(path, "utf8").split("\n").filter(Boolean);
    const recent = lines.slice(-HISTORY_SIZE);
    if (lines.length > 2 * HISTORY_SIZE) writeFileSync(path, `${recent.join("\n")}\n`);
    return recent.reverse();
  } catch (error) {
    if (errorCode(error) !== "ENOENT") doWithoutHistory(error);
    return [];
  }
}

/** Appends, so that shells which are open together do not overwrite each other's lines. */
export function remember(line: string): void {
  if (!path || line.trim() === "") return;
  try {
    appendFileSync(path, `${line}\n`, { mode: 0o600 });
  } catch (error) {
    doWithoutHistory(error);
  }
}
