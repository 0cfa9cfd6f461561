// Recognizes imports and exports, as they are written and as compilers rewrite them.
import type { Variable } from "eslint-scope";
import type * as ES from "estree";
import { functionsAround, type ModuleSyntax } from "./module-syntax.js";
import { memberName, namePath } from "./syntax-tree.js";

export interface Import {
  readonly specifier: string;
  /** `interop` is a `require` whose result a compiler has given a `default`. */
  readonly style: "import" | "require" | "interop";
  /** The members that lead from the module to the variable's value. */
  readonly path: readonly string[];
}

const INTEROP_HELPER = /^_+(toESM|importDefault|importStar|interop_?require|export_star)/i;

const nameOf = (node: ES.Node): string => (node.type === "Identifier" ? node.name : String((node as ES.Literal).value));

/** The module in a call such as `__importDefault(module)`, by which a compiler gives it a `default`. */
export function moduleInInterop(node: ES.Node): ES.Node | undefined {
  const isInterop = node.type === "CallExpression" && INTEROP_HELPER.test(namePath(node.callee)?.at(-1) ?? "");
  return isInterop ? node.arguments[0] : undefined;
}

/** What an expression such as `require("a").b` imports. */
export function importIn(node: ES.Node | null | undefined): Import | undefined {
  if (node?.type === "MemberExpression") {
    const [whole, name] = [importIn(node.object), memberName(node)];
    return whole && name !== undefined ? { ...whole, path: [...whole.path, name] } : undefined;
  }
  if (node?.type === "AwaitExpression") {
    const { argument } = node;
    if (argument.type !== "ImportExpression") return importIn(argument);
    return argument.source.type === "Literal"
      ? { specifier: nameOf(argument.source), style: "import", path: [] }
      : undefined;
  }
  if (node?.type !== "CallExpression" || node.arguments.length === 0) return undefined;
  const [callee, [first]] = [namePath(node.callee)?.at(-1) ?? "", node.arguments];
  if (moduleInInterop(node)) {
    const inner = importIn(first);
    return inner && { ...inner, style: "interop" };
  }
  if (first.type !== "Literal" || !/^(require|__vite_ssr_(dynamic_)?import__)$/.test(callee)) return undefined;
  return { specifier: nameOf(first), style: callee === "require" ? "require" : "import", path: [] };
}

/** What a variable imports, if that is all its declaration does. */
export function importOf(module: ModuleSyntax, variable: Variable): Import | undefined {
  const [definition] = variable.defs;
  const node = definition?.node as ES.Node | undefined;
  if (definition?.type === "ImportBinding") {
    const specifier = nameOf((definition.parent as ES.ImportDeclaration).source);
    if (node!.type === "ImportNamespaceSpecifier") return { specifier, style: "import", path: [] };
    return {
      specifier,
      style: "import",
      path: [node!.type === "ImportSpecifier" ? nameOf(node!.imported) : "default"],
    };
  }
  const whole = node?.type === "VariableDeclarator" ? importIn(node.init) : undefined;
  const keys = whole && keysTo(module, variable);
  return keys && { ...whole, path: [...whole.path, ...keys] };
}

/** The members of its initializer that a declarator gives to a variable: `a` and `b` for `const { a: { b } } = …`. */
export function keysTo({ parents }: ModuleSyntax, { defs: [{ name, node }] }: Variable): string[] | undefined {
  const keys: string[] = [];
  for (let target = name as ES.Node; parents.get(target) !== node;) {
    const property = parents.get(target)!;
    if (property.type !== "Property" || property.computed) return undefined;
    keys.unshift(nameOf(property.key));
    target = parents.get(property)!;
  }
  return keys;
}

/** The name under which `module.exports = value` is listed among a module's exports. */
export const WHOLE_EXPORTS = "module.exports";

export interface Exports {
  /** An export's expression, declaration, or identifier; or, if it is exported again, its import. */
  readonly named: ReadonlyMap<string, ES.Node | Import>;
  /** The name under which a variable, or else an expression, is exported. */
  readonly names: ReadonlyMap<string | ES.Node | Import, string>;
  /** The specifiers of `export * from`. */
  readonly starred: readonly string[];
}

/** The `x` of a compiler's getter for an export, such as `() => x`. */
function returnedBy(getter: ES.Node | undefined): ES.Node | undefined {
  let node: ES.Node | null | undefined = getter && "params" in getter ? getter.body : undefined;
  while (node?.type === "BlockStatement" || node?.type === "TryStatement") {
    node = node.type === "TryStatement" ? node.block : node.body[0];
  }
  return (node?.type === "ReturnStatement" ? node.argument : node) ?? undefined;
}

