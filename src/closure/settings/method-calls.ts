// Finds the calls that change a package under no setter's name. The driver's objects, and their methods' code, tell.
import { types } from "node:util";
import type * as ES from "estree";
import { liveValueOf, read } from "../declarations/live-values.js";
import { LEAVES_ALONE, useOf } from "../declarations/mutations.js";
import { declarationOf, initializerOf, targetOf } from "../declarations/targets.js";
import { knownPackageModules, refreshPackageExports } from "../exports.js";
import type { ModuleSyntax } from "../module-syntax.js";
import { productOf } from "../recipes/recipe.js";
import { isFunction, isObject, type PropertyBag } from "../reflect.js";
import { calleeOf, isCalled, memberName } from "../syntax-tree.js";
import { changesState, mayBeFluent } from "./package-code.js";
import { packageEntryOf, type PackageMember, packageMemberAt } from "./package-use.js";
import type { Setter } from "./setters.js";

const CHANGES_COLLECTION = /^(push|pop|shift|unshift|splice|sort|reverse|fill|copyWithin|set|add|delete|clear)$/;
/** The other methods of an instance reach its package's variables only to fill caches. */
const SETS_UP_PACKAGE = /^((un)?register|define|config|extend|use|plugin|install|load|(add|set)[A-Z])/;

const isCollection = (value: unknown): boolean => Array.isArray(value) || types.isMap(value) || types.isSet(value);

/** The driver's value of a package's member, if that value has a `key`. */
export function liveMemberOf({ packageName, path }: PackageMember, key?: string): object | undefined {
  refreshPackageExports();
  return knownPackageModules()
    .filter(({ id }) => packageEntryOf(id)?.packageName === packageName)
    .flatMap(({ exports }) => [path, ["default", ...path]].map((keys) => read(exports as PropertyBag, keys)?.value))
    .find((value): value is object => isObject(value) && (key === undefined || key in value));
}

export interface MethodCall {
  readonly module: ModuleSyntax;
  readonly node: ES.CallExpression;
  readonly method: string;
  /** The export that has the method, or else the one that made the object that has it. */
  readonly member: PackageMember;
  readonly instance?: { readonly node: ES.Node; readonly isNew: boolean };
  /** It is called on the result of an earlier call, as `parse` is in `program.option(…).parse()`. */
  readonly isLater?: boolean;
}

export function methodCallAt(module: ModuleSyntax, node: ES.Node): MethodCall | undefined {
  if (node.type !== "CallExpression") return undefined;
  const callee = calleeOf(node);
  const called = packageMemberAt(module, callee);
  if (called) {
    const member = { ...called, path: called.path.slice(0, -1) };
    return called.path.length > 0 ? { module, node, method: called.path.at(-1)!, member } : undefined;
  }
  const method = callee.type === "MemberExpression" ? memberName(callee) : undefined;
  if (method === undefined) return undefined;
  const { object } = callee as ES.MemberExpression;
  const earlier = methodCallAt(module, object);
  if (earlier) return { ...earlier, node, method, isLater: true };
  const declared = declarationOf(targetOf(module, object));
  const made = declared?.path.length === 0 ? initializerOf(declared) : object;
  if (made.type !== "NewExpression" && made.type !== "CallExpression") return undefined;
  const member = packageMemberAt(declared?.module ?? module, made.callee);
  return member && { module, node, method, member, instance: { node: object, isNew: made.type === "NewExpression" } };
}

function receiverOf({ module, method, member, instance }: MethodCall): unknown {
  if (!instance) return liveMemberOf(member, method);
  const target = targetOf(module, instance.node);
  const value = target && liveValueOf(target, false)?.value;
  return value ?? (instance.isNew ? (liveMemberOf(member, "prototype") as PropertyBag)?.prototype : undefined);
}

/** `isSent` tells whether the workers use one of a package's objects. */
export function setterOf(call: MethodCall, isSent: (object: object) => boolean): Setter | undefined {
  const { module, node, method, member, instance, isLater } = call;
  if (isLater) return undefined;
  const setter = { module, node, packageName: member.packageName, name: method, method, subjects: undefined };
  if (!instance && CHANGES_COLLECTION.test(method) && isCollection(liveMemberOf(member, method))) return setter;
  const use = useOf(node, module.parents);
  const parent = module.parents.get(node)!;
  const isChain = parent.type === "MemberExpression" && isCalled(parent, module.parents);
  // A call for its result may well fill a cache, which each worker fills for itself.
  if ((use === "used" && !isChain) || (LEAVES_ALONE.test(method) && method !== "parse")) return undefined;
  const receiver = receiverOf(call);
  const fn = isObject(receiver) ? read(receiver as PropertyBag, [method])?.value : undefined;
  if (!isFunction(fn)) return undefined;
  const object = receiver as object;
  // An instance is copied with its changes, or else refused for those that are plain to see, which a chain's are not.
  const isFresh = instance ? isChain && productOf(object) !== undefined && mayBeFluent(fn) : isSent(object);
  if (isFresh && changesState(fn, object, "object")) return { ...setter, object };
  if (instance && !SETS_UP_PACKAGE.test(method)) return undefined;
  const isForEffect = use === "discarded" && !isChain && node.arguments.length > 0 && method !== "parse";
  return isForEffect && changesState(fn, receiver, "package") ? setter : undefined;
}
