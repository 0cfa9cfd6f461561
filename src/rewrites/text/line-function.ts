// Questions about the syntax tree of a function that may take a line of text.
import { types } from "node:util";
import type * as ES from "estree";
import { CapturedNames } from "../../closure/captured-function.js";
import { type FunctionTree, treeOf } from "../../closure/syntax.js";
import { endOf, memberName, startOf } from "../../closure/syntax-tree.js";
import { readsOf, readsOfValue } from "../origins.js";
import { type Bindings, bindingsOf } from "../uses/bindings.js";

export const CASE_METHODS = new Map<string, "lower" | "upper">([
  ["toLowerCase", "lower"],
  ["toUpperCase", "upper"],
]);

export const TRIM_METHODS = new Map<string, "both" | "start" | "end">([
  ["trim", "both"],
  ["trimStart", "start"],
  ["trimLeft", "start"],
  ["trimEnd", "end"],
  ["trimRight", "end"],
]);

/** The analyses recurse, and follow a const at each use, so they take only functions of up to this many nodes. */
const MAX_NODES = 400;
const MAX_CONSTS_FOLLOWED = 1000;

export const isAscii = (text: string): boolean => Buffer.byteLength(text) === text.length;

export interface MethodCall {
  readonly node: ES.Node;
  readonly object: ES.Node;
  readonly name: string;
  readonly args: readonly ES.Node[];
}

export function methodCallOf(node: ES.Node | undefined): MethodCall | undefined {
  if (node?.type !== "CallExpression" || node.callee.type !== "MemberExpression") return undefined;
  const name = memberName(node.callee);
  return name === undefined ? undefined : { node, object: node.callee.object, name, args: node.arguments };
}

/** A subclass or an own property could change what `split` or `test` does. */
const isPlainRegExp = (value: unknown): boolean =>
  types.isRegExp(value) &&
  Reflect.ownKeys(value).length === 1 &&
  Object.getPrototypeOf(Object.getPrototypeOf(Object.getPrototypeOf(value) ?? {}) ?? {}) === null;

export class LineFunction {
  private constsFollowed = 0;

  private constructor(
    readonly root: ES.Function,
    private readonly tree: FunctionTree,
    private readonly bindings: Bindings,
    private readonly lineReads: readonly ES.Node[],
    private readonly captured: CapturedNames,
  ) {}

  /** For a function with one parameter, which it never assigns. If `isWrapped`, the line is that parameter's `value`. */
  static of(fn: unknown, isWrapped = false): LineFunction | undefined {
    const tree = treeOf(fn);
    if (!tree || tree.root.type === "ClassExpression" || tree.root.async || tree.parents.size > MAX_NODES)
      return undefined;
    const { params } = tree.root;
    const bindings = bindingsOf(tree);
    if (params.length !== 1 || !bindings.areCertain) return undefined;
    const reads = isWrapped ? readsOfValue(params[0], tree, bindings) : readsOf(params[0], bindings);
    return reads && new LineFunction(tree.root, tree, bindings, reads, new CapturedNames(fn as () => unknown));
  }

  /** The expression that the function ends by returning. */
  get result(): ES.Node | undefined {
    const { body } = this.root;
    if (body.type !== "BlockStatement") return body;
    const last = body.body.at(-1);
    return (last?.type === "ReturnStatement" && last.argument) || undefined;
  }

  parentOf(node: ES.Node): ES.Node {
    return this.tree.parents.get(node)!;
  }

  isLine(node: ES.Node): boolean {
    return this.lineReads.includes(node);
  }

  /** Whether a name has the meaning that the platform gives it. */
  isGlobal(name: ES.Identifier): boolean {
    return !this.bindings.variableAt(name) && this.captured.isGlobal(name.name);
  }

  /** The method call whose object is this expression. */
  callOn(node: ES.Node): MethodCall | undefined {
    const call = methodCallOf(this.tree.parents.get(this.parentOf(node)));
    return call?.object === node ? call : undefined;
  }

  onlyUseOfLine(): ES.Node | undefined {
    return this.lineReads.length === 1 ? this.lineReads[0] : undefined;
  }

  /** Follows a value forward through consts that are each read once. */
  onlyUseOf(node: ES.Node): ES.Node {
    const parent = this.parentOf(node);
    const variable = parent.type === "VariableDeclarator" ? this.bindings.variableAt(parent.id) : undefined;
    const reads = variable?.references.filter((use) => !use.init).map(({ identifier }) => identifier as ES.Node);
    return reads?.length === 1 && this.initializerOf(reads[0]) === node ? this.onlyUseOf(reads[0]) : node;
  }

  /** Follows a value back through consts. */
  definitionOf(node: ES.Node): ES.Node {
    const initializer = this.initializerOf(node);
    return initializer ? this.definitionOf(initializer) : node;
  }

  /** The string, number, boolean, null or regular expression that an expression always stands for. */
  constantOf(expression: ES.Node): unknown {
    const node = this.definitionOf(expression);
    let value: unknown;
    if (node.type === "Literal") value = node.value ?? ("regex" in node ? undefined : null);
    else if (node.type === "TemplateLiteral")
      value = node.expressions.length === 0 ? node.quasis[0].value.cooked : undefined;
    else if (node.type === "Identifier")
      value = this.bindings.variableAt(node) ? undefined : this.captured.lookUp(node.name);
    else if (node.type === "UnaryExpression" && node.operator === "-" && node.argument.type === "Literal") {
      value = typeof node.argument.value === "number" ? -node.argument.value : undefined;
    }
    return value === null || /^(string|number|boolean)$/.test(typeof value) || isPlainRegExp(value) ? value : undefined;
  }

  /** Whether the body computes its result and nothing else: it has only constants, and consts that lead to the result. */
  isOneExpression(): boolean {
    const { body, generator } = this.root;
    const { result } = this;
    if (generator || !result) return false;
    const feedsResult = (node: ES.Node): boolean => {
      const use = this.onlyUseOf(node);
      if (use === node) return false;
      let top = use;
      while (top !== result && !/Statement|Declarator/.test(this.parentOf(top).type)) top = this.parentOf(top);
      return top === result || feedsResult(top);
    };
    return (body.type === "BlockStatement" ? body.body.slice(0, -1) : []).every(
      (statement) =>
        statement.type === "VariableDeclaration" &&
        statement.declarations.every(
          ({ id, init }) =>
            id.type === "Identifier" && init && (this.constantOf(init) !== undefined || feedsResult(init)),
        ),
    );
  }

  /** For a name that is read after its `const` or `let`, and is never assigned again. */
  private initializerOf(name: ES.Node): ES.Node | undefined {
    const variable = this.bindings.variableAt(name);
    if (variable?.defs.length !== 1 || variable.references.some((use) => use.isWrite() && !use.init)) return undefined;
    const declarator = variable.defs[0].node as ES.Node;
    if (declarator.type !== "VariableDeclarator" || declarator.id.type !== "Identifier") return undefined;
    const isLexical = (this.parentOf(declarator) as ES.VariableDeclaration).kind !== "var";
    const isKnown = isLexical && endOf(declarator) <= startOf(name) && this.constsFollowed++ < MAX_CONSTS_FOLLOWED;
    return (isKnown && declarator.init) || undefined;
  }
}
