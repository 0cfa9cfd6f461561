// The syntax of a whole script of the user's, as V8 compiled it: its top level, and what its names refer to.
import type { Debugger } from "node:inspector";
import type { Scope, Variable } from "eslint-scope";
import type * as ES from "estree";
import { acorn, eslintScope } from "./parsers.js";
import type { Script, ScriptSource } from "./scripts.js";
import type { Position } from "./source-layout.js";
import { endOf, isFunctionNode, parentsIn, type Parents, startOf, isInside } from "./syntax-tree.js";

export interface ModuleSyntax {
  readonly script: Script;
  readonly source: ScriptSource;
  readonly parents: Parents;
  /** The node that holds the top-level statements: the program, or the body of a tool's wrapper. */
  readonly top: ES.Program | ES.BlockStatement;
  /** The top-level variables, including imports. */
  readonly variables: ReadonlyMap<string, Variable>;
  readonly scopes: readonly Scope[];
  /** The variable that each identifier refers to. A global has none. */
  readonly resolved: ReadonlyMap<ES.Node, Variable>;
  /** For a CommonJS file inside a bundle: the bundle, and what it calls `exports` and `module` there. */
  readonly bundled?: { readonly bundle: ModuleSyntax; readonly exports?: string; readonly module?: string };
}

/** The function that tsx, jest or vitest puts around a whole file. */
function wrapperOf({ body }: ES.Program): ES.Function | undefined {
  const statements = body.filter((statement) => !("directive" in statement));
  const isTsx = statements.length === 2 && isAssignmentTo(statements[0], "__filename");
  const last = statements.at(-1);
  if ((statements.length !== 1 && !isTsx) || last?.type !== "ExpressionStatement") return undefined;
  let node: ES.Node = last.expression;
  if (isTsx && node.type === "CallExpression") node = node.callee;
  if (node.type === "ObjectExpression" && node.properties[0]?.type === "Property") node = node.properties[0].value;
  return isFunctionNode(node) ? node : undefined;
}

function isAssignmentTo(statement: ES.Node, name: string): boolean {
  if (statement.type !== "ExpressionStatement" || statement.expression.type !== "AssignmentExpression") return false;
  const { left } = statement.expression;
  return left.type === "Identifier" && left.name === name;
}

function topOf(program: ES.Program): ModuleSyntax["top"] {
  const body = wrapperOf(program)?.body;
  if (body?.type !== "BlockStatement") return program;
  return body.body.length === 1 && body.body[0].type === "BlockStatement" ? body.body[0] : body;
}

function parse(script: Script, source: ScriptSource): ModuleSyntax {
  const program = acorn().parse(source.text, {
    ecmaVersion: "latest",
    sourceType: script.isModule ? "module" : "script",
    ranges: true,
    allowReturnOutsideFunction: true,
    allowAwaitOutsideFunction: true,
  }) as unknown as ES.Program;
  // As in a module, a script's top-level names then have a scope of their own.
  const sourceType = script.isModule ? "module" : "commonjs";
  const { scopes } = eslintScope().analyze(program, { ecmaVersion: 2022, sourceType, ignoreEval: true });
  const parents = parentsIn(program);
  const top = topOf(program);
  const enclosing = new Set<ES.Node | undefined>();
  for (let node: ES.Node | undefined = top; node; node = parents.get(node)) enclosing.add(node);
  const variables = scopes
    .filter(({ block }) => enclosing.has(block as ES.Node))
    .flatMap((scope) => scope.variables)
    .filter(({ defs }) => defs.length > 0 && defs[0].type !== "Parameter");
  const resolved = scopes
    .flatMap(({ references }) => references)
    .flatMap(({ identifier, resolved }) => (resolved?.defs.length ? [[identifier as ES.Node, resolved] as const] : []));
  return {
    ...{ script, source, parents, top, scopes },
    variables: new Map(variables.map((variable) => [variable.name, variable])),
    resolved: new Map(resolved),
  };
}

const syntaxByScript = new WeakMap<Script, ModuleSyntax | undefined>();

/** Returns `undefined` for a script that is not the user's, or that has syntax newer than our parser. */
export function moduleSyntaxOf(script: Script): ModuleSyntax | undefined {
  if (!syntaxByScript.has(script)) {
    try {
      syntaxByScript.set(script, script.source && parse(script, script.source));
    } catch (error) {
      if ((error as Error).name !== "SyntaxError") throw error;
      syntaxByScript.set(script, undefined);
    }
  }
  return syntaxByScript.get(script);
}

export function textOf({ source }: ModuleSyntax, node: ES.Node): string {
  return source.text.slice(startOf(node), endOf(node));
}

/** The functions around a node, innermost first. A top-level statement has none. A field's initializer counts as one. */
export function functionsAround({ parents, top }: ModuleSyntax, node: ES.Node): ES.Node[] {
  const around: ES.Node[] = [];
  for (let parent = parents.get(node); parent && parent !== top; parent = parents.get(parent)) {
    if (isFunctionNode(parent) || (parent.type === "PropertyDefinition" && !parent.static)) around.push(parent);
  }
  return around;
}

/** The variable that a name would refer to at an offset. */
export function variableAt({ scopes }: ModuleSyntax, offset: number, name: string): Variable | undefined {
  const encloses = ({ block }: Scope): boolean => block.type === "Program" || isInside(block as ES.Node, offset);
  return scopes.findLast((scope) => encloses(scope) && scope.set.has(name))?.set.get(name);
}

/** The position of an offset, as V8 counts it. */
export function positionOf({ source }: ModuleSyntax, offset: number): Position {
  const { line, column } = acorn().getLineInfo(source.text, offset);
  return { line: line - 1 + source.line, column: column + (line === 1 ? source.column : 0) };
}

export function offsetOf(
  { source }: ModuleSyntax,
  { lineNumber: line, columnNumber: column = 0 }: Debugger.Location,
): number {
  if (line === source.line) return column - source.column;
  const lineBreak = [...source.text.matchAll(/\r\n|[\n\r\u2028\u2029]/g)][line - source.line - 1];
  return lineBreak.index + lineBreak[0].length + column;
}
