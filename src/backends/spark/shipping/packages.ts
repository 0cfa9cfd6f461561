// Finds packages as Node does.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";

const DEPENDENCY_FIELDS = ["dependencies", "optionalDependencies", "peerDependencies"];

/** A folder and those above it, nearest first. */
function* upFrom(folder: string): Generator<string> {
  for (let at = folder; ; at = dirname(at)) {
    yield at;
    if (dirname(at) === at) return;
  }
}

/** The folder of the installed package that a file is in. */
export const packageRootOf = (file: string): string | undefined =>
  /^.*\/node_modules\/(?:@[^/]+\/)?[^/]+(?=\/)/.exec(file)?.[0];

export const projectRootOf = (folder: string): string =>
  [...upFrom(folder)].find((each) => existsSync(join(each, "package.json"))) ?? folder;

export const findPackage = (name: string, from: string): string | undefined =>
  [...upFrom(from)].map((folder) => join(folder, "node_modules", name)).find(existsSync);

export function dependenciesOf(root: string): string[] {
  const path = join(root, "package.json");
  if (!existsSync(path)) return [];
  const manifest = JSON.parse(readFileSync(path, "utf8").trim()) as Record<string, object | undefined>;
  return DEPENDENCY_FIELDS.flatMap((field) => Object.keys(manifest[field] ?? {}));
}

/** The packages in the nearest `node_modules`. */
export function installedAt(root: string): string[] {
  const folder = findPackage("", root);
  const namesIn = (path: string): string[] => readdirSync(path).filter((name) => !name.startsWith("."));
  return (folder ? namesIn(folder) : []).flatMap((name) =>
    name.startsWith("@") ? namesIn(join(folder!, name)).map((inner) => `${name}/${inner}`) : name,
  );
}
