// Follows a value through one function, from each expression outwards to whatever consumes it. The order of statements
// is ignored: a variable's use is that of all its reads. Any syntax that is not listed here makes the use unknown.
import type { Variable } from "eslint-scope";
import type * as ES from "estree";
import type { FunctionTree } from "../../closure/syntax.js";
import { isAssigned, memberName, namePath } from "../../closure/syntax-tree.js";
import {
  allOf,
  anyItemUse,
  fieldsRead,
  fieldUse,
  itemUse,
  readsField,
  readsItems,
  UNKNOWN,
  UNREAD,
  type Use,
  useWith,
} from "../../plan/use.js";
import { ARRAY_METHODS } from "./array-methods.js";
import type { Bindings } from "./bindings.js";

/** The use of a parameter of the function that is captured under a name, given the use of its result. */
export type CapturedUse = (path: readonly string[], index: number, result: Use) => Use;

const isSpread = (node: ES.Node | null): boolean => node?.type === "SpreadElement";

function keyName({ computed, key }: ES.Property | ES.AssignmentProperty): string | undefined {
  if (key.type === "Literal") return String(key.value);
  return !computed && key.type === "Identifier" ? key.name : undefined;
}

const readsKey = (name: string | undefined, use: Use): Use =>
  name === undefined ? readsItems(use) : readsField(name, use);

/** The use of an object whose fields are copied into another, given the use of the copy. */
function copiedUse(copy: Use): Use {
  const isKnown = copy !== UNKNOWN && !copy.isChanged && fieldsRead(copy);
  return isKnown ? copy : readsItems(UNKNOWN);
}

export class Flow {
  private readonly variableUses = new Map<Variable, Use>();

  /** `result` is the use of what the function returns. */
  constructor(
    private readonly tree: FunctionTree,
    private readonly bindings: Bindings,
    private readonly result: Use,
    private readonly capturedUse: CapturedUse,
  ) {}

  parameterUse({ params }: ES.Function, index: number): Use {
    if (params.slice(0, index + 1).some(({ type }) => type === "RestElement")) return UNKNOWN;
    return index < params.length ? this.patternUse(params[index]) : UNREAD;
  }

  /** The use of a value that is bound or assigned to a pattern. */
  private patternUse(pattern: ES.Node): Use {
    switch (pattern.type) {
      case "Identifier":
        return this.variableUse(this.bindings.variableAt(pattern));
      case "AssignmentPattern":
        return this.patternUse(pattern.left);
      case "VariableDeclaration":
        return this.declaredUse(pattern, pattern.declarations[0]);
      case "ObjectPattern":
        return allOf(
          pattern.properties.map((property) =>
            property.type === "RestElement"
              ? copiedUse(this.patternUse(property.argument))
              : readsKey(keyName(property), this.patternUse(property.value)),
          ),
        );
      case "ArrayPattern": {
        const uses = pattern.elements.map((element, index) => {
          if (element?.type === "RestElement") return readsItems(anyItemUse(this.patternUse(element.argument)));
          return element ? readsField(String(index), this.patternUse(element)) : UNREAD;
        });
        return allOf([readsItems(UNREAD), ...uses]);
      }
      default:
        return UNKNOWN;
    }
  }

  /** `using` calls a method of the value. */
  private declaredUse({ kind }: ES.VariableDeclaration, { id }: ES.VariableDeclarator): Use {
    return kind.endsWith("using") ? UNKNOWN : this.patternUse(id);
  }

  private variableUse(variable: Variable | undefined): Use {
    if (!variable) return UNKNOWN;
    if (!this.variableUses.has(variable)) {
      // A variable that flows back into itself, as in `node = node.next`, finds this entry.
      this.variableUses.set(variable, UNKNOWN);
      const reads = variable.references.filter((reference) => reference.isRead());
      this.variableUses.set(variable, allOf(reads.map(({ identifier }) => this.useOf(identifier as ES.Node))));
    }
    return this.variableUses.get(variable)!;
  }

  private parentOf(node: ES.Node): ES.Node {
    return this.tree.parents.get(node)!;
  }

