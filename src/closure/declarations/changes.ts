// Tells whether the driver has changed a value since its declaration made it.
import { performance } from "node:perf_hooks";
import { types } from "node:util";
import type * as ES from "estree";
import { modulesIn } from "../bundled-modules.js";
import { callSitesIn } from "../call-sites.js";
import { functionsThatRan } from "../inspector.js";
import { functionsAround, type ModuleSyntax, textOf } from "../module-syntax.js";
import { type AnyFunction, isObject, type PropertyBag, sourceOf } from "../reflect.js";
import { scriptListVersion, userScripts } from "../scripts.js";
import { endOf, isCalled, isFunctionNode, startOf, nodesIn, isInside } from "../syntax-tree.js";
import { lazy } from "../../support/lazy.js";
import { type Found, read } from "./live-values.js";
import { enclosingFunctionOf, FILLS, type Mutation, mutationsIn, PREPARES } from "./mutations.js";
import { changesItsObject } from "./own-methods.js";
import { type Declaration, declarationOf, targetOf } from "./targets.js";
import { isUsersFunction } from "../site.js";

/** Asking V8 what has run walks the heap. So after this many checks, they may take only a share of the driver's time. */
const EAGER_CHECKS = 16;
const MAX_SHARE_OF_TIME = 0.02;

interface Suspect extends Mutation {
  readonly variable: Declaration["variable"];
  readonly path: readonly string[];
  /** It calls a method of the user's, whose code shows that it changes the object. */
  readonly isCertain?: boolean;
}

/** What the driver has run so far, as far as V8 can say. */
class Progress {
  private readonly ran = lazy(functionsThatRan);

  hasReached(module: ModuleSyntax, node: ES.Node, seen = new Set<ES.Node>()): boolean {
    const enclosing = enclosingFunctionOf(node, module.parents);
    const fn = functionsAround(module, node).find((one) => one === enclosing);
    const at = offsetRunningIn(module, fn);
    if (at !== undefined) return at >= startOf(node) || isInOneLoop(module, node, fn, at);
    if (!fn || this.ran().get(module.source.scriptId)?.has(endOf(fn))) return true;
    if (seen.has(fn)) return false;
    // V8 forgets a function that has been collected, so its calls are followed too.
    return callsOf(module, fn).some((call) => this.hasReached(module, call, seen.add(fn)));
  }
}

/** How far a function has come, or without one the module itself, if it is now on the stack. */
function offsetRunningIn(module: ModuleSyntax, fn: ES.Node | undefined): number | undefined {
  const offsets = callSitesIn(module.script).map((site) => site.getPosition());
  const inner = offsets.length > 0 ? nodesIn(fn ?? module.top).filter((one) => one !== fn && isFunctionNode(one)) : [];
  return offsets.find((offset) => (!fn || isInside(fn, offset)) && !inner.some((one) => isInside(one, offset)));
}

function isInOneLoop({ parents }: ModuleSyntax, node: ES.Node, fn: ES.Node | undefined, offset: number): boolean {
  for (let parent = parents.get(node); parent && parent !== fn; parent = parents.get(parent)) {
    if (/^(For|While|DoWhile)/.test(parent.type) && isInside(parent, offset)) return true;
  }
  return false;
}

function callsOf(module: ModuleSyntax, fn: ES.Node): ES.Node[] {
  if (isCalled(fn, module.parents)) return [module.parents.get(fn)!];
  const declarer = fn.type === "FunctionDeclaration" ? fn : module.parents.get(fn);
  return [...module.resolved]
    .filter(([use, { defs }]) => defs[0].node === declarer && isCalled(use, module.parents))
    .map(([use]) => use);
}

let indexed: { readonly version: number; readonly suspects: ReadonlyMap<ES.Node, Suspect[]> } | undefined;

/** The possible changes in all the user's modules, by the declaration of what they change. */
function indexSuspects(): Map<ES.Node, Suspect[]> {
  const suspects = new Map<ES.Node, Suspect[]>();
  for (const mutation of userScripts().flatMap(modulesIn).flatMap(mutationsIn)) {
    const changed = declarationOf(mutation.target);
    // A worker runs the whole declaration, with any change inside it.
    if (!changed || (changed.module === mutation.module && isInside(changed.node, startOf(mutation.node)))) continue;
    const suspect = { ...mutation, path: changed.path, variable: changed.variable };
    if (!suspects.get(changed.node)?.push(suspect)) suspects.set(changed.node, [suspect]);
  }
  return suspects;
}

