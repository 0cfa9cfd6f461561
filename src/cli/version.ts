import { readFileSync } from "node:fs";
import { LIBRARY_URL } from "../support/stack.js";

export function packageVersion(): string {
  const manifest = readFileSync(new URL("../package.json", LIBRARY_URL), "utf8");
  return (JSON.parse(manifest) as { version: string }).version;
}
