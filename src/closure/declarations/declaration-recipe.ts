// Turns a declaration into a recipe: a function that runs it, with the variables that it names.
import { dirname } from "node:path";
import type { Variable } from "eslint-scope";
import type * as ES from "estree";
import { instantiate } from "../compile.js";
import { ClosureError } from "../errors.js";
import { fileTool } from "../file-tools.js";
import type { FunctionCode } from "../format.js";
import { isPlatformGlobal } from "../globals.js";
import { exportsOf, WHOLE_EXPORTS } from "../module-imports.js";
import { functionsAround, type ModuleSyntax, positionOf, textOf, variableAt } from "../module-syntax.js";
import type { ProcessSettings } from "../recipes/makers.js";
import { newRecipeId, Product, type Recipe } from "../recipes/recipe.js";
import type { AnyFunction, PropertyBag } from "../reflect.js";
import { noteSentCode } from "../settings/sent-code.js";
import { layOut } from "../source-layout.js";
import { type FreeVariable, type FunctionSyntax, IMPORT_VARIABLE, syntaxOf } from "../syntax.js";
import { isFunctionNode, namePath, startOf, nodesIn } from "../syntax-tree.js";
import { importVariable, withoutRunnerPrefix } from "../vitest.js";
import { ChangeWatch } from "./changes.js";
import { effectIn } from "./effects.js";
import { laterChangeToInput } from "./changed-inputs.js";
import { forgetScopes, type Found, liveValueOf } from "./live-values.js";
import { placeOf, titleOf } from "./places.js";
import { type Declaration, initializerOf, type Target, trailOf } from "./targets.js";

/** Reads a variable of the function in which a declaration stands. */
export type Locals = (variable: Variable) => Found | undefined;

/** Holds the value of a declaration that has no name. */
const RESULT = "__millraceValue";
const USE_PER_WORKER = "Make it with perWorker(() => …), whose function each worker runs once.";

/** A reason that completes "… cannot be made again on the workers, since". */
class Refusal extends Error {}

export function refusal(label: string, title: string, reason: string): ClosureError {
  return new ClosureError(
    `${label}: ${title}, cannot travel between threads. It cannot be made again on each worker either, since ${reason}`,
  );
}

function namesDeclaredBy({ node, variable }: Declaration): string[] {
  if (node.type !== "VariableDeclarator") return [variable?.name ?? RESULT];
  return variable!.scope.variables.filter(({ defs }) => defs[0]?.node === node).map(({ name }) => name);
}

