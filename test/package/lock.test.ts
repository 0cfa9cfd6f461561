import { expect, test } from "@jest/globals";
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
