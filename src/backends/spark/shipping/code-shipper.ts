import { realpathSync } from "node:fs";
import { dirname, isAbsolute, join } from "node:path";
import { fileURLToPath } from "node:url";
import { usedFiles } from "../../../closure/index.js";
import type { Warn } from "../../../support/errors.js";
import { LIBRARY_URL } from "../../../support/stack.js";
import { isTypeScriptFile } from "../../../support/typescript.js";
import { MIB } from "../../../support/units.js";
import type { BundleEntry } from "../protocol.js";
import { fileSizeOf, filesUnder } from "./files.js";
import { dependenciesOf, findPackage, installedAt, packageRootOf, projectRootOf } from "./packages.js";

const LIBRARY = fileURLToPath(LIBRARY_URL).slice(0, -1);
const OWN_ROOT = dirname(LIBRARY);
/** Large packages that tasks do not need. They are shipped only if one of the job's functions refers to them. */
const DRIVER_ONLY = /^(?:@duckdb\/|@types\/|@esbuild\/|(?:esbuild|tsx|kjv)$)/;
const NEVER_LOADED = /\.(?:d\.[cm]?ts|[cm]?[jt]s\.map)$/;
const CODE = /\.(?:[cm]?[jt]s|[jt]sx|json|wasm|node)$/;
/** Larger files are not shipped, since a job's folder may also hold its data. */
const MAX_JOB_FILE_BYTES = 16 * MIB;
const MAX_JOB_FILES = 10_000;

/**
 * Lists the code to ship to executors: Millrace, and the modules that the job's functions use. Each file is listed
 * once.
 */
export class CodeShipper {
  private readonly seen = new Set<string>();
  private entries: BundleEntry[] = [];

  constructor(
    private readonly shipsNode: boolean,
    private readonly warn: Warn,
  ) {}

  takeNew(): BundleEntry[] {
    if (this.isNew("package", OWN_ROOT)) this.addMillrace();
    for (const file of usedFiles.modules) if (this.isNew("module", file)) this.addPackageOf(file);
    for (const file of usedFiles.loaders) if (this.isNew("loader", file)) this.addLoader(file);
    const { entries } = this;
    this.entries = [];
    return entries;
  }

  private isNew(kind: string, path: string): boolean {
    return this.seen.size < this.seen.add(`${kind} ${path}`).size;
  }

  private addFile(path: string): void {
    if (!NEVER_LOADED.test(path) && this.isNew("file", path)) this.entries.push({ path });
  }

  private addMillrace(): void {
    for (const path of [join(OWN_ROOT, "package.json"), ...filesUnder(LIBRARY)]) this.addFile(path);
    if (this.shipsNode) this.addFile(process.execPath);
    const wanted = dependenciesOf(OWN_ROOT).filter((name) => !DRIVER_ONLY.test(name));
    this.addDependencies(OWN_ROOT, wanted);
  }

  private addPackageOf(file: string): void {
    const root = packageRootOf(file);
    if (root) this.addPackage(root);
  }

  private addLoader(file: string): void {
    if (packageRootOf(file)) this.addPackageOf(file);
    else this.addJob(file);
  }

  private addPackage(root: string): void {
    if (!this.isNew("package", root)) return;
    for (const path of filesUnder(root)) this.addFile(path);
    this.addDependencies(root, dependenciesOf(root));
  }

  private addDependencies(from: string, names: readonly string[]): void {
    for (const name of names) {
      const path = findPackage(name, from);
      if (path === undefined) continue;
      const target = realpathSync(path);
      if (target !== path && this.isNew("link", path)) this.entries.push({ path, target });
      this.addPackage(target);
    }
  }

  /**
   * A function may load any module at run time, so ship all the project's code, and the files next to the function's
   * own.
   */
  private addJob(file: string): void {
    const folder = isAbsolute(file) ? dirname(file) : process.cwd();
    const root = projectRootOf(folder);
    if (root === OWN_ROOT) return;
    let count = 0;
    let hasTypeScript = false;
    for (const path of filesUnder(root)) {
      if (++count > MAX_JOB_FILES) {
        this.warn(`${root} has so many files that executors get only those nearest its top. Keep data outside it.`);
        break;
      }
      const isWanted = CODE.test(path) || dirname(path) === folder;
      if (isWanted && (fileSizeOf(path) ?? Infinity) <= MAX_JOB_FILE_BYTES) this.addFile(path);
      hasTypeScript ||= isTypeScriptFile(path) && !NEVER_LOADED.test(path);
    }
    if (hasTypeScript) this.addDependencies(OWN_ROOT, ["tsx"]);
    const installed = installedAt(root).filter((name) => !DRIVER_ONLY.test(name));
    this.addDependencies(root, [...dependenciesOf(root), ...installed]);
  }
}
