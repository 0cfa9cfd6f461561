// A bundler such as esbuild puts each CommonJS file in a function: `var require_db = __commonJS((exports, module) => …)`.
// The body of that function is a module's top level.
import type { Variable } from "eslint-scope";
import type * as ES from "estree";
import { type ModuleSyntax, moduleSyntaxOf, textOf } from "./module-syntax.js";
import type { Script } from "./scripts.js";
import { isFunctionNode, namePath, parentsIn } from "./syntax-tree.js";

/** Minifying renames the helper, but it must still make an object of exports. */
const MAKES_MODULE = /\{\s*exports:\s*\{\}\s*\}/;

function wrapperIn(bundle: ModuleSyntax, { defs }: Variable): ES.Function | undefined {
  const node = defs[0].node as ES.Node;
  const call = node.type === "VariableDeclarator" ? node.init : undefined;
  if (call?.type !== "CallExpression" || call.arguments.length !== 1) return undefined;
  const [argument] = call.arguments;
  const fn =
    argument.type === "ObjectExpression" ? (argument.properties[0] as ES.Property | undefined)?.value : argument;
  const helper = bundle.resolved.get(call.callee)?.defs[0].node as ES.Node | undefined;
  return fn && isFunctionNode(fn) && helper && MAKES_MODULE.test(textOf(bundle, helper)) ? fn : undefined;
}

function moduleIn(bundle: ModuleSyntax, wrapper: ES.Function): ModuleSyntax[] {
  if (wrapper.body.type !== "BlockStatement") return [];
  const { variables } = bundle.scopes.findLast(({ block }) => block === wrapper)!;
  const declared = variables.filter(({ defs }) => defs.length > 0 && defs[0].type !== "Parameter");
  const [exports, module] = wrapper.params.map((parameter) => namePath(parameter)?.[0]);
  return [
    {
      ...bundle,
      parents: parentsIn(wrapper),
      top: wrapper.body,
      variables: new Map(declared.map((variable) => [variable.name, variable])),
      bundled: { bundle, exports, module },
    },
  ];
}

const modulesByBundle = new WeakMap<ModuleSyntax, Map<Variable, ModuleSyntax>>();

/** The modules in the same bundle, by the variable whose function loads each. */
export function bundledModulesOf(module: ModuleSyntax): ReadonlyMap<Variable, ModuleSyntax> {
  const bundle = module.bundled?.bundle ?? module;
  if (!modulesByBundle.has(bundle)) {
    const entries = [...bundle.variables.values()].flatMap((variable) => {
      const wrapper = wrapperIn(bundle, variable);
      return wrapper ? moduleIn(bundle, wrapper).map((inner) => [variable, inner] as const) : [];
    });
    modulesByBundle.set(bundle, new Map(entries));
  }
  return modulesByBundle.get(bundle)!;
}

/** A script's own module, and those that are bundled in it. */
export function modulesIn(script: Script): ModuleSyntax[] {
  const module = moduleSyntaxOf(script);
  return module ? [module, ...bundledModulesOf(module).values()] : [];
}