function suspectsOf({ node, variable }: Declaration): Suspect[] {
  if (indexed?.version !== scriptListVersion()) indexed = { version: scriptListVersion(), suspects: indexSuspects() };
  return indexed.suspects.get(node)?.filter((suspect) => suspect.variable === variable) ?? [];
}

/** Watches the driver's code for the changes that it makes to one declared value. */
export class ChangeWatch {
  private suspects: Suspect[] = [];
  private scriptVersion = -1;
  private checkCount = 0;
  private nextCheckAt = 0;
  private readonly sentSources = new Set<string>();

  /** `value` is the driver's own, if it still has it. */
  constructor(
    private readonly declaration: Declaration,
    private readonly value: unknown,
  ) {}

  /** The first change that has been made. `sent` are functions that go to workers together with the value. */
  find(sent: readonly AnyFunction[]): Mutation | undefined {
    const start = performance.now();
    if (++this.checkCount > EAGER_CHECKS && start < this.nextCheckAt) return undefined;
    if (this.scriptVersion !== scriptListVersion()) {
      this.suspects = suspectsOf(this.declaration).flatMap((suspect) => this.judged(suspect) ?? []);
    }
    this.scriptVersion = scriptListVersion();
    if (this.suspects.length === 0) return undefined;
    for (const fn of sent) this.sentSources.add(sourceOf(fn));
    const progress = new Progress();
    const change = this.suspects.find(
      (suspect) =>
        !this.isRuledOut(suspect) && !this.fillsCache(suspect) && progress.hasReached(suspect.module, suspect.node),
    );
    // A change stays, so every later check must find it too.
    if (change) this.checkCount = 0;
    this.nextCheckAt = start + (performance.now() - start) / MAX_SHARE_OF_TIME;
    return change;
  }

  private memberAt(path: readonly string[]): Found | undefined {
    return isObject(this.value) && !types.isProxy(this.value) ? read(this.value as PropertyBag, path) : undefined;
  }

  /** Returns `undefined` for a call that is no change. */
  private judged(suspect: Suspect): Suspect | undefined {
    const { method, path, isUnlikely } = suspect;
    const fn = method === undefined ? undefined : this.memberAt([...path, method])?.value;
    if (!isUsersFunction(fn)) return isUnlikely ? undefined : suspect;
    return changesItsObject(fn, this.memberAt(path)!.value as object) ? { ...suspect, isCertain: true } : undefined;
  }

  /** Whether the value shows that the change was not made, as in a branch that was not taken. */
  private isRuledOut({ node, method = "", path, isAwaited, isCertain }: Suspect): boolean {
    if (isCertain) return false;
    const found = this.memberAt(path);
    if (node.type === "AssignmentExpression" && node.operator === "=" && node.right.type === "Literal") {
      return (
        found !== undefined &&
        node.left.type === "MemberExpression" &&
        !node.left.computed &&
        !("regex" in node.right) &&
        found.value !== node.right.value
      );
    }
    const size = found && isObject(found.value) ? read(found.value as PropertyBag, ["size"])?.value : undefined;
    if (FILLS.test(method) && typeof size === "number") return size === 0;
    return isAwaited === true && !PREPARES.test(method);
  }

  /** A function that goes to the workers, and reads what it writes, fills each worker's own value in the same way. */
  private fillsCache({ module, node, isCertain }: Suspect): boolean {
    const around = functionsAround(module, node);
    const isSent = (fn: ES.Node): boolean => {
      const text = textOf(module, fn);
      return [...this.sentSources].some((source) => source.includes(text));
    };
    const isRead = (use: ES.Node): boolean =>
      use.type === "MemberExpression" &&
      !this.suspects.some((one) => one.module === module && startOf(one.node) === startOf(use)) &&
      declarationOf(targetOf(module, use))?.node === this.declaration.node;
    return around.some((fn) => isSent(fn) && (isCertain || nodesIn(fn).some(isRead)));
  }
}
