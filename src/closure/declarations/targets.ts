// Follows a name through aliases, imports and exports, to the declaration that makes its value.
import type { Variable } from "eslint-scope";
import type * as ES from "estree";
import {
  exportedNameOf,
  exportsOf,
  type Import,
  importOf,
  keysTo,
  moduleInInterop,
  WHOLE_EXPORTS,
} from "../module-imports.js";
import { bundledModulesOf } from "../bundled-modules.js";
import { isForeign, modulesNamed } from "../module-resolution.js";
import type { ModuleSyntax } from "../module-syntax.js";
import { endOf, memberName, startOf } from "../syntax-tree.js";

interface Within {
  readonly module: ModuleSyntax;
  /** The members that lead on from there. */
  readonly path: readonly string[];
}

/** A declarator, a function, a class, or an expression that is exported or passed as it is. */
export interface Declaration extends Within {
  readonly node: ES.Node;
  /** The variable that is meant, of those that `node` declares. */
  readonly variable?: Variable;
}

export type Target =
  | ({ readonly kind: "declaration" } & Declaration)
  | ({ readonly kind: "variable"; readonly variable: Variable } & Within)
  /** A module's exports. With `isRequired`, the empty path means its `module.exports`. */
  | ({ readonly kind: "exports"; readonly isRequired?: boolean } & Within)
  | ({ readonly kind: "foreign"; readonly specifier: string; readonly style: Import["style"] } & Within);

const MAX_STEPS = 64;

/** What an expression such as `a` or `a.b.c` names, unless that is a global. */
export function targetOf(module: ModuleSyntax, node: ES.Node, path: readonly string[] = []): Target | undefined {
  if (node.type === "Identifier") {
    const variable = module.resolved.get(node) ?? declaredBy(module, node);
    const isExports = node.name === (module.bundled?.exports ?? "exports");
    const isFromLoader = variable?.defs[0].type === "Parameter" && isWrapper(module, variable.scope.block as ES.Node);
    if (variable && !isFromLoader) return { kind: "variable", module, variable, path };
    return isExports ? { kind: "exports", module, path } : undefined;
  }
  const loader = node.type === "CallExpression" ? module.resolved.get(node.callee) : undefined;
  const bundled = loader && bundledModulesOf(module).get(loader);
  if (bundled) return { kind: "exports", module: bundled, path, isRequired: true };
  const wrapped = moduleInInterop(node);
  if (wrapped) return targetOf(module, wrapped, path);
  if (node.type !== "MemberExpression") return undefined;
  if (exportedNameOf(module, node) === WHOLE_EXPORTS) return { kind: "exports", module, path, isRequired: true };
  const name = memberName(node);
  return name === undefined ? undefined : targetOf(module, node.object, [name, ...path]);
}

/** Whether a function is the one that a loader or a bundler has put around the module. */
export const isWrapper = ({ top }: ModuleSyntax, fn: ES.Node): boolean =>
  startOf(fn) < startOf(top) && endOf(top) <= endOf(fn);

function declaredBy({ variables }: ModuleSyntax, identifier: ES.Identifier): Variable | undefined {
  const variable = variables.get(identifier.name);
  return variable?.identifiers.includes(identifier) ? variable : undefined;
}

const isReassigned = ({ references, defs }: Variable): boolean =>
  defs.length > 1 || references.some((reference) => reference.isWrite() && !reference.init);

function intoImport(
  module: ModuleSyntax,
  { specifier, style, path }: Import,
  rest: readonly string[],
): Target | undefined {
  const whole = [...path, ...rest];
  if (isForeign(module.script, specifier)) return { kind: "foreign", module, specifier, style, path: whole };
  const targets = modulesNamed(module.script, specifier).map((named): Target => ({
    kind: "exports",
    module: named,
    path: whole,
    isRequired: style === "require",
  }));
  return targets.length > 1 ? (targets.find(step) ?? targets[0]) : targets[0];
}

function intoVariable({ module, variable, path }: Target & { kind: "variable" }): Target | undefined {
  const imported = importOf(module, variable);
  if (imported) return intoImport(module, imported, path);
  const [{ type, node: declarer }] = variable.defs;
  const node = declarer as ES.Node;
  if (isReassigned(variable) || type === "Parameter" || type === "CatchClause") return undefined;
  if (node.type !== "VariableDeclarator") return { kind: "declaration", module, node, variable, path };
  const isConditional =
    module.variables.get(variable.name) === variable && !isTopLevelStatement(module, module.parents.get(node)!);
  if (!node.init || isConditional) return undefined;
  const keys = keysTo(module, variable);
  const alias = keys && targetOf(module, node.init, [...keys, ...path]);
  return alias ?? { kind: "declaration", module, node, variable, path };
}

function isTopLevelStatement({ parents, top }: ModuleSyntax, statement: ES.Node): boolean {
  const parent = parents.get(statement)!;
  return parent === top || parent.type === "ExportNamedDeclaration";
}

function intoExport(module: ModuleSyntax, exported: ES.Node | Import, path: readonly string[]): Target | undefined {
  if ("specifier" in exported) return intoImport(module, exported, path);
  const isDeclared = exported.type === "FunctionDeclaration" || exported.type === "ClassDeclaration";
  return (
    targetOf(module, (isDeclared && exported.id) || exported, path) ?? {
      kind: "declaration",
      module,
      node: exported,
      path,
    }
  );
}

function intoExports({ module, path, isRequired }: Target & { kind: "exports" }): Target | undefined {
  const { named, starred } = exportsOf(module);
  const [name, ...rest] = path;
  if (named.has(name)) return intoExport(module, named.get(name)!, rest);
  const whole = named.get(WHOLE_EXPORTS);
  if (whole && (whole as ES.Node).type !== "ObjectExpression" && (path.length > 0 || isRequired)) {
    return intoExport(module, whole, name === "default" ? rest : path);
  }
  if (name === "default" && !module.script.isModule) return { kind: "exports", module, path: rest };
  if (path.length === 0) return undefined;
  const others = starred.map((specifier) => intoImport(module, { specifier, style: "import", path }, []));
  return others.find((other) => other && step(other)) ?? others.find((other) => other?.kind === "foreign");
}

let depth = 0;

function step(target: Target): Target | undefined {
  // Two modules may each export all that the other does.
  if (depth > MAX_STEPS) return undefined;
  depth++;
  try {
    if (target.kind === "variable") return intoVariable(target);
    return target.kind === "exports" ? intoExports(target) : undefined;
  } finally {
    depth--;
  }
}

/** A target, followed by each other name of the same value. */
export function* trailOf(first: Target | undefined): Generator<Target> {
  for (let target = first, count = 0; target && count < MAX_STEPS; target = step(target), count++) yield target;
}

export const endOfTrail = (first: Target | undefined): Target | undefined => [...trailOf(first)].at(-1);

export function declarationOf(target: Target | undefined): Declaration | undefined {
  const last = endOfTrail(target);
  return last?.kind === "declaration" ? last : undefined;
}

/** The expression, function or class that gives a declaration its value. */
export const initializerOf = ({ node }: Declaration): ES.Node =>
  node.type === "VariableDeclarator" ? node.init! : node;
