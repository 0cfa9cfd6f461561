import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { errorCode, errorMessage } from "../../support/errors.js";

export const HISTORY_SIZE = 1000;

/** A prompt's command history. Its file is in the home directory, unless the environment variable names another. */
export class History {
  private path: string;

  constructor(
    fileName: string,
    private readonly variable: string,
  ) {
    this.path = process.env[variable] ?? join(homedir(), fileName);
  }

  /** The lines of earlier shells, newest first. */
  read(): string[] {
    if (!this.path) return [];
    try {
      const lines = readFileSync(this.path, "utf8").split("\n").filter(Boolean);
      const recent = lines.slice(-HISTORY_SIZE);
      if (lines.length > 2 * HISTORY_SIZE) writeFileSync(this.path, `${recent.join("\n")}\n`);
      return recent.reverse();
    } catch (error) {
      if (errorCode(error) !== "ENOENT") this.disable(error);
      return [];
    }
  }

  /** Appends, so that shells which are open together do not overwrite each other's lines. */
  remember(line: string): void {
    if (!this.path || line.trim() === "") return;
    try {
      appendFileSync(this.path, `${line}\n`, { mode: 0o600 });
    } catch (error) {
      this.disable(error);
    }
  }

  private disable(error: unknown): void {
    console.error(`warning: History is not kept (${errorMessage(error)}). Set ${this.variable} to another file.`);
    this.path = "";
  }
}
