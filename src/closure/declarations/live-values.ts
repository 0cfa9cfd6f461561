// Reads the driver's values of a module's top-level variables. V8 keeps one only if it is imported, exported or used
// by a function, or while the module itself is on the stack.
import { createRequire } from "node:module";
import { isAbsolute } from "node:path";
import type { Variable } from "eslint-scope";
import type * as ES from "estree";
import { modulesIn } from "../bundled-modules.js";
import { callSitesIn } from "../call-sites.js";
import { type PausedFrame, pausedFrames } from "../frames.js";
import { isSandboxed, runAsModule } from "../host.js";
import { allFunctions, type InspectorScope, internalsOf } from "../inspector.js";
import { exportsOf, WHOLE_EXPORTS } from "../module-imports.js";
import { functionsAround, type ModuleSyntax, offsetOf, textOf } from "../module-syntax.js";
import { sandboxedModules } from "../modules.js";
import { type AnyFunction, isFunction, isObject, memberAt, type PropertyBag, sourceOf } from "../reflect.js";
import { type Script, userScripts } from "../scripts.js";
import { Inspection } from "../site.js";
import { endOf, startOf, isFunctionOrClass } from "../syntax-tree.js";
import type { Target } from "./targets.js";

/** A value that was found, which may itself be `undefined`. */
export interface Found {
  readonly value: unknown;
}

/** For each module, one of its functions, whose scopes lead to the top level. */
const witnesses = new WeakMap<ModuleSyntax, AnyFunction>();
const readable = new WeakSet<Script>();
/** For each script, its outermost frame when it was last seen on the stack. */
const lastFrames = new WeakMap<Script, PausedFrame>();
const searched = new WeakSet<ModuleSyntax>();
const sought = new WeakSet<Variable>();
const sandboxedExports = new Map<string, unknown>();
let scopesByWitness = new Map<AnyFunction, readonly InspectorScope[]>();

export function noteWitness(fn: AnyFunction): Script {
  const { script, position } = new Inspection(fn).site;
  readable.add(script);
  for (const module of modulesIn(script)) {
    const offset = offsetOf(module, { scriptId: "", lineNumber: position.line, columnNumber: position.column });
    if (!module.bundled || (startOf(module.top) < offset && offset < endOf(module.top))) witnesses.set(module, fn);
  }
  return script;
}

/** Notes the variables of the modules that are now on the stack. */
export function noteStack(): void {
  for (const frame of pausedFrames()) {
    const { script, scopes } = frame;
    // The frame of a module's own statements has the fewest scopes, and the most variables.
    if (scopes.length <= (lastFrames.get(script)?.scopes.length ?? Infinity)) lastFrames.set(script, frame);
  }
}

/** Scopes are copies, so they are read anew for each snapshot of the variables. */
export function forgetScopes(): void {
  scopesByWitness = new Map();
}

/** The scripts whose variables can be read without a search, the newest first. */
export function readableScripts(): Script[] {
  return userScripts()
    .filter((script) => readable.has(script) || lastFrames.has(script))
    .reverse();
}

export function read(object: PropertyBag, path: readonly string[]): Found | undefined {
  try {
    return { value: memberAt(object, path) };
  } catch {
    // It is not initialized yet.
    return undefined;
  }
}

function witnessScopes(module: ModuleSyntax): readonly InspectorScope[] {
  const witness = witnesses.get(module);
  if (witness && !scopesByWitness.has(witness)) scopesByWitness.set(witness, internalsOf(witness).scopes);
  const scopes = (witness && scopesByWitness.get(witness)) ?? [];
  // The bundle's own scope may have variables of the same names.
  const isOwn = ({ object }: InspectorScope): boolean =>
    Object.keys(object).every(
      (name) => module.variables.has(name) || name === module.bundled!.exports || name === module.bundled!.module,
    );
  return module.bundled ? scopes.filter(isOwn) : scopes;
}

const isCaptured = (module: ModuleSyntax, { references }: Variable): boolean =>
  references.some(({ identifier }) => functionsAround(module, identifier as ES.Node).length > 0);

function outermostWith(name: string, scopes: readonly InspectorScope[]): InspectorScope | undefined {
  return scopes.findLast(({ description, object }) => description !== "Global" && Object.hasOwn(object, name));
}

