// Wraps a declaration in a function that runs it, and returns what it declares.
import type { FunctionCode } from "../format.js";
import { functionsAround, positionOf, textOf } from "../module-syntax.js";
import { layOut } from "../source-layout.js";
import { type FunctionSyntax, syntaxOf } from "../syntax.js";
import { nodesIn, startOf } from "../syntax-tree.js";
import { Refusal, USE_PER_WORKER } from "./refusal.js";
import type { Declaration } from "./targets.js";

/** Holds the value of a declaration that has no name. */
export const RESULT = "__millraceValue";

export interface DeclarationCode {
  readonly syntax: FunctionSyntax;
  readonly code: FunctionCode;
}

function namesDeclaredBy({ node, variable }: Declaration): string[] {
  if (node.type !== "VariableDeclarator") return [variable?.name ?? RESULT];
  return variable!.scope.variables.filter(({ defs }) => defs[0]?.node === node).map(({ name }) => name);
}

export function codeOf(declaration: Declaration): DeclarationCode {
  const { module, node, variable } = declaration;
  const depth = functionsAround(module, node).length;
  const awaits = nodesIn(node).some(
    (one) => one.type === "AwaitExpression" && functionsAround(module, one).length === depth,
  );
  const keyword = node.type === "VariableDeclarator" ? "const " : "";
  const before = `${awaits ? "async" : ""}()=>{${variable ? keyword : `const ${RESULT}=`}`;
  const syntax = syntaxOf(`${before}${textOf(module, node)};return{${namesDeclaredBy(declaration).join()}}}`);
  if (!syntax || syntax.obstacle || syntax.outerThis || syntax.outerPrivateNames.length > 0)
    throw new Refusal(`its declaration uses \`this\` or \`arguments\`. ${USE_PER_WORKER}`);
  const { line, column } = positionOf(module, startOf(node));
  const layout = layOut(syntax, module.script, { line, column: column - before.length });
  return {
    syntax,
    code: { ...layout, form: "expression", isStrict: module.script.isStrict && !syntax.needsSloppyMode },
  };
}
