// Finds the names that the user wrote, where a compiler has put its own. This runs only to word an error.
import type * as ES from "estree";
import type { WrittenName } from "./errors.js";
import { scopeOf } from "./inspector.js";
import { privateNameOf } from "./lowered-privates.js";
import { isModuleLike } from "./namespaces.js";
import { isFunction, isObject, ownValue } from "./reflect.js";
import type { Inspection } from "./site.js";
import { originalTextAt } from "./source-layout.js";
import { type FunctionSyntax, READERS_VARIABLE, THIS_VARIABLE } from "./syntax.js";
import { memberName, startOf } from "./syntax-tree.js";
import { isVitestNamespace } from "./vitest.js";

/** What esbuild, vitest, swc, Babel and TypeScript call a module that they import from. */
const IMPORTED_MODULE = /^(?:import_(\w+?)\d*|__vi(?:te_ssr)?_import_\d+__|_(\w+?)\d*|(\w+?)_\d+|exports)$/;
const NAME_AND_MEMBER = /^([\p{ID_Start}_$][\p{ID_Continue}$]*)(?:\??\.([\p{ID_Continue}$]+))?/u;
const KEYWORDS = new Set("this new await return typeof void const let var function async yield throw class".split(" "));

/** The variable's first use, or its first as `variable.member`. */
function useOf({ tree: { parents, scopes } }: FunctionSyntax, variable: string, member?: string): ES.Node | undefined {
  const uses = scopes[0].through.map(({ identifier }) => identifier as ES.Node & ES.Identifier);
  return uses.find((use) => {
    const parent = parents.get(use)!;
    return use.name === variable && (!member || (parent.type === "MemberExpression" && memberName(parent) === member));
  });
}

/** The name, and any member after it, that the source map shows at a node. */
function originalAt(node: ES.Node | undefined, inspection: Inspection, syntax: FunctionSyntax): (string | undefined)[] {
  const { script, position } = inspection.site;
  const text = node && originalTextAt(syntax, script, position, startOf(node));
  const [, name, member] = NAME_AND_MEMBER.exec(text ?? "") ?? [];
  return KEYWORDS.has(name) ? [] : [name, member];
}

/** `member` is the property of the variable's value that the error is about, if any. */
export function writtenNameOf(
  inspection: Inspection,
  syntax: FunctionSyntax,
  variable: string,
  member?: string,
): WrittenName {
  if (variable === THIS_VARIABLE || /^_this\d*$/.test(variable)) return { name: "this" };
  if (variable === READERS_VARIABLE) return { name: "" };
  const { scopes, site } = inspection;
  if (site.script.owner !== "user") return { name: variable };
  const value = scopeOf(variable, scopes)?.object[variable];
  const ownName = isFunction(value) ? ownValue(value, "name") : undefined;
  const isClass = isFunction(value) && Object.getOwnPropertyDescriptor(value, "prototype")?.writable === false;
  // Compilers refer to a class from inside as `_Job` or `_a`.
  if (isClass && typeof ownName === "string" && /^_(?:[a-z]|[A-Z]\w*)$/.test(variable))
    return { name: ownName.replace(/^_/, "") };
  if (!isClass && syntax.loweredVariables.includes(variable) && /^_|_(?:fn|get|set)$|^[gs]et_/.test(variable)) {
    // A static member's value is in a descriptor.
    return { name: privateNameOf(variable), includesMember: member === "value" };
  }

  const imported = IMPORTED_MODULE.exec(variable);
  if (imported && isObject(value) && !isClass) {
    const use = useOf(syntax, variable, member);
    const [name, after] = originalAt(use, inspection, syntax);
    if (name) return { name, includesMember: name !== variable && member !== undefined && after !== member };
    if (!isVitestNamespace(value) && !isModuleLike(value)) return { name: variable };
    const moduleName = imported.slice(1).find(Boolean) ?? "(imported module)";
    return member && member !== "default"
      ? { name: member, includesMember: true }
      : { name: moduleName, includesMember: Boolean(member) };
  }
  // A variable that hides another may have been numbered, as `total2` or `_total`.
  const [name] = originalAt(useOf(syntax, variable), inspection, syntax);
  return { name: name && variable.replace(/^_|_?\d+$/g, "") === name ? name : variable };
}
