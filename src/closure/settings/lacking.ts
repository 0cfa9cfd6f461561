// Finds the settings that the driver makes on a package, and that the workers' copies of the package will lack.
import type * as ES from "estree";
import { isSandboxed } from "../host.js";
import { exportsOf } from "../module-imports.js";
import { modulesNamed } from "../module-resolution.js";
import { type ModuleSyntax, moduleSyntaxOf } from "../module-syntax.js";
import { type Script, userScripts } from "../scripts.js";
import { startOf } from "../syntax-tree.js";
import { areRelated, packageEntryOf, packageMemberAt, peersOf, specifierAt } from "./package-use.js";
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

function packagesUsed(sent: SentCode, nodes: ReadonlyMap<ES.Node, ModuleSyntax>): string[] {
  const members = sent.packageFiles.map(packageEntryOf);
  for (const [node, module] of nodes) {
    const isName = node.type === "Identifier" || node.type === "MemberExpression";
    members.push(isName ? packageMemberAt(module, node) : packageEntryOf(specifierAt(node) ?? ""));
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

/** The setters of packages that the workers use, which the driver may run and no worker repeats. */
export function settersLackingOnWorkers(sent: SentCode): Setter[] {
  const scripts = currentScripts();
  const nodes = workerNodes(sent, scripts);
  const packages = packagesUsed(sent, nodes).flatMap((name) => [name, ...peersOf(name, scripts)]);
  if (packages.length === 0) return [];
  const setters = modulesThatMayUse(packages, scripts).flatMap(settersIn);
  return setters.filter((setter) => {
    if (setter.isDoubtful) return false;
    const isOfPackage = (name: string): boolean => areRelated(name, setter.packageName);
    const onWorkers = setters.filter(({ node, packageName }) => nodes.has(node) && isOfPackage(packageName));
    return (
      packages.some(isOfPackage) &&
      !isRepeatedBy(setter, onWorkers) &&
      mayRunOnDriver(setter.module, setter.node, scripts)
    );
  });
}
