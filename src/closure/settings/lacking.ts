// Finds the settings that the driver makes on a package, and that the workers' copies of the package will lack.
import type * as ES from "estree";
import { lazy } from "../../support/lazy.js";
import { read } from "../declarations/live-values.js";
import type { ModuleExport } from "../exports.js";
import { isSandboxed } from "../host.js";
import { exportsOf } from "../module-imports.js";
import { modulesNamed } from "../module-resolution.js";
import { type ModuleSyntax, moduleSyntaxOf } from "../module-syntax.js";
import { loadModule } from "../modules.js";
import type { PropertyBag } from "../reflect.js";
import { type Script, userScripts } from "../scripts.js";
import { startOf } from "../syntax-tree.js";
import { liveMemberOf, type MethodCall, methodCallAt, setterOf } from "./method-calls.js";
import { areRelated, packageEntryOf, packageMemberAt, peersOf, specifierAt } from "./package-use.js";
import { polyfillsUsedBy } from "./polyfills.js";
import { mayRunOnDriver } from "./reach.js";
import type { SentCode } from "./sent-code.js";
import { isRepeatedBy, type Setter, settersIn } from "./setters.js";

/** Jest runs test files in turn in one process, where the scripts of earlier ones linger. */
function currentScripts(): Script[] {
  const scripts = userScripts();
  const jest = isSandboxed ? (Reflect.get(globalThis, Symbol.for("$$jest-matchers-object")) as JestGlobal) : undefined;
  const first = scripts.findLastIndex(({ file }) => file === jest?.state?.testPath);
  return scripts.slice(Math.max(first, 0));
}

type JestGlobal = { state?: { testPath?: string } } | undefined;

function nodesOfTexts(module: ModuleSyntax, texts: readonly string[]): ES.Node[] {
  const { text: whole } = module.source;
  const isSent = new Uint8Array(whole.length + 1);
  for (const text of texts) {
    for (let at = whole.indexOf(text); at >= 0; at = whole.indexOf(text, at + 1)) isSent.fill(1, at, at + text.length);
  }
  return [...module.parents.keys()].filter((node) => isSent[startOf(node)]);
}

/** The syntax that runs on the workers: what was sent, and the user's modules that it loads. */
function workerNodes(sent: SentCode, scripts: readonly Script[]): Map<ES.Node, ModuleSyntax> {
  const nodes = new Map<ES.Node, ModuleSyntax>();
  for (const script of scripts) {
    const texts = sent.textsIn(script);
    const module = texts.length > 0 ? moduleSyntaxOf(script) : undefined;
    if (module) for (const node of nodesOfTexts(module, texts)) nodes.set(node, module);
  }
  const loaded = new Set<ModuleSyntax>();
  for (const [node, { script }] of nodes) {
    const specifier = specifierAt(node);
    const module = specifier === undefined ? undefined : modulesNamed(script, specifier).at(0);
    if (!module || loaded.has(module)) continue;
    loaded.add(module);
    for (const inner of module.parents.keys()) nodes.set(inner, module);
  }
  return nodes;
}

type WorkerNodes = ReadonlyMap<ES.Node, ModuleSyntax>;

const isName = ({ type }: ES.Node): boolean => type === "Identifier" || type === "MemberExpression";

function packagesUsed(sent: SentCode, nodes: WorkerNodes): string[] {
  const members = sent.exports.map(({ module }) => packageEntryOf(module.id));
  for (const [node, module] of nodes) {
    members.push(isName(node) ? packageMemberAt(module, node) : packageEntryOf(specifierAt(node) ?? ""));
  }
  return [...new Set(members.flatMap((member) => member?.packageName ?? []))];
}

function exportsPackage(module: ModuleSyntax): boolean {
  const { named, starred } = exportsOf(module);
  return starred.length > 0 || [...named.values()].some((one) => "specifier" in one || packageMemberAt(module, one));
}

/** A script that does not name one of the packages is not parsed, unless another may pass the package on to it. */
function modulesThatMayUse(packages: readonly string[], scripts: readonly Script[]): ModuleSyntax[] {
  const stems = packages.map((name) => name.split("-")[0].replaceAll(".", "\\."));
  const mention = new RegExp(`["'/](${stems.join("|")})["'/-]`);
  const parse = (chosen: readonly Script[]): ModuleSyntax[] => chosen.flatMap((script) => moduleSyntaxOf(script) ?? []);
  const naming = parse(scripts.filter(({ source }) => mention.test(source!.text)));
  return naming.some(exportsPackage) ? parse(scripts) : naming;
}