function propertiesOf(node: ES.Node | undefined): [string, ES.Node][] {
  if (node?.type !== "ObjectExpression") return [];
  return node.properties.flatMap((one) =>
    one.type === "Property" && !one.computed ? [[nameOf(one.key), one.value]] : [],
  );
}

/** The name that `exports.name` or `module.exports.name` stands for. */
export function exportedNameOf({ bundled }: ModuleSyntax, node: ES.Node): string | undefined {
  const [root, ...members] = namePath(node) ?? [""];
  const path = [root === bundled?.exports ? "exports" : root === bundled?.module ? "module" : root, ...members].join(
    ".",
  );
  return path === WHOLE_EXPORTS ? path : /^(?:module\.)?exports\.([^.]+)$/.exec(path)?.[1];
}

function findExports(module: ModuleSyntax): Exports {
  const named = new Map<string, ES.Node | Import>();
  const starred: string[] = [];
  const add = (name: string, node: ES.Node | undefined): void => void (node && named.set(name, node));
  const addCall = ({ callee, arguments: args }: ES.CallExpression): void => {
    const name = namePath(callee)?.at(-1) ?? "";
    if (name === "__vite_ssr_exportName__") add(nameOf(args[0]), returnedBy(args[1]));
    else if (/^_+export$/.test(name)) for (const [key, get] of propertiesOf(args[1])) add(key, returnedBy(get));
    else if (name === "defineProperty" && /exports/.test(namePath(args[0])?.[0] ?? "") && args[1].type === "Literal") {
      add(nameOf(args[1]), returnedBy(new Map(propertiesOf(args[2])).get("get")));
    } else if (/^_+(reExport|export_?star|vite_ssr_exportAll__)$/i.test(name)) {
      const imports = args.map((arg) => {
        const variable = module.resolved.get(arg);
        return variable ? importOf(module, variable) : importIn(arg);
      });
      starred.push(...imports.flatMap((found) => found?.specifier ?? []));
    }
  };

  for (const node of module.parents.keys()) {
    if (node.type === "ExportDefaultDeclaration") add("default", node.declaration as ES.Node);
    else if (node.type === "ExportAllDeclaration") {
      const specifier = nameOf(node.source);
      if (node.exported) named.set(nameOf(node.exported), { specifier, style: "import", path: [] });
      else starred.push(specifier);
    } else if (node.type === "ExportNamedDeclaration") {
      for (const { exported, local } of node.specifiers) {
        const from =
          node.source && ({ specifier: nameOf(node.source), style: "import", path: [nameOf(local)] } as const);
        named.set(nameOf(exported), from ?? local);
      }
    } else if (node.type === "CallExpression") addCall(node);
    else if (node.type === "AssignmentExpression" && functionsAround(module, node).length === 0) {
      const name = exportedNameOf(module, node.left);
      let value: ES.Node = node.right;
      while (value.type === "AssignmentExpression") value = value.right;
      // Compilers first set every export to `void 0`, and esbuild lists them again in dead code.
      const isReal = value.type !== "UnaryExpression" && module.parents.get(node)!.type !== "LogicalExpression";
      if (
        name === undefined ||
        !isReal ||
        (value.type === "CallExpression" && namePath(value.callee)?.[0] === "__toCommonJS")
      )
        continue;
      if (name === WHOLE_EXPORTS) for (const [key, member] of propertiesOf(value)) add(key, member);
      add(name, value);
    }
  }
  for (const { name, defs } of module.variables.values()) {
    const statement = (defs[0].parent ?? defs[0].node) as ES.Node;
    if (module.parents.get(statement)?.type === "ExportNamedDeclaration") add(name, defs[0].name as ES.Node);
  }
  const keyOf = (one: ES.Node | Import): string | ES.Node | Import =>
    "type" in one && one.type === "Identifier" ? one.name : one;
  return { named, starred, names: new Map([...named].reverse().map(([name, one]) => [keyOf(one), name])) };
}

const exportsByModule = new WeakMap<ModuleSyntax, Exports>();

export function exportsOf(module: ModuleSyntax): Exports {
  if (!exportsByModule.has(module)) exportsByModule.set(module, findExports(module));
  return exportsByModule.get(module)!;
}
