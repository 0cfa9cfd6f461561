import { lstatSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { errorCode, errorMessage, MillraceError } from "../../support/errors.js";
import { ownManifest, PACKAGE_ROOT } from "../manifest.js";
import { packOwnTarball, tarballName } from "./own-tarball.js";

const TEMPLATE = join(PACKAGE_ROOT, "template");

function templateFiles(): [name: string, content: Buffer][] {
  return (
    readdirSync(TEMPLATE, { recursive: true, encoding: "utf8" })
      .filter((name) => statSync(join(TEMPLATE, name)).isFile())
      // npm leaves .gitignore out of a package, so the template stores it without the dot.
      .map((name) => [name === "gitignore" ? ".gitignore" : name, readFileSync(join(TEMPLATE, name))])
  );
}

/** A package named "millrace" could not depend on Millrace, so that name is avoided. */
function packageNameFor(directory: string): string {
  const words = basename(resolve(directory))
    .toLowerCase()
    .match(/[a-z0-9]+/g);
  const name = words?.join("-") ?? "millrace";
  return name === "millrace" ? "millrace-job" : name;
}

function manifestOf(name: string, tarball: string): string {
  const { engines, dependencies, devDependencies } = ownManifest();
  const manifest = {
    name,
    private: true,
    type: "module",
    engines,
    scripts: { start: "millrace run src/job.ts", test: "tsx --test test/*.test.ts", typecheck: "tsc" },
    dependencies: { millrace: `file:${tarball}` },
    devDependencies: {
      "@types/node": devDependencies["@types/node"],
      tsx: dependencies.tsx,
      typescript: devDependencies.typescript,
    },
    // tsx brings esbuild, which works without its install script.
    allowScripts: { esbuild: false },
  };
  return `${JSON.stringify(manifest, null, 2)}\n`;
}

function checkNothingOverwritten(directory: string, names: readonly string[]): void {
  for (const folder of new Set(names.map((name) => join(directory, dirname(name))).sort())) {
    if (statSync(folder, { throwIfNoEntry: false })?.isDirectory() !== false) continue;
    throw new MillraceError(`${folder} is a file, and the project needs a directory there. Name a new directory.`);
  }
  const taken = names.filter((name) => lstatSync(join(directory, name), { throwIfNoEntry: false })).sort();
  if (taken.length === 0) return;
  throw new MillraceError(`${directory} already has ${taken.join(", ")}. Nothing was written. Name a new directory.`);
}

/**
 * Millrace is not published to a registry, and the running copy may be in npx's temporary cache. So the project gets
 * its own tarball.
 */
export function createProject(directory: string): void {
  const tarball = `vendor/${tarballName()}`;
  const files = new Map<string, string | Buffer>(templateFiles());
  files.set("package.json", manifestOf(packageNameFor(directory), tarball));
  try {
    checkNothingOverwritten(directory, [...files.keys(), tarball]);
    files.set(tarball, packOwnTarball());
    for (const [name, content] of files) {
      mkdirSync(join(directory, dirname(name)), { recursive: true });
      writeFileSync(join(directory, name), content, { flag: "wx" });
    }
  } catch (error) {
    if (errorCode(error) === undefined) throw error;
    throw new MillraceError(`Cannot make a project in ${directory}: ${errorMessage(error)}. Name another directory.`);
  }
}
