// Static analysis of a function's source: its free variables, and anything that prevents serializing it.
import type { Token } from "acorn";
import type { Reference, Scope } from "eslint-scope";
import type * as ES from "estree";
import { BoundedCache } from "../support/bounded-cache.js";
import { CLASS_VARIABLE, type ClassSyntax, constructorOf, describeClass } from "./class-syntax.js";
import type { SerializationObstacle } from "./errors.js";
import { fieldReadFrom, isLookup } from "./lookups.js";
import { loweredVariablesIn } from "./lowered-privates.js";
import { acorn, eslintScope } from "./parsers.js";
import { isFunction, isNative, sourceOf } from "./reflect.js";
import { type Edit, endOf, isAssigned, isCalled, memberName, parentsIn, type Parents, startOf } from "./syntax-tree.js";

/** Replaces the keyword in `import()` and `import.meta`. It has the same length, so columns do not shift. */
export const IMPORT_VARIABLE = "$mport";

/** Replaces the `this` that an arrow function takes from the code around it. */
export const THIS_VARIABLE = "$his";
/** Holds the readers of a class's `#members`, for a function that uses them away from the class. */
export const READERS_VARIABLE = "__millraceReaders";

export interface FreeVariable {
  readonly name: string;
  readonly isAssigned: boolean;
  /** The members that are read by name, as in `variable.member`, and never assigned. */
  readonly members: readonly string[];
  /** Those that are called with the variable as their `this`. */
  readonly methods: readonly string[];
  /** Reading those members is all that the function does with the variable. */
  readonly isOnlyReadByMember: boolean;
  /** If the variable holds a table, the function can neither change it nor keep it. */
  readonly isOnlyLookedUp: boolean;
  /** The fields that are used for more than lookups. It is `undefined` unless the function only reads named fields. */
  readonly exposedFields: readonly string[] | undefined;
}

/** @internal */
export interface FunctionTree {
  readonly root: ES.Function | ES.ClassExpression;
  readonly parents: Parents;
  readonly scopes: readonly Scope[];
}

export interface FunctionSyntax {
  /** @internal */
  readonly tree: FunctionTree;
  /** The source inside a wrapper that makes it a program. Offsets count from the start of this text. */
  readonly text: string;
  readonly form: "expression" | "method";
  readonly tokens: readonly Token[];
  readonly insertedSemicolons: ReadonlySet<number>;
  readonly edits: readonly Edit[];
  /** The offset that V8 reports as the function's location. */
  readonly anchor: number;
  readonly variables: readonly FreeVariable[];
  readonly hasOwnName: boolean;
  readonly usesThis: boolean;
  /** How an arrow function uses the `this` of the code around it, if it does. */
  readonly outerThis?: FreeVariable;
  /** The `#names` that it uses, of a class around it. */
  readonly outerPrivateNames: readonly string[];
  /** It uses one of them on something other than its `this`. */
  readonly usesPrivatesOfOthers: boolean;
  /** The variables that a compiler may have made of `#names`. */
  readonly loweredVariables: readonly string[];
  readonly usesImport: boolean;
  readonly needsSloppyMode: boolean;
  /** Set if the function depends on enclosing context other than variables, such as an arrow's `arguments`. */
  readonly obstacle?: SerializationObstacle;
  readonly class?: ClassSyntax;
}

type Parsed = Pick<FunctionSyntax, "text" | "form" | "tokens" | "insertedSemicolons" | "needsSloppyMode"> & {
  readonly program: ES.Program;
  readonly root: ES.Function | ES.ClassExpression;
  readonly edits: Edit[];
};

const WRAPPERS = [
  { form: "expression", before: "(function(){(", after: "\n)})" },
  { form: "method", before: "(function(){({", after: "\n})})" },
] as const;

function parseAs(source: string, { form, before, after }: (typeof WRAPPERS)[number], isStrict: boolean): Parsed {
  const prefix = (isStrict ? '"use strict";' : "") + before;
  const text = prefix + source + after;
  const tokens: Token[] = [];
  const insertedSemicolons = new Set<number>();
  const program = acorn().parse(text, {
    ecmaVersion: "latest",
    ranges: true,
    locations: true,
    allowImportExportEverywhere: true,
    allowSuperOutsideMethod: true,
    checkPrivateFields: false,
    onToken: (token) =>
      void (token.start >= prefix.length && token.end <= text.length - after.length && tokens.push(token)),
    onInsertedSemicolon: (offset) => insertedSemicolons.add(offset),
  }) as unknown as ES.Program;
  const wrapper = (program.body.at(-1) as ES.ExpressionStatement).expression as ES.FunctionExpression;
  const { expression } = wrapper.body.body[0] as ES.ExpressionStatement;
  const method = form === "method" ? ((expression as ES.ObjectExpression).properties[0] as ES.Property) : undefined;
  const root = (method?.value ?? expression) as Parsed["root"];
  const edits = method?.computed ? [{ start: startOf(method.key), end: endOf(method.key), text: "0" }] : [];
  return { text, form, tokens, insertedSemicolons, needsSloppyMode: !isStrict, program, root, edits };
}

