// Follows `this` through a function and the methods that it calls, to find which members of the object it needs.
import { types } from "node:util";
import type * as ES from "estree";
import { keyName } from "./class-syntax.js";
import { scopeOf } from "./inspector.js";
import {
  entryIn,
  helperCalledBy,
  isAssigningHelper,
  isWeak,
  privateNameOf,
  variablesPassedBy,
} from "./lowered-privates.js";
import { privateLayersOf } from "./private-state.js";
import {
  type AnyFunction,
  chainFrom,
  classOfPrototype,
  isFunction,
  isNative,
  isObject,
  ownValue,
  prototypeOf,
  sourceOf,
} from "./reflect.js";
import { Inspection } from "./site.js";
import { type FunctionSyntax, receiverScopeOf, syntaxOf } from "./syntax.js";
import { isAssigned, isCalled, memberName } from "./syntax-tree.js";

/** The classes whose `#members` an object may have: its own, or for a class, itself and its parents. */
export function classesOf(object: object): AnyFunction[] {
  const classes = chainFrom(object).flatMap((link) => (isFunction(link) ? link : (classOfPrototype(link) ?? [])));
  return classes.filter((type) => !isNative(type));
}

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
  readonly members = new Set<string>();
  /** The first member that is assigned. */
  assigned: string | undefined;
  /** The object is used in some other way than through named members. */
  isWhole = false;
  /** Some of the code works only on an instance of its class: it uses `super` or `#names`. */
  needsClass = false;
  private readonly visited = new Set<unknown>();

  /** `receiverOf` gives the `this` of an arrow function. */
  constructor(
    private readonly receiver: object,
    private readonly receiverOf: (arrow: AnyFunction) => unknown,
  ) {}

  /** Adds what a function does when it is called on the object. */
  addFunction(fn: unknown): this {
    if (!isFunction(fn) || this.visited.has(fn) || isNative(fn)) return this;
    this.visited.add(fn);
    const syntax = syntaxOf(sourceOf(fn));
    if (!syntax) this.isWhole = true;
    if (!syntax || syntax.class) return this;
    const { root, parents } = syntax.tree;
    const isArrow = root.type === "ArrowFunctionExpression";
    if (isArrow && (!syntax.outerThis || this.receiverOf(fn) !== this.receiver)) return this;
    this.needsClass ||= syntax.outerPrivateNames.length > 0 || syntax.obstacle !== undefined;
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
        if (name === undefined) this.isWhole = true;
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
    this.members.add(name);
    if (name.startsWith("#")) this.addPrivateMember(name);
    // Every definition counts, since `super` can reach one that is overridden.
    for (const link of chainFrom(this.receiver)) {
      const descriptor = Object.getOwnPropertyDescriptor(link, name) ?? {};
      for (const fn of Object.values(descriptor).filter(isFunction)) {
        const isMethod = link !== this.receiver || !("value" in descriptor);
        if (types.isProxy(fn) || (isMethod && (isNative(fn) || new Inspection(fn).site.script.owner !== "user"))) {
          this.isWhole ||= name !== "constructor" && !this.isHidden(link, name);
        } else {
          this.addFunction(fn);
        }
      }
    }
  }

  /** A class's own `toString` hides Object's, which only `super` could then reach. */
  private isHidden(link: object, name: string): boolean {
    return prototypeOf(link) === null && chainFrom(this.receiver).find((other) => Object.hasOwn(other, name)) !== link;
  }

  private addPrivateMember(name: string): void {
    this.needsClass = true;
    for (const type of classesOf(this.receiver)) {
      const syntax = syntaxOf(sourceOf(type));
      if (!syntax?.class) continue;
      for (const member of (syntax.tree.root as ES.Class).body.body) {
        if (member.type !== "MethodDefinition" || member.computed || keyName(member.key) !== name) continue;
        this.addUses(thisNodesOf(syntax, member.value), syntax, type);
      }
    }
    for (const layer of privateLayersOf(prototypeOf(this.receiver))) {
      const at = layer.fields.indexOf(name);
      if (at >= 0 && layer.has(this.receiver)) this.addFunction(layer.read(this.receiver)[at]);
    }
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
    this.needsClass = true;
    const { scopes } = new Inspection(fn);
    for (const variable of variablesPassedBy(call)) {
      const value = scopeOf(variable, scopes)?.object[variable];
      if (!isWeak(value)) {
        this.addFunction(value);
        continue;
      }
      if (isAssigningHelper(helper)) this.assigned ??= `.${privateNameOf(variable)}`;
      this.addMember(privateNameOf(variable));
      const entry = entryIn(value, this.receiver);
      if (isObject(entry) && !types.isProxy(entry)) this.addFunction(ownValue(entry, "get"));
    }
  }
}
