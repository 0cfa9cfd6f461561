import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "@jest/globals";
import { projectRoot } from "../support/files.js";
import { INSTALL_SCRIPTS, lockedPackages, readJson } from "./manifests.js";

const packages = lockedPackages(projectRoot);
const manifest = readJson(projectRoot, "package.json");

test("the lock file names no registry host, and has a checksum for each package", () => {
  expect(packages.length).toBeGreaterThan(100);
  expect(packages.filter(({ resolved, integrity }) => resolved !== undefined || !integrity)).toEqual([]);
});

test("installing the package runs no script of ours", () => {
  expect(Object.keys(manifest.scripts).filter((name) => /^(pre|post)?install$/.test(name))).toEqual([]);
});

test("no new production dependency has an install script", () => {
  const scripted = packages.filter(({ hasInstallScript, dev }) => hasInstallScript && !dev);
  expect(scripted.map(({ name }) => name)).toEqual(INSTALL_SCRIPTS);
});

test("a clone, and so an install from git, tells npm to run no dependency's install script", () => {
  const scripted = packages.filter(({ hasInstallScript }) => hasInstallScript);
  expect(manifest.allowScripts).toEqual(Object.fromEntries(scripted.map(({ name }) => [name, false])));
});

describe("a package whose private parts we call", () => {
  const texts = ["src", "sources", "sinks"].flatMap((folder) =>
    readdirSync(join(projectRoot, folder), { recursive: true, encoding: "utf8" })
      .filter((path) => path.endsWith(".ts"))
      .map((path) => readFileSync(join(projectRoot, folder, path), "utf8")),
  );

  /** A path into the package that it does not export as public, or a member whose name begins with `_`. */
  function usesPrivateParts(text: string, name: string) {
    const paths = Array.from(text.matchAll(new RegExp(`(?:from |\\()"${name}(/[^"]+)?"`, "g")), (match) => match[1]);
    const { exports } = readJson(projectRoot, "node_modules", name, "package.json");
    const isPrivate = (path?: string) => path !== undefined && (!exports || path.startsWith("/internal/"));
    return paths.some(isPrivate) || (paths.length > 0 && /\w\._[a-z]\w*/.test(text));
  }

  test("is pinned to one version", () => {
    const names = Object.keys(manifest.dependencies).filter((name) =>
      texts.some((text) => usesPrivateParts(text, name)),
    );
    expect(names).toEqual(expect.arrayContaining(["avsc", "rxjs", "seek-bzip", "xz-decompress"]));
    expect(names.filter((name) => !/^\d+\.\d+\.\d+(-.+)?$/.test(manifest.dependencies[name]))).toEqual([]);
  });
});