function parseFunction(source: string): Parsed | undefined {
  for (const isStrict of [true, false]) {
    for (const wrapper of WRAPPERS) {
      try {
        return parseAs(source, wrapper, isStrict);
      } catch {
        // Try the next wrapper or mode.
      }
    }
  }
  return undefined;
}

function exposedFieldsOf(uses: readonly ES.Node[], parents: Parents): string[] | undefined {
  const exposed: string[] = [];
  for (const use of uses) {
    const field = fieldReadFrom(use, parents);
    const name = field && memberName(field);
    if (name === undefined) return undefined;
    if (!isLookup(field!, parents)) exposed.push(name);
  }
  return exposed;
}

/** With `usesEval`, the function may have uses that its syntax does not show. */
function describeVariable(name: string, identifiers: ES.Node[], parents: Parents, usesEval: boolean): FreeVariable {
  const uses = identifiers.map((identifier) => {
    const parent = parents.get(identifier)!;
    if (parent.type !== "MemberExpression" || parent.object !== identifier) return { isAssigned: false };
    return { member: memberName(parent), isAssigned: isAssigned(parent, parents), isCalled: isCalled(parent, parents) };
  });
  const assigned = new Set(uses.filter((use) => use.isAssigned).map((use) => use.member));
  return {
    name,
    isAssigned: false,
    members: [...new Set(uses.flatMap(({ member }) => (member === undefined || assigned.has(member) ? [] : [member])))],
    methods: uses.flatMap(({ member, isCalled }) => (member !== undefined && isCalled ? [member] : [])),
    isOnlyReadByMember: uses.every((use) => use.member !== undefined && !use.isAssigned),
    isOnlyLookedUp: !usesEval && identifiers.every((identifier) => isLookup(identifier, parents)),
    exposedFields: usesEval ? undefined : exposedFieldsOf(identifiers, parents),
  };
}

/** The function or class member that gives `this`, `arguments` and `super` their meaning at a node. */
export function receiverScopeOf(node: ES.Node, parents: Parents): ES.Node | undefined {
  for (let child = node, parent = parents.get(node); parent; child = parent, parent = parents.get(parent)) {
    if (["FunctionExpression", "FunctionDeclaration", "StaticBlock"].includes(parent.type)) return parent;
    if (parent.type === "PropertyDefinition" && parent.value === child) return parent;
  }
  return undefined;
}

function isDeclaredAround(name: ES.PrivateIdentifier, parents: Parents): boolean {
  const declares = (member: ES.ClassBody["body"][number]): boolean =>
    "key" in member && member.key.type === "PrivateIdentifier" && member.key.name === name.name;
  for (let node = parents.get(name); node; node = parents.get(node)) {
    if (node.type === "ClassBody" && node.body.some(declares)) return true;
  }
  return false;
}

function keywordOf(node: ES.Node, parents: Parents): string | undefined {
  if (node.type === "ThisExpression") return "this";
  if (node.type === "Super") return "super";
  if (node.type === "MetaProperty") return node.meta.name === "new" ? "new.target" : undefined;
  if (node.type !== "Identifier" || node.name !== "arguments") return undefined;
  const parent = parents.get(node)!;
  const isName = ("key" in parent && parent.key === node) || ("property" in parent && parent.property === node);
  return isName ? undefined : "arguments";
}

export function awayFromClass(name: string): SerializationObstacle {
  const cure = "Move that code to a method of the class, or copy the field to a const outside the function.";
  return { reason: `uses \`${name}\` away from the class that declares it`, cure };
}

export function usesOuter(keyword: string): SerializationObstacle {
  const cure = "Copy what it needs to a const outside the function (`const limit = this.limit`), and use the const.";
  return { reason: `is an arrow function that uses the \`${keyword}\` of the code around it`, cure };
}

/** The edit that reaches `this.#name` or `variable.#name` through a reader. There is none for any other use. */
function readerEdit(name: ES.PrivateIdentifier, root: ES.Node, parents: Parents): Edit | undefined {
  const member = parents.get(name)!;
  if (member.type !== "MemberExpression" || member.optional || root.type === "ClassExpression") return undefined;
  const { object } = member;
  if (object.type !== "Identifier" && object.type !== "ThisExpression") return undefined;
  const owner = "name" in object ? object.name : isOuterThis(object, root, parents) ? THIS_VARIABLE : "this";
  const read = isAssigned(member, parents)
    ? `${READERS_VARIABLE}["#${name.name}="](${owner}).value`
    : `${READERS_VARIABLE}["#${name.name}"](${owner})`;
  return {
    start: startOf(member),
    end: endOf(member),
    text: `(${read}${isCalled(member, parents) ? `?.bind(${owner})` : ""})`,
  };
}

function isOuterThis(node: ES.Node, root: ES.Node, parents: Parents): boolean {
  return node.type === "ThisExpression" && startOf(receiverScopeOf(node, parents)!) < startOf(root);
}

