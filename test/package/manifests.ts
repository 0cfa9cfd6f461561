import { readFileSync } from "node:fs";
import { join } from "node:path";

/**
 * The production dependencies that have an install script. esbuild comes with tsx. Its script checks the binary that npm
 * installed, and would fetch it only if optional packages were left out. The package works without it.
 */
export const INSTALL_SCRIPTS = ["esbuild"];

export const readJson = (...path: string[]) => JSON.parse(readFileSync(join(...path), "utf8"));

export function lockedPackages(project: string) {
  return Object.entries(readJson(project, "package-lock.json").packages)
    .filter(([path]) => path !== "")
    .map(([path, entry]) => ({ ...entry, name: path.split("node_modules/").at(-1) }));
}
