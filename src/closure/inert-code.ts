// Finds the parts of a constructor that can run without any effect that a program could see.
import { types } from "node:util";
import type * as ES from "estree";
import { type InspectorScope, scopeOf } from "./inspector.js";
import { isModuleLike } from "./namespaces.js";
import { chainFrom, isFunction, isNative, isObject, type PropertyBag } from "./reflect.js";
import type { FunctionTree } from "./syntax.js";
import { endOf, memberName, namePath, startOf } from "./syntax-tree.js";

const BUILT_IN_CLASSES = /^(?:Map|Set|WeakMap|WeakSet|Date|Array|\w+\d+Array)$/;
const BUILT_IN_CALLS =
  /^(?:Symbol|Number|String|Boolean|Date\.now|Math\.\w+|Object\.create|performance\.now|(?:crypto\.)?randomUUID)$/;

const UNSAFE = Symbol("unsafe");

/** Reads a member without running a getter, other than the ones that compilers make for a module's exports. */
function memberOf(value: unknown, name: string): unknown {
  if (!isObject(value) || types.isProxy(value)) return UNSAFE;
  const holder = chainFrom(value).find((link) => Object.hasOwn(link, name));
  const isComputed = holder && !("value" in Object.getOwnPropertyDescriptor(holder, name)!);
  return isComputed && !isModuleLike(value) ? UNSAFE : (value as PropertyBag)[name];
}

/** Judges the code of one class, whose constructor is given `ANYTHING` for each parameter. */
export class InertCode {
  constructor(
    private readonly tree: FunctionTree,
    private readonly scopes: readonly InspectorScope[],
    private readonly prototype: object,
    private readonly privateFields: readonly string[],
  ) {}

  /** Whether the statement only stores an inert value in a field. */
  isStore(statement: ES.Statement): boolean {
    if (statement.type !== "ExpressionStatement") return false;
    const { expression } = statement;
    if (expression.type !== "AssignmentExpression" || expression.operator !== "=") return false;
    const { left, right } = expression;
    if (left.type !== "MemberExpression" || left.object.type !== "ThisExpression") return false;
    const name = memberName(left);
    const isField = this.isPrivateField(left) || (name !== undefined && !(name in this.prototype));
    return isField && this.isInert(right);
  }

  /** No argument is `undefined`, so a default runs only for an item that `ANYTHING` lacks. */
  isInertParameter(pattern: ES.Pattern): boolean {
    if (pattern.type === "AssignmentPattern") return this.isInertParameter(pattern.left);
    if (pattern.type === "ArrayPattern") return pattern.elements.every((item) => !item || item.type === "Identifier");
    if (pattern.type !== "ObjectPattern") return true;
    return pattern.properties.every(
      (field) => field.type === "RestElement" || (!field.computed && this.isInertParameter(field.value)),
    );
  }

  isInert(node: ES.Node | null | undefined): boolean {
    const areInert = (...nodes: (ES.Node | null)[]): boolean => nodes.every((part) => this.isInert(part));
    if (!node) return true;
    switch (node.type) {
      case "Literal":
      case "FunctionExpression":
      case "ArrowFunctionExpression":
        return true;
      case "Identifier":
      case "MemberExpression":
        return this.isInertRead(node);
      case "ChainExpression":
        return areInert(node.expression);
      case "TemplateLiteral":
        return areInert(...node.expressions);
      case "ArrayExpression":
        return areInert(...node.elements);
      case "ObjectExpression":
        return areInert(...node.properties);
      case "Property":
        return node.kind === "init" && !node.computed && areInert(node.value);
      case "SpreadElement":
        return areInert(node.argument);
      case "UnaryExpression":
        return node.operator !== "delete" && areInert(node.argument);
      case "BinaryExpression":
      case "LogicalExpression":
        return areInert(node.left, node.right);
      case "ConditionalExpression":
        return areInert(node.test, node.consequent, node.alternate);
      case "NewExpression":
        return this.isBuiltIn(node.callee, BUILT_IN_CLASSES) && areInert(...node.arguments);
      case "CallExpression":
        // esbuild wraps a function in `__name` to keep its name.
        if (namePath(node.callee)?.join() === "__name") return node.arguments[0]?.type.includes("Function");
        return this.isBuiltIn(node.callee, BUILT_IN_CALLS) && areInert(...node.arguments);
      default:
        return false;
    }
  }

  private isPrivateField({ object, property }: ES.MemberExpression): boolean {
    const isPrivate = object.type === "ThisExpression" && property.type === "PrivateIdentifier";
    return isPrivate && this.privateFields.includes(`#${property.name}`);
  }

  private isParameter(name: string, at: ES.Node): boolean {
    return this.tree.scopes.some(
      ({ type, block, set }) =>
        type === "function" &&
        startOf(block as ES.Node) > startOf(this.tree.root) &&
        startOf(block as ES.Node) <= startOf(at) &&
        endOf(at) <= endOf(block as ES.Node) &&
        set.has(name),
    );
  }

  private isInertRead(node: ES.Identifier | ES.MemberExpression): boolean {
    if (node.type === "MemberExpression" && this.isPrivateField(node)) return true;
    const [name, ...members] = namePath(node) ?? [];
    if (name === undefined) return false;
    if (this.isParameter(name, node)) return true;
    const scope = scopeOf(name, this.scopes);
    const value = scope ? members.reduce(memberOf, scope.object[name]) : UNSAFE;
    // Spreading an iterator would use it up.
    return value !== UNSAFE && !(isObject(value) && (types.isProxy(value) || "next" in value));
  }

  private isBuiltIn(callee: ES.Node, allowed: RegExp): boolean {
    const path = namePath(callee);
    if (!path || !allowed.test(path.join(".")) || this.isParameter(path[0], callee)) return false;
    const scope = scopeOf(path[0], this.scopes);
    const value = scope?.object[path[0]];
    const { randomUUID } = process.getBuiltinModule("node:crypto");
    if (scope?.description === "Global") return true;
    const called = path.slice(1).reduce(memberOf, value);
    return called === randomUUID || (isFunction(called) && isNative(called) && called.name === path.at(-1));
  }
}