  /** The use of an expression's value. */
  private useOf(node: ES.Node): Use {
    const parent = this.parentOf(node);
    switch (parent.type) {
      case "MemberExpression":
        return parent.object === node ? this.objectUse(parent) : UNKNOWN;
      case "ChainExpression":
      case "LogicalExpression":
        return this.useOf(parent);
      case "ConditionalExpression":
        return parent.test === node ? UNREAD : this.useOf(parent);
      case "SequenceExpression":
        return parent.expressions.at(-1) === node ? this.useOf(parent) : UNREAD;
      case "ExpressionStatement":
      case "IfStatement":
      case "WhileStatement":
      case "DoWhileStatement":
      case "ForStatement":
      case "SwitchStatement":
      case "SwitchCase":
        return UNREAD;
      case "UnaryExpression":
        return ["!", "typeof", "void"].includes(parent.operator) ? UNREAD : UNKNOWN;
      case "BinaryExpression":
        return this.operandUse(parent, node);
      case "VariableDeclarator":
        return this.declaredUse(this.parentOf(parent) as ES.VariableDeclaration, parent);
      case "AssignmentPattern":
        return this.patternUse(parent.left);
      case "AssignmentExpression":
        return parent.operator === "=" ? allOf([this.patternUse(parent.left), this.useOf(parent)]) : UNKNOWN;
      case "ForOfStatement":
        return parent.await ? UNKNOWN : readsItems(this.patternUse(parent.left));
      case "ForInStatement":
        return readsItems(UNREAD);
      case "ArrayExpression": {
        const { elements } = parent;
        if (elements.some(isSpread)) return anyItemUse(this.useOf(parent));
        return itemUse(this.useOf(parent), elements.indexOf(node as ES.Expression), elements.length);
      }
      case "Property": {
        const name = parent.value === node ? keyName(parent) : undefined;
        return name === undefined ? UNKNOWN : fieldUse(this.literalUse(this.parentOf(parent)), name);
      }
      case "SpreadElement": {
        const around = this.parentOf(parent);
        if (around.type === "ObjectExpression") return copiedUse(this.literalUse(around));
        return readsItems(around.type === "ArrayExpression" ? anyItemUse(this.useOf(around)) : UNKNOWN);
      }
      case "CallExpression": {
        const index = parent.arguments.indexOf(node as ES.Expression);
        if (index < 0 || parent.arguments.slice(0, index).some(isSpread)) return UNKNOWN;
        return this.calleeUse(parent.callee, index, () => this.useOf(parent));
      }
      case "ArrowFunctionExpression":
      case "ReturnStatement": {
        const fn = this.functionAround(node);
        return fn === this.tree.root && !fn.generator ? this.result : UNKNOWN;
      }
      case "YieldExpression": {
        // Only a loop is known to take a generator's values as items: `.next()` is a call that cannot be followed.
        const item = this.functionAround(node) === this.tree.root ? anyItemUse(this.result) : UNKNOWN;
        return parent.delegate ? readsItems(item) : item;
      }
      default:
        return UNKNOWN;
    }
  }

  private functionAround(node: ES.Node): ES.Function {
    let around = this.parentOf(node);
    while (!around.type.includes("Function")) around = this.parentOf(around);
    return around as ES.Function;
  }

  /** An accessor or a prototype of its own can reach every field of an object. */
  private literalUse(literal: ES.Node): Use {
    if (literal.type !== "ObjectExpression") return UNKNOWN;
    const isPlain = literal.properties.every(
      (property) => property.type !== "Property" || (property.kind === "init" && keyName(property) !== "__proto__"),
    );
    return isPlain ? this.useOf(literal) : UNKNOWN;
  }

  /** Most operators convert an object, which reads all of it and may call its methods. */
  private operandUse({ operator, left, right }: ES.BinaryExpression, operand: ES.Node): Use {
    if (operator === "===" || operator === "!==") return UNREAD;
    if (operator === "in" && operand === right) {
      return readsKey(left.type === "Literal" ? String(left.value) : undefined, UNREAD);
    }
    const other = operand === left ? right : left;
    const isNull = other.type === "Literal" && other.raw === "null";
    return isNull && (operator === "==" || operator === "!=") ? UNREAD : UNKNOWN;
  }

  /** The use of the `a` in `a.b` or `a[b]`. */
  private objectUse(member: ES.MemberExpression): Use {
    const name = memberName(member);
    const whole = this.parentOf(member).type === "ChainExpression" ? this.parentOf(member) : member;
    const around = this.parentOf(whole);
    if (around.type === "TaggedTemplateExpression") return UNKNOWN;
    if (around.type === "CallExpression" && around.callee === whole) return this.receiverUse(around, name);
    if (!isAssigned(whole, this.tree.parents)) return readsKey(name, this.useOf(member));
    if (name === undefined || name === "__proto__") return UNKNOWN;
    return allOf([useWith({ isChanged: true }), readsField(name, UNKNOWN)]);
  }

  private receiverUse(call: ES.CallExpression, name: string | undefined): Use {
    const method = name === undefined ? undefined : ARRAY_METHODS.get(name);
    if (!method || call.arguments.some(isSpread)) return UNKNOWN;
    const callback = call.arguments.at(0);
    return method({
      argumentCount: call.arguments.length,
      result: () => this.useOf(call),
      callback: (index) => (callback ? this.calleeUse(callback, index, () => UNKNOWN) : UNKNOWN),
    });
  }

  /** The use of a parameter of the function that an expression stands for. */
  private calleeUse(callee: ES.Node, index: number, result: () => Use): Use {
    const inner = this.bindings.innerFunctionAt(callee);
    if (inner) return this.parameterUse(inner, index);
    // Compilers call an import as `(0, module.name)()`.
    const named = callee.type === "SequenceExpression" ? callee.expressions.at(-1)! : callee;
    const path = namePath(named);
    const isLocal = this.bindings.variableAt(named.type === "MemberExpression" ? named.object : named);
    return path && !isLocal ? this.capturedUse(path, index, result()) : UNKNOWN;
  }
}