function obstacleAt(node: ES.Node, root: ES.Node, parents: Parents): SerializationObstacle | undefined {
  if (node.type === "PrivateIdentifier" && !isDeclaredAround(node, parents)) {
    return readerEdit(node, root, parents) ? undefined : awayFromClass(`#${node.name}`);
  }
  const keyword = keywordOf(node, parents);
  if (!keyword || (keyword === "this" && root.type === "ArrowFunctionExpression")) return undefined;
  const scope = receiverScopeOf(node, parents)!;
  if (startOf(scope) < startOf(root)) return usesOuter(keyword);
  if (keyword !== "super" || scope !== root) return undefined;
  return { reason: "is a method that uses `super`, away from its class", cure: "Call it on an instance of a class." };
}

function anchorOf({ root, tokens }: Parsed): number {
  if (root.type === "ArrowFunctionExpression") return startOf(root);
  if (root.type !== "ClassExpression") {
    return tokens.find(({ start, type }) => start >= startOf(root) && type.label === "(")!.start;
  }
  return startOf(constructorOf(root) ?? root);
}

function describe(parsed: Parsed): FunctionSyntax {
  const { program, root, edits, ...rest } = parsed;
  const classSyntax =
    root.type === "ClassExpression" ? describeClass(root, parsed.text, parsed.tokens, edits) : undefined;
  const isKept = (node: ES.Node): boolean =>
    startOf(node) >= startOf(root) && !edits.some(({ start, end }) => start <= startOf(node) && endOf(node) <= end);
  const parents = parentsIn(program);
  const nodes = [...parents.keys()].filter(isKept);

  const references = new Map<string, Reference[]>();
  const { globalScope, scopes } = eslintScope().analyze(program, {
    ecmaVersion: 2022,
    ignoreEval: true,
    optimistic: true,
  });
  for (const reference of globalScope!.through.filter(({ identifier }) => isKept(identifier as ES.Node))) {
    const { name } = reference.identifier;
    if (name !== CLASS_VARIABLE) references.set(name, [...(references.get(name) ?? []), reference]);
  }
  const imports = nodes.filter(
    (node) => node.type === "ImportExpression" || (node.type === "MetaProperty" && node.meta.name === "import"),
  );
  const importEdits = imports
    .map(startOf)
    .map((start) => ({ start, end: start + "import".length, text: IMPORT_VARIABLE }));
  const outerThis = nodes.filter((node) => isOuterThis(node, root, parents));
  const thisEdits = outerThis.map((node) => ({ start: startOf(node), end: endOf(node), text: THIS_VARIABLE }));
  const outerNames = nodes.filter(
    (node): node is ES.PrivateIdentifier => node.type === "PrivateIdentifier" && !isDeclaredAround(node, parents),
  );
  const usesEval = references.has("eval");
  return {
    ...rest,
    tree: { root, parents, scopes },
    edits: [
      ...edits,
      ...importEdits,
      ...thisEdits,
      // Of two edits that start at one token, the later counts.
      ...outerNames.flatMap((name) => readerEdit(name, root, parents) ?? []),
    ],
    anchor: anchorOf(parsed),
    variables: [...references].map(([name, uses]) => ({
      ...describeVariable(
        name,
        uses.map(({ identifier }) => identifier as ES.Node),
        parents,
        usesEval,
      ),
      isAssigned: uses.some((use) => use.isWrite()),
    })),
    outerThis: outerThis.length > 0 ? describeVariable(THIS_VARIABLE, outerThis, parents, usesEval) : undefined,
    outerPrivateNames: [...new Set(outerNames.map(({ name }) => `#${name}`))],
    usesPrivatesOfOthers: outerNames.some((name) => {
      const { object } = parents.get(name) as Partial<ES.MemberExpression>;
      return object?.type !== "ThisExpression" || startOf(receiverScopeOf(object, parents)!) > startOf(root);
    }),
    loweredVariables: loweredVariablesIn(nodes),
    hasOwnName: "id" in root && Boolean(root.id),
    usesThis: nodes.some((node) => node.type === "ThisExpression" && receiverScopeOf(node, parents) === root),
    usesImport: imports.length > 0,
    obstacle: nodes.map((node) => obstacleAt(node, root, parents)).find(Boolean),
    class: classSyntax,
  };
}

const syntaxBySource = new BoundedCache<string, FunctionSyntax | undefined>(1000);

/** Returns `undefined` for source that cannot be parsed on its own. */
export function syntaxOf(source: string): FunctionSyntax | undefined {
  return syntaxBySource.obtain(source, () => {
    // A private method is compiled as an ordinary one, under a name of the same length.
    const parsed = parseFunction(source.replace(/^((?:async|[gs]et)?\s*\*?\s*)#/, "$1$$"));
    return parsed && describe(parsed);
  });
}

/** @internal The syntax tree of a function that has source. Functions with the same source usually share one. */
export function treeOf(fn: unknown): FunctionTree | undefined {
  return isFunction(fn) && !isNative(fn) ? syntaxOf(sourceOf(fn))?.tree : undefined;
}
