import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** A new, empty directory that is removed when the process exits. */
export function scratchDirectory(): string {
  const directory = mkdtempSync(join(tmpdir(), "millrace-example-"));
  process.once("exit", () => rmSync(directory, { recursive: true, force: true }));
  return directory;
}
