// Which package an expression or an import refers to.
import { existsSync, readFileSync } from "node:fs";
import type * as ES from "estree";
import { targetOf, endOfTrail } from "../declarations/targets.js";
import { HostModule } from "../host.js";
import { importIn } from "../module-imports.js";
import { isForeign, packageFolderOf } from "../module-resolution.js";
import type { ModuleSyntax } from "../module-syntax.js";
import type { Script } from "../scripts.js";

export interface PackageMember {
  readonly packageName: string;
  /** The specifier from the package's name on, without an ending, such as `dayjs/plugin/utc`. */
  readonly entry: string;
  /** The members that lead on from there, apart from `default`. */
  readonly path: readonly string[];
}

/** `specifier` may also be the path of a file in the package. */
export function packageEntryOf(specifier: string): PackageMember | undefined {
  const entry = specifier.replace(/^.*node_modules\//, "").replace(/\?.*/, "");
  const packageName = /^(?:@[^/]+\/)?\w[^/]*/.exec(entry)?.[0];
  if (packageName === undefined || packageName === "millrace" || HostModule.isBuiltin(specifier)) return undefined;
  return { packageName, entry: entry === packageName ? entry : entry.replace(/\.[cm]?js$/, ""), path: [] };
}

export function packageMemberAt(module: ModuleSyntax, node: ES.Node): PackageMember | undefined {
  const last = endOfTrail(targetOf(module, node));
  const inline = last ? undefined : importIn(node);
  const found = last?.kind === "foreign" ? last : inline && isForeign(module.script, inline.specifier) && inline;
  const entry = found && packageEntryOf(found.specifier);
  return entry ? { ...entry, path: found.path.filter((name) => name !== "default") } : undefined;
}

/** What a node loads, if it is an import of any kind. */
export function specifierAt(node: ES.Node): string | undefined {
  const source = "source" in node ? node.source : undefined;
  if (source?.type === "Literal") return String(source.value);
  return node.type === "CallExpression" ? importIn(node)?.specifier : undefined;
}

/** The packages that a package loads from the job's own, as knex loads pg. */
export function peersOf(packageName: string, scripts: readonly Script[]): string[] {
  const folder = scripts.map((script) => packageFolderOf(script, packageName)).find(Boolean);
  if (folder === undefined || !existsSync(`${folder}package.json`)) return [];
  const manifest = JSON.parse(readFileSync(`${folder}package.json`, "utf8")) as Record<string, object | undefined>;
  return Object.keys({ ...manifest.peerDependencies, ...manifest.peerDependenciesMeta });
}

/** A companion shares its package's settings, as `pg-types` and `moment-timezone` do. */
export function areRelated(a: string, b: string): boolean {
  return a === b || a.startsWith(`${b}-`) || b.startsWith(`${a}-`);
}
