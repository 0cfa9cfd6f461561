// Rewrites top-level statements so that each runs by itself, may await, and may declare a name that exists already.
import { type ImportDeclaration, type ModuleDeclaration, Parser, type Pattern, type Statement } from "acorn";
import { MillraceError } from "../../support/errors.js";

type TopLevel = Statement | ModuleDeclaration;
type TextOf = (range: { readonly start: number; readonly end: number }) => string;

/** Source text, with the file and line at which it starts. */
export interface Snippet {
  readonly text: string;
  readonly origin: string;
  readonly firstLine: number;
}

export interface RewrittenStatement {
  /** The variables that must exist before `code` runs. */
  readonly names: readonly string[];
  readonly code: string;
  readonly line: number;
  /** For `shown` and `awaited`, `code` is an async function to call and await. `shown` also prints its value. */
  readonly result: "shown" | "awaited" | "ignored";
}

interface ParseError extends Error {
  readonly pos: number;
  readonly loc: { readonly line: number };
}

/** Lets one snippet declare a name twice, as separate inputs may. Inside a single statement, V8 still refuses that. */
class ShellParser extends Parser {
  declare raise: (position: number, message: string) => never;

  raiseRecoverable(position: number, message: string): void {
    if (!message.endsWith("has already been declared")) this.raise(position, message);
  }
}

function parseStatements(text: string): TopLevel[] {
  return ShellParser.parse(text, {
    ecmaVersion: "latest",
    allowAwaitOutsideFunction: true,
    allowImportExportEverywhere: true,
    locations: true,
  }).body;
}

/** Whether more lines could make the text valid. */
export function isIncomplete(text: string): boolean {
  try {
    parseStatements(text);
    return false;
  } catch (error) {
    const { pos, message } = error as ParseError;
    return pos >= text.length || /^Unterminated (?:template|comment)/.test(message);
  }
}

function boundNames(pattern: Pattern | null): string[] {
  switch (pattern?.type) {
    case "Identifier":
      return [pattern.name];
    case "ArrayPattern":
      return pattern.elements.flatMap(boundNames);
    case "ObjectPattern":
      return pattern.properties.flatMap((part) => boundNames(part.type === "Property" ? part.value : part));
    case "AssignmentPattern":
      return boundNames(pattern.left);
    case "RestElement":
      return boundNames(pattern.argument);
    default:
      return [];
  }
}

function importAsAssignments({ specifiers, source, attributes }: ImportDeclaration, textOf: TextOf): string {
  const load = `await import(${textOf(source)}, { with: { ${attributes.map(textOf).join(", ")} } })`;
  const assignments = specifiers.map((specifier) => {
    const { name } = specifier.local;
    if (specifier.type === "ImportNamespaceSpecifier") return `${name} = ${load}`;
    return `{ ${specifier.type === "ImportSpecifier" ? textOf(specifier.imported) : "default"}: ${name} } = ${load}`;
  });
  return assignments.join(", ") || load;
}

/** Turns a declaration into an assignment expression, and lists the names that it declares. */
function asAssignment(node: TopLevel, textOf: TextOf): { names: string[]; expression: string } | undefined {
  switch (node.type) {
    case "ImportDeclaration":
      return { names: node.specifiers.map(({ local }) => local.name), expression: importAsAssignments(node, textOf) };
    case "FunctionDeclaration":
    case "ClassDeclaration":
      return { names: [node.id.name], expression: `${node.id.name} = ${textOf(node)}` };
    case "VariableDeclaration":
      return {
        names: node.declarations.flatMap(({ id }) => boundNames(id)),
        expression: node.declarations.map((each) => `${textOf(each)}${each.init ? "" : " = undefined"}`).join(", "),
      };
    default:
      return undefined;
  }
}

function rewriteStatement(node: TopLevel, { text, firstLine }: Snippet): RewrittenStatement {
  const textOf: TextOf = ({ start, end }) => text.slice(start, end);
  const line = firstLine + (node.loc?.start.line ?? 1) - 1;
  if (node.type === "ExpressionStatement" && node.expression.type !== "AssignmentExpression") {
    return { names: [], code: `async () => (${textOf(node.expression)})`, line, result: "shown" };
  }
  const assignment = asAssignment(node, textOf);
  const names = assignment?.names ?? [];
  const code = assignment ? `(${assignment.expression})` : textOf(node);
  if (!/\bawait\b/.test(code)) return { names, code, line, result: "ignored" };
  return { names, code: `async () => { ${code} }`, line, result: "awaited" };
}

const SYNTAX_HINTS: readonly (readonly [pattern: RegExp, hint: string])[] = [
  [/^\s*\.\w+\(/, " To continue a chain on the next line, put the dot at the line's end."],
  [/^\s*\.[a-z]/, " The shell's commands are .load FILE, .help and .exit."],
];

function syntaxError({ message, loc }: ParseError, { text, origin, firstLine }: Snippet): MillraceError {
  const place = `${origin}:${firstLine + loc.line - 1}`;
  const hint = SYNTAX_HINTS.find(([pattern]) => pattern.test(text))?.[1] ?? "";
  return new MillraceError(`${message.replace(/ \(\d+:\d+\)$/, "")} at ${place}.${hint}`);
}

/** Imports and function declarations come first in the result, because JavaScript hoists them. */
export function rewriteStatements(snippet: Snippet): RewrittenStatement[] {
  let statements: TopLevel[];
  try {
    statements = parseStatements(snippet.text);
  } catch (error) {
    throw syntaxError(error as ParseError, snippet);
  }
  const unexported = statements.map((node) => (node.type === "ExportNamedDeclaration" && node.declaration) || node);
  const rank = ({ type }: TopLevel): number => (type === "ImportDeclaration" || type === "FunctionDeclaration" ? 0 : 1);
  return unexported.sort((a, b) => rank(a) - rank(b)).map((node) => rewriteStatement(node, snippet));
}