const valueAt = ({ module, path }: ModuleExport): unknown => read(loadModule(module) as PropertyBag, path)?.value;

/** The packages' objects that the workers use. */
function objectsUsed(sent: SentCode, nodes: WorkerNodes): Set<unknown> {
  const named = [...nodes].flatMap(([node, module]) => (isName(node) && packageMemberAt(module, node)) || []);
  const distinct = new Map(named.map((member) => [[member.packageName, ...member.path].join(" "), member]));
  return new Set([...[...distinct.values()].map((member) => liveMemberOf(member)), ...sent.exports.map(valueAt)]);
}

/** The calls with no setter's name that change one of `packages`, and that the workers do not make. */
function unrepeatedCalls(
  modules: readonly ModuleSyntax[],
  packages: readonly string[],
  nodes: WorkerNodes,
  sent: SentCode,
): Setter[] {
  const calls = modules
    .flatMap((module) => [...module.parents.keys()].flatMap((node) => methodCallAt(module, node) ?? []))
    .filter(({ member }) => packages.some((name) => areRelated(name, member.packageName)))
    .sort((a, b) => startOf(a.node) - startOf(b.node));
  const keyOf = ({ member, method }: MethodCall): string => [member.packageName, ...member.path, method].join(" ");
  const repeated = new Set(calls.filter(({ node }) => nodes.has(node)).map(keyOf));
  const objects = lazy(() => objectsUsed(sent, nodes));
  return calls
    .filter((call) => !repeated.has(keyOf(call)))
    .flatMap((call) => setterOf(call, (object) => objects().has(object)) ?? []);
}

/** moment-timezone exports moment itself, so the workers may be told to load only that. */
function isSentAsCompanion(packageName: string, sent: SentCode): boolean {
  const packageOf = ({ module }: ModuleExport): string => packageEntryOf(module.id)?.packageName ?? "";
  const related = sent.exports.filter((place) => areRelated(packageOf(place), packageName));
  if (related.length === 0 || related.some((place) => packageOf(place) === packageName)) return false;
  const whole = liveMemberOf({ packageName, entry: packageName, path: [] });
  return related.some((place) => packageName.startsWith(packageOf(place)) && valueAt(place) === whole);
}

/** These entries act on the process or on its globals, and not on their package. */
const ACTS_OUTSIDE = /\/(global|config|register|shim|polyfill|auto)\b/;

/** The setters of packages that the workers use, which the driver may run and no worker repeats. */
export function settersLackingOnWorkers(sent: SentCode): Setter[] {
  const scripts = currentScripts();
  const polyfills = polyfillsUsedBy(scripts.flatMap((script) => sent.textsIn(script)));
  if (!sent.mayUsePackages && polyfills.length === 0) return [];
  const nodes = workerNodes(sent, scripts);
  const loaded = packagesUsed(sent, nodes);
  const packages = [...loaded.flatMap((name) => [name, ...peersOf(name, scripts)]), ...polyfills];
  if (packages.length === 0) return [];
  const modules = modulesThatMayUse(packages, scripts);
  const setters = modules.flatMap(settersIn);
  const isNeededImport = ({ name, packageName, isDoubtful }: Setter): boolean => {
    if (name === packageName && loaded.includes(packageName)) return isSentAsCompanion(packageName, sent);
    if (isDoubtful || sent.exports.some(({ module }) => packageEntryOf(module.id)?.entry === name)) return false;
    return !ACTS_OUTSIDE.test(name) || polyfills.includes(packageName);
  };
  const named = setters.filter((setter) => {
    if (setter.method === "import" ? !isNeededImport(setter) : setter.isDoubtful) return false;
    const isOfPackage = (name: string): boolean => areRelated(name, setter.packageName);
    const onWorkers = setters.filter(({ node, packageName }) => nodes.has(node) && isOfPackage(packageName));
    return packages.some(isOfPackage) && !isRepeatedBy(setter, onWorkers);
  });
  const isNamed = ({ node }: Setter): boolean => setters.some((one) => one.node === node && !one.isDoubtful);
  const others = unrepeatedCalls(modules, packages, nodes, sent).filter((setter) => !isNamed(setter));
  return [...named, ...others].filter(({ module, node }) => mayRunOnDriver(module, node, scripts));
}
