import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { LIBRARY_URL } from "../support/stack.js";

/** The folder of the copy that is running. */
export const PACKAGE_ROOT = fileURLToPath(new URL("..", LIBRARY_URL));

export interface Manifest {
  readonly version: string;
  readonly files: readonly string[];
  readonly engines: Readonly<Record<string, string>>;
  readonly dependencies: Readonly<Record<string, string>>;
  readonly devDependencies: Readonly<Record<string, string>>;
}

export const ownManifest = (): Manifest => JSON.parse(readFileSync(`${PACKAGE_ROOT}package.json`, "utf8")) as Manifest;

export const packageVersion = (): string => ownManifest().version;
