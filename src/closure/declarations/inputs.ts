// Gathers the values that a declaration names: the driver's own where it has them, and otherwise recipes for them.
import { dirname } from "node:path";
import type { Variable } from "eslint-scope";
import type * as ES from "estree";
import { fileTool } from "../file-tools.js";
import { isPlatformGlobal } from "../globals.js";
import { exportsOf, WHOLE_EXPORTS } from "../module-imports.js";
import { type ModuleSyntax, variableAt } from "../module-syntax.js";
import type { ProcessSettings } from "../recipes/makers.js";
import { newRecipeId, Product, productOf, type Recipe } from "../recipes/recipe.js";
import { isObject, type PropertyBag } from "../reflect.js";
import type { FreeVariable } from "../syntax.js";
import { isFunctionNode, namePath, nodesIn, startOf } from "../syntax-tree.js";
import { importVariable, withoutRunnerPrefix } from "../vitest.js";
import { effectIn } from "./effects.js";
import { type Found, liveValueOf } from "./live-values.js";
import { titleOf } from "./places.js";
import { Refusal, USE_PER_WORKER } from "./refusal.js";
import { type Declaration, initializerOf, isWrapper, type Target, trailOf } from "./targets.js";

/** Reads a variable of the function in which a declaration stands. */
export type Locals = (variable: Variable) => Found | undefined;

export function processSettingsFor({ node }: Declaration): ProcessSettings {
  const names = nodesIn(node).flatMap((one): string[] => {
    const isEnv = (holder: ES.Node | null | undefined): boolean =>
      !!holder && namePath(holder)?.join(".") === "process.env";
    if (one.type === "MemberExpression" && isEnv(one.object)) return namePath(one)?.slice(2) ?? [];
    if (one.type !== "VariableDeclarator" || one.id.type !== "ObjectPattern" || !isEnv(one.init)) return [];
    return one.id.properties.flatMap((property) => ("key" in property && namePath(property.key)) || []);
  });
  const env = names.flatMap((name) => (process.env[name] === undefined ? [] : [[name, process.env[name]] as const]));
  return { args: process.argv.slice(2), env: Object.fromEntries(env) };
}

const importRecipes = new WeakMap<ModuleSyntax, Map<string, Recipe>>();

function importProduct({ module, specifier, style: written, path }: Target & { kind: "foreign" }): Product {
  // `require` needs no import attributes for JSON.
  const style = specifier.endsWith(".json") && written === "import" ? "interop" : written;
  const name = withoutRunnerPrefix(specifier);
  const known = importRecipes.get(module) ?? new Map<string, Recipe>();
  importRecipes.set(module, known);
  const key = `${style} ${name}`;
  if (!known.has(key)) {
    const inputs = (): unknown[] => [
      fileTool(style === "import" ? "import" : "require", module.script.file),
      name,
      style,
    ];
    known.set(key, {
      id: newRecipeId(),
      kind: "import",
      title: `the import of "${name}"`,
      inputs,
      isFixed: () => true,
    });
  }
  return new Product(known.get(key)!, ["module", ...path]);
}

export class Inputs {
  constructor(
    private readonly recipe: Recipe,
    private readonly declaration: Declaration,
    private readonly locals: Locals | undefined,
    private readonly productFor: (declaration: Declaration) => Product,
  ) {}

  /** Returns `undefined` for a global, which the worker has or the packer finds. */
  of(free: FreeVariable): Found | undefined {
    const { module, node } = this.declaration;
    const variable = variableAt(module, startOf(node), free.name);
    const isFromTool =
      !variable?.defs.length ||
      (variable.defs[0].type === "Parameter" && isWrapper(module, variable.scope.block as ES.Node));
    if (isFromTool) return this.ofTool(free);
    return this.locals?.(variable) ?? { value: this.valueOf({ kind: "variable", module, variable, path: [] }, free) };
  }

  /** What a loader gives to each module. */
  private ofTool(free: FreeVariable): Found | undefined {
    const { module } = this.declaration;
    const { file } = module.script;
    const exports = (): unknown => this.valueOf({ kind: "exports", module, path: [] }, free);
    const values: Record<string, () => unknown> = {
      require: () => fileTool("require", file),
      __filename: () => file,
      __dirname: () => dirname(file),
      [module.bundled?.exports ?? "exports"]: exports,
    };
    const forImport = importVariable(free.name, { env: {} }, () => fileTool("import", file));
    if (forImport) return { value: forImport };
    if (Object.hasOwn(values, free.name) && (!module.script.isModule || module.bundled))
      return { value: values[free.name]() };
    return isPlatformGlobal(free.name) || !(free.name in globalThis)
      ? undefined
      : { value: (globalThis as PropertyBag)[free.name] };
  }

  private valueOf(first: Target, use?: FreeVariable): unknown {
    const trail = [...trailOf(first)];
    const last = trail.at(-1)!;
    const isOwn = (value: unknown): boolean => isObject(value) && productOf(value)?.recipe === this.recipe;
    for (const maySearch of last.kind === "foreign" ? [false] : [false, true]) {
      for (const target of trail) {
        const found =
          (target.kind === "variable" && target.path.length === 0 && this.locals?.(target.variable)) ||
          liveValueOf(target, maySearch);
        // In `const md = base.use(plugin)`, both are one object, which `base` must make first.
        if (found && last.kind === "declaration" && isOwn(found.value)) return this.productFor(last);
        if (found) return found.value;
      }
    }
    if (last.kind === "foreign") return importProduct(last);
    if (last.kind === "declaration") return this.madeAgain(last);
    if (last.kind === "exports" && last.path.length === 0) return this.namespaceOf(first, last.module, use);
    if (last.kind === "exports") return undefined;
    const { name } = last.variable;
    throw new Refusal(`its declaration uses \`${name}\`, whose value Node has not kept. ${USE_PER_WORKER}`);
  }

  private namespaceOf(target: Target, module: ModuleSyntax, use: FreeVariable | undefined): object {
    const all = [...exportsOf(module).named.keys()].filter((name) => name !== WHOLE_EXPORTS);
    const names = use?.isOnlyReadByMember ? use.members : all;
    return Object.fromEntries(names.map((name) => [name, this.valueOf({ ...target, path: [...target.path, name] })]));
  }

  private madeAgain(declaration: Declaration): Product {
    const initializer = initializerOf(declaration);
    const effect = isFunctionNode(initializer) ? undefined : effectIn(declaration.module, declaration.node);
    if (effect === undefined) return this.productFor(declaration);
    throw new Refusal(
      `it needs ${titleOf(declaration)}, whose value Node has not kept, and whose call of \`${effect}\` must not be repeated. ` +
        `Export that const, so that it is kept. Or use perWorker(() => …), whose function each worker runs once.`,
    );
  }
}
