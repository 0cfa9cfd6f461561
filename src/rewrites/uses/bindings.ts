// Which variable each name in a function stands for.
import type { Variable } from "eslint-scope";
import type * as ES from "estree";
import type { FunctionTree } from "../../closure/syntax.js";

const isFunctionNode = (node: ES.Node | null | undefined): node is ES.Function =>
  node?.type === "ArrowFunctionExpression" || node?.type === "FunctionExpression";

/** Whether values can reach variables other than by their names, or names can resolve other than as they seem to. */
function hidesFlow(node: ES.Node, { parents }: FunctionTree): boolean {
  if (node.type === "Identifier") return node.name === "arguments" || node.name === "eval";
  if (node.type !== "FunctionDeclaration") return node.type === "WithStatement";
  // In sloppy mode, a function that is declared in a block is hoisted out of it.
  const block = parents.get(node)!;
  return block.type !== "BlockStatement" || !parents.get(block)!.type.includes("Function");
}

export class Bindings {
  /** False if the function cannot be followed at all. */
  readonly areCertain: boolean;
  private readonly variables = new Map<ES.Node, Variable>();

  constructor(private readonly tree: FunctionTree) {
    this.areCertain = ![...tree.parents.keys()].some((node) => hidesFlow(node, tree));
    for (const variable of tree.scopes.flatMap(({ variables }) => variables)) {
      for (const name of variable.identifiers) this.variables.set(name, variable);
      for (const { identifier } of variable.references) this.variables.set(identifier as ES.Node, variable);
    }
  }

  /** `undefined` for a captured variable or a global. */
  variableAt(name: ES.Node): Variable | undefined {
    return this.variables.get(name);
  }

  /** The inner function that an expression always stands for, if there is one. */
  innerFunctionAt(node: ES.Node): ES.Function | undefined {
    if (isFunctionNode(node)) return node;
    // With `keepNames`, as under tsx, esbuild wraps a function in a helper that names it and returns it.
    if (node.type === "CallExpression" && node.callee.type === "Identifier" && node.callee.name === "__name") {
      return !this.variableAt(node.callee) && isFunctionNode(node.arguments[0]) ? node.arguments[0] : undefined;
    }
    const variable = this.variableAt(node);
    if (variable?.defs.length !== 1 || variable.references.some((use) => use.isWrite() && !use.init)) return undefined;
    const [{ type, node: declaration }] = variable.defs as { type: string; node: ES.Node }[];
    if (type === "FunctionName") return declaration === this.tree.root ? undefined : (declaration as ES.Function);
    if (declaration.type !== "VariableDeclarator" || declaration.id.type !== "Identifier") return undefined;
    const { init } = declaration;
    return init && init.type !== "Identifier" ? this.innerFunctionAt(init) : undefined;
  }
}

const bindingsByTree = new WeakMap<FunctionTree, Bindings>();

export function bindingsOf(tree: FunctionTree): Bindings {
  if (!bindingsByTree.has(tree)) bindingsByTree.set(tree, new Bindings(tree));
  return bindingsByTree.get(tree)!;
}