function topLevelValue(module: ModuleSyntax, variable: Variable): Found | undefined {
  const { name } = variable;
  const isShared = (scope: InspectorScope | undefined): boolean =>
    /^(Module|Script)$/.test(scope?.description ?? "") || isCaptured(module, variable);
  const kept = outermostWith(name, witnessScopes(module));
  // A variable that V8 has dropped must not be confused with a local one of the same name.
  if (kept && isShared(kept)) return read(kept.object, [name]);
  const frame = lastFrames.get(module.script);
  if (!frame || module.bundled) return undefined;
  const reached = offsetOf(module, frame.location);
  const isAssignedLater = variable.references.some(
    (one) => one.isWrite() && !one.init && startOf(one.identifier as ES.Node) > reached,
  );
  const stacked = isAssignedLater ? undefined : outermostWith(name, frame.scopes);
  const isOnlyOfItsName = module.scopes.filter(({ set }) => set.has(name)).length === 1;
  const isTopFrame = frame.scopes.every(({ description }) => description !== "Closure");
  const found =
    stacked && (isShared(stacked) || isOnlyOfItsName || isTopFrame) ? read(stacked.object, [name]) : undefined;
  // Optimized code shows a variable that it no longer needs as undefined.
  return found?.value === undefined ? undefined : found;
}

/** The object that holds a module's exports, where the tool that loaded it gives a way to that. */
function exportsObjectOf(module: ModuleSyntax): unknown {
  const { script, bundled } = module;
  if (bundled || !isAbsolute(script.file) || script.hasQuery) return undefined;
  if (!script.isModule) {
    return (
      createRequire(import.meta.url).cache[script.file]?.exports ??
      outermostWith("exports", witnessScopes(module))?.object.exports
    );
  }
  if (isSandboxed) return sandboxedExports.get(script.file);
  try {
    // Node returns the module that it has already loaded, and ignores this source.
    return runAsModule("", script.file, "module");
  } catch {
    // It is still running, or it awaits at its top level.
    return undefined;
  }
}

function exportedValue(module: ModuleSyntax, name: string): Found | undefined {
  const exports = exportsObjectOf(module);
  if (!isObject(exports)) return undefined;
  readable.add(module.script);
  if (name === WHOLE_EXPORTS) return { value: exports };
  return name in exports ? read(exports as PropertyBag, [name]) : undefined;
}

function searchForWitness(module: ModuleSyntax): void {
  searched.add(module);
  // A getter's or a method's source starts before its node does, so only the ends are compared.
  const endings = new Set(
    [...module.parents.keys()].filter(isFunctionOrClass).map((node) => textOf(module, node).slice(-12)),
  );
  const candidates = allFunctions()
    .filter(isFunction)
    .filter((fn) => {
      const source = sourceOf(fn);
      return endings.has(source.slice(-12)) && module.source.text.includes(source);
    });
  for (const candidate of candidates) {
    noteWitness(candidate);
    if (witnesses.has(module)) return;
  }
}

function variableValue(module: ModuleSyntax, variable: Variable, maySearch: boolean): Found | undefined {
  if (module.variables.get(variable.name) !== variable) return undefined;
  const atHand = topLevelValue(module, variable);
  if (atHand) return atHand;
  const exported = exportsOf(module).names.get(variable.name);
  const found = exported === undefined ? undefined : exportedValue(module, exported);
  const { script } = module;
  if (found || !maySearch || sought.has(variable)) return found;
  sought.add(variable);
  if (callSitesIn(script).some((site) => !site.isAsync())) noteStack();
  if (isSandboxed && script.isModule && exported !== undefined) {
    for (const { id, exports } of sandboxedModules("user")) sandboxedExports.set(id, exports);
    if (sandboxedExports.has(script.file)) return exportedValue(module, exported);
  }
  const isKept = isCaptured(module, variable) || exported !== undefined;
  if (isKept && !topLevelValue(module, variable) && !witnesses.has(module) && !searched.has(module))
    searchForWitness(module);
  return topLevelValue(module, variable);
}

/** The driver's value for a target, if it can be had. With `maySearch`, the stack and the heap may be searched for it. */
export function liveValueOf(target: Target, maySearch: boolean): Found | undefined {
  const { module } = target;
  let found;
  if (target.kind === "variable") found = variableValue(module, target.variable, maySearch);
  else if (target.kind === "declaration" && !target.variable) {
    const name = exportsOf(module).names.get(target.node);
    found = name === undefined ? undefined : exportedValue(module, name);
  }
  return found && read(found.value as PropertyBag, target.path);
}
