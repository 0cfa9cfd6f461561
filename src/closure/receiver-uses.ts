// Follows `this` through a function and the methods that it calls, to find which members of the object it needs.
import { types } from "node:util";
import type * as ES from "estree";
import { keyName } from "./class-syntax.js";
import { privateMembersOf, scopeOf } from "./inspector.js";
import {
  entryIn,
  helperCalledBy,
  isAssigningHelper,
  isWeak,
  notePrivateStore,
  privateNameOf,
  type PrivateStore,
  variablesPassedBy,
} from "./lowered-privates.js";
import { isAmbiguous } from "./private-readers.js";
import { type AnyFunction, chainFrom, isFunction, isNative, isObject, ownValue, sourceOf } from "./reflect.js";
import { Inspection, isUsersFunction } from "./site.js";
import { type FunctionSyntax, receiverScopeOf, syntaxOf } from "./syntax.js";
import { isAssigned, isCalled, memberName } from "./syntax-tree.js";

const isForeign = (fn: AnyFunction): boolean => !isUsersFunction(fn);

function thisNodesOf({ tree: { parents } }: FunctionSyntax, scope: ES.Node | undefined): ES.Node[] {
  return [...parents.keys()].filter(
    (node) => (node.type === "ThisExpression" || node.type === "Super") && receiverScopeOf(node, parents) === scope,
  );
}

/** The names in `const { a, b } = this`. */
function destructuredNames(parent: ES.Node): string[] | undefined {
  if (parent.type !== "VariableDeclarator" || parent.id.type !== "ObjectPattern") return undefined;
  const names = parent.id.properties.flatMap((field) =>
    field.type === "Property" && !field.computed ? [keyName(field.key)] : [],
  );
  return names.length === parent.id.properties.length ? names : undefined;
}

export class ReceiverUses {
  /** The definitions of each member that is used, nearest first. */
  readonly members = new Map<string, PropertyDescriptor[]>();
  /** Where a compiler has put the `#members` among them, with their names. */
  readonly stores = new Map<PrivateStore, string>();
  /** The first member that is assigned. */
  assigned: string | undefined;
  /** The object is used in some other way than through named members. */
  isWhole = false;
  /** Some of the code works only on an instance of its class: it uses `super`, or the `#names` of others. */
  needsClass = false;
  /** The functions that were followed. */
  readonly functions = new Set<unknown>();
  private privateMembers: ReturnType<typeof privateMembersOf> | undefined;

  /** `receiverOf` gives the `this` of an arrow function. */
  constructor(
    private readonly receiver: object,
    private readonly receiverOf: (arrow: AnyFunction) => unknown,
  ) {}

  /** Adds what a function does when it is called on the object. */
  addFunction(fn: unknown): this {
    if (!isFunction(fn) || this.functions.has(fn) || isNative(fn)) return this;
    this.functions.add(fn);
    const syntax = syntaxOf(sourceOf(fn));
    if (!syntax) this.isWhole = true;
    if (!syntax || syntax.class) return this;
    const { root, parents } = syntax.tree;
    const isArrow = root.type === "ArrowFunctionExpression";
    if (isArrow && (!syntax.outerThis || this.receiverOf(fn) !== this.receiver)) return this;
    this.needsClass ||= syntax.usesPrivatesOfOthers || syntax.obstacle !== undefined;
    return this.addUses(thisNodesOf(syntax, isArrow ? receiverScopeOf(root, parents) : root), syntax, fn);
  }

  /** Adds the uses of the object at these nodes of a function. */
  addUses(nodes: readonly ES.Node[], syntax: FunctionSyntax, fn: AnyFunction): this {
    const { parents } = syntax.tree;
    this.isWhole ||= syntax.variables.some(({ name }) => name === "eval");
    for (const node of nodes) {
      const parent = parents.get(node)!;
      if (parent.type === "MemberExpression" && parent.object === node) {
        const name = parent.property.type === "PrivateIdentifier" ? keyName(parent.property) : memberName(parent);
        if (isAssigned(parent, parents)) this.assigned ??= name === undefined ? "[…]" : `.${name}`;
        if (name === undefined || (node.type === "Super" && this.hasForeign(name))) this.isWhole = true;
        else this.addMember(name);
      } else if (parent.type === "CallExpression") {
        this.addArgumentOf(parent, syntax, fn);
      } else {
        const names = destructuredNames(parent);
        this.isWhole ||= !names;
        names?.forEach((name) => this.addMember(name));
      }
    }
    return this;
  }

  private addMember(name: string): void {
    if (this.members.has(name)) return;
    const isPrivate = name.startsWith("#");
    const { receiver } = this;
    const holders = chainFrom(receiver).filter((link) => Object.hasOwn(link, name));
    const definitions = isPrivate
      ? (this.privateMembers ??= privateMembersOf(receiver)).flatMap(([key, member]) => (key === name ? [member] : []))
      : holders.map((link) => Object.getOwnPropertyDescriptor(link, name)!);
    this.members.set(name, definitions);
    this.needsClass ||= isPrivate && isAmbiguous(name, receiver);
    // Every definition counts, since `super` can reach one that is overridden.
    for (const [at, descriptor] of definitions.entries()) {
      const isField = "value" in descriptor && (isPrivate || holders[at] === receiver);
      for (const fn of Object.values(descriptor).filter(isFunction)) {
        if (!types.isProxy(fn) && (isField || !isForeign(fn))) this.addFunction(fn);
        else if (name !== "constructor" && at === 0) this.isWhole = true;
      }
    }
  }

  /** Whether a package or Node defines the member too. What its code does with the object is not followed. */
  private hasForeign(name: string): boolean {
    const parts = chainFrom(this.receiver).flatMap(
      (link) => Object.values(Object.getOwnPropertyDescriptor(link, name) ?? {}) as unknown[],
    );
    return parts.filter(isFunction).some(isForeign);
  }

  /** Passing the object on takes it whole, except in what a compiler made of `this.#name` and `this.#name()`. */
  private addArgumentOf(call: ES.CallExpression, { tree }: FunctionSyntax, fn: AnyFunction): void {
    const helper = helperCalledBy(call);
    const { callee } = call;
    if (!helper) {
      const isLowered =
        callee.type === "MemberExpression" && memberName(callee) === "call" && helperCalledBy(callee.object);
      const isReceiver = call.arguments.slice(1).every(({ type }) => type !== "ThisExpression");
      this.isWhole ||= !(isLowered && isReceiver && isCalled(callee, tree.parents));
      return;
    }
    // The helpers for static members compare the object with the class.
    this.needsClass ||= isFunction(this.receiver);
    const { scopes } = new Inspection(fn);
    for (const variable of variablesPassedBy(call)) {
      const value = scopeOf(variable, scopes)?.object[variable];
      if (!isWeak(value)) {
        this.addFunction(value);
        continue;
      }
      if (isAssigningHelper(helper)) this.assigned ??= `.${privateNameOf(variable)}`;
      notePrivateStore(value);
      this.stores.set(value, privateNameOf(variable));
      this.members.set(privateNameOf(variable), []);
      const entry = entryIn(value, this.receiver);
      if (!isObject(entry) || types.isProxy(entry)) continue;
      for (const part of [entry, ownValue(entry, "get"), ownValue(entry, "value")]) this.addFunction(part);
    }
  }
}