function compileDeclaration(declaration: Declaration): { syntax: FunctionSyntax; code: FunctionCode } {
  const { module, node, variable } = declaration;
  const depth = functionsAround(module, node).length;
  const awaits = nodesIn(node).some(
    (one) => one.type === "AwaitExpression" && functionsAround(module, one).length === depth,
  );
  const before = `${awaits ? "async" : ""}()=>{${node.type === "VariableDeclarator" ? "const " : variable ? "" : `const ${RESULT}=`}`;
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

function processSettingsFor({ module, node }: Declaration): ProcessSettings {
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

/** Gathers the values that one declaration names. */
class Inputs {
  constructor(
    private readonly declaration: Declaration,
    private readonly locals: Locals | undefined,
  ) {}

  /** Returns `undefined` for a global, which the worker has or the packer finds. */
  of(free: FreeVariable): Found | undefined {
    const { module, node } = this.declaration;
    const variable = variableAt(module, startOf(node), free.name);
    const isFromTool =
      !variable?.defs.length ||
      (variable.defs[0].type === "Parameter" &&
        functionsAround(module, variable.identifiers[0] as ES.Node).every((fn) => startOf(fn) < startOf(module.top)));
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
      exports,
    };
    const forImport = importVariable(free.name, { env: {} }, () => fileTool("import", file));
    if (forImport) return { value: forImport };
    if (Object.hasOwn(values, free.name) && !module.script.isModule) return { value: values[free.name]() };
    return isPlatformGlobal(free.name) || !(free.name in globalThis)
      ? undefined
      : { value: (globalThis as PropertyBag)[free.name] };
  }

  private valueOf(first: Target, use?: FreeVariable): unknown {
    const trail = [...trailOf(first)];
    const last = trail.at(-1)!;
    for (const maySearch of last.kind === "foreign" ? [false] : [false, true]) {
      for (const target of trail) {
        const found =
          (target.kind === "variable" && target.path.length === 0 && this.locals?.(target.variable)) ||
          liveValueOf(target, maySearch);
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
    if (effect === undefined) return productFor(declaration, undefined, this.locals);
    throw new Refusal(
      `it needs ${titleOf(declaration)}, whose value Node has not kept, and whose call of \`${effect}\` must not be repeated. ` +
        `Export that const, so that it is kept. Or use perWorker(() => …), whose function each worker runs once.`,
    );
  }
}

function recipeFor(declaration: Declaration, value: unknown, locals: Locals | undefined): Recipe {
  const { module, node } = declaration;
  const title = titleOf(declaration);
  const watch = new ChangeWatch(declaration, value);
  let compiled: ReturnType<typeof compileDeclaration> | undefined;
  const makeFunction = (): AnyFunction => {
    const { syntax, code } = (compiled ??= compileDeclaration(declaration));
    noteSentCode(module.script, textOf(module, node));
    const inputs = new Inputs(declaration, locals);
    forgetScopes();
    const variables = syntax.variables.flatMap((free) =>
      [inputs.of(free) ?? []].flat().map(({ value }) => [free.name, value] as const),
    );
    if (syntax.usesImport) variables.push([IMPORT_VARIABLE, fileTool("import", module.script.file)]);
    const { fn, assign } = instantiate(
      code,
      variables.map(([name]) => name),
    );
    assign(variables.map(([, value]) => value));
    return fn;
  };
  const readsLater = nodesIn(node).some((one) => isFunctionNode(one));
  return {
    ...{ id: newRecipeId(), kind: "declaration", title },
    position: { module, offset: node.type === "FunctionDeclaration" ? -1 : startOf(node) },
    // Only a function inside the value can see a later change to the variables.
    isFixed: ({ functions }) => !readsLater && functions.length === 1,
    inputs: (label) => {
      try {
        const change = compiled ? undefined : laterChangeToInput(declaration);
        if (change)
          throw new Refusal(`${placeOf(module, change)} changes a variable that it was made from. ${USE_PER_WORKER}`);
        return [makeFunction(), processSettingsFor(declaration)];
      } catch (error) {
        throw error instanceof Refusal ? refusal(label, title, error.message) : error;
      }
    },
    check: (sent, label) => {
      const change = watch.find(sent);
      if (!change) return;
      const reason = `${placeOf(change.module, change.node)} changes it after it is made, and a worker's own would lack that change. `;
      const cure = "Make it and change it in one function, and call that in the declaration or pass it to perWorker.";
      throw refusal(
        label,
        title,
        reason + cure + (value === undefined ? " If it is plain data, export it instead." : ""),
      );
    },
  };
}

const TOP_LEVEL = {};
const recipesByRun = new WeakMap<object, WeakMap<ES.Node, Recipe>>();

/** `value` is what the declaration's variable holds on the driver, if that is known. */
export function productFor(declaration: Declaration, value: unknown, locals?: Locals): Product {
  const { module, node, variable, path } = declaration;
  // A declaration inside a function or a loop may run many times, with other inputs.
  const isTopLevel = variable ? module.variables.get(variable.name) === variable : !locals;
  const run = (!isTopLevel && locals) || TOP_LEVEL;
  const recipes = recipesByRun.get(run) ?? new WeakMap<ES.Node, Recipe>();
  recipesByRun.set(run, recipes);
  if (!recipes.has(node)) recipes.set(node, recipeFor(declaration, value, isTopLevel ? undefined : locals));
  return new Product(recipes.get(node)!, [variable?.name ?? RESULT, ...path]);
}
