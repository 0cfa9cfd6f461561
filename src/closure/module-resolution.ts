// Finds the loaded script that a specifier names. Each tool has a resolver of its own, so this goes by file names.
import { existsSync, realpathSync } from "node:fs";
import { dirname, isAbsolute, join, resolve, sep } from "node:path";
import { BoundedCache } from "../support/bounded-cache.js";
import { HostModule } from "./host.js";
import { type ModuleSyntax, moduleSyntaxOf } from "./module-syntax.js";
import { fileOf, ownerOf, type Script, userScripts } from "./scripts.js";
import { withoutRunnerPrefix } from "./vitest.js";

const ENDING = /\.[cm]?[jt]sx?$/;
const withoutEnding = (file: string): string => file.replace(ENDING, "").replace(/[\\/]index$/, "");
const pathIn = (specifier: string): string => fileOf(withoutRunnerPrefix(specifier.replace(/\?.*/, "")));
const folderOf = ({ file }: Pick<Script, "file">): string => resolve(isAbsolute(file) ? dirname(file) : ".");

const packageFolders = new BoundedCache<string, string | undefined>(1000);

export function packageFolderOf(from: Pick<Script, "file">, specifier: string): string | undefined {
  const name = /^(?:@[^/]+\/)?[\w-][^/]*/.exec(specifier)?.[0];
  if (name === undefined) return undefined;
  return packageFolders.obtain(`${name} ${from.file}`, () => {
    const folders = HostModule.createRequire(folderOf(from) + sep).resolve.paths(name);
    const found = folders?.map((folder) => join(folder, name)).find((folder) => existsSync(folder));
    return found && realpathSync(found) + sep;
  });
}

/** Whether a specifier names a package, a `node:` module or JSON, none of which runs the user's code when it is loaded. */
export function isForeign(from: Script, specifier: string): boolean {
  const path = pathIn(specifier);
  if (HostModule.isBuiltin(path) || /^millrace(\/|$)|\.json$/.test(path)) return true;
  return ownerOf(packageFolderOf(from, path) ?? resolve(folderOf(from), path)) === "package";
}

function scriptsNamed(from: Script, path: string): Script[] {
  const scripts = userScripts();
  // A package of the same workspace is linked, so its files count as the user's.
  const linked = packageFolderOf(from, path);
  if (linked) return scripts.filter(({ file }) => file.startsWith(linked));
  // A test runner loads a file again for each test file, so the newest comes first.
  scripts.reverse();
  if (path.startsWith(".") || isAbsolute(path)) {
    const exact = resolve(folderOf(from), path);
    const found = scripts.filter(({ file }) => withoutEnding(file) === withoutEnding(exact));
    return found.sort((a, b) => Number(b.file === exact) - Number(a.file === exact));
  }
  // What remains is an alias such as `@/db`, `#db` or `@app/db`.
  const tail = `/${path.replace(/^[@~#$][^/]*\/|^[@~#$]/, "").replace(ENDING, "")}`;
  const found = scripts.filter(
    ({ file }) => withoutEnding(file).endsWith(tail) || file.replace(ENDING, "").endsWith(tail),
  );
  return found.sort((a, b) => a.file.length - b.file.length);
}

/** The user's modules that a specifier may name, likeliest first. */
export function modulesNamed(from: Script, specifier: string): ModuleSyntax[] {
  if (isForeign(from, specifier)) return [];
  return scriptsNamed(from, pathIn(specifier)).flatMap((script) => (script !== from && moduleSyntaxOf(script)) || []);
}
