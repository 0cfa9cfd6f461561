import type * as ES from "estree";
import { instantiate } from "../compile.js";
import { fileTool } from "../file-tools.js";
import { functionsAround, textOf } from "../module-syntax.js";
import { newRecipeId, Product, type Recipe, type RecipeContents } from "../recipes/recipe.js";
import { type AnyFunction, isObject } from "../reflect.js";
import { noteSentCode } from "../settings/sent-code.js";
import { IMPORT_VARIABLE } from "../syntax.js";
import { endOf, startOf } from "../syntax-tree.js";
import { changesToInputs, readsVariablesLater } from "./changed-inputs.js";
import { ChangeWatch } from "./changes.js";
import { codeOf, type DeclarationCode, RESULT } from "./declaration-code.js";
import { isManaged } from "./driver-only.js";
import { Inputs, type Locals, processSettingsFor } from "./inputs.js";
import { forgetScopes } from "./live-values.js";
import { placeOf, titleOf } from "./places.js";
import { Refusal, USE_PER_WORKER } from "./refusal.js";
import type { Declaration } from "./targets.js";

/** A function that runs a declaration, with the variables that it names. */
class DeclarationRecipe implements Recipe {
  readonly id = newRecipeId();
  readonly kind = "declaration";
  readonly title: string;
  readonly position: Recipe["position"];
  private readonly watch: ChangeWatch;
  private readonly changesToInputs: readonly ES.Node[];
  private readonly mayGoStale: boolean;
  private compiled: DeclarationCode | undefined;

  constructor(
    private readonly declaration: Declaration,
    private readonly value: unknown,
    private readonly locals: Locals | undefined,
  ) {
    const { module, node } = declaration;
    this.title = titleOf(declaration);
    this.position = { module, offset: node.type === "FunctionDeclaration" ? -1 : startOf(node) };
    this.watch = new ChangeWatch(declaration, value);
    const changes = changesToInputs(declaration);
    const isTopLevel = (change: ES.Node): boolean => functionsAround(module, change).length === 0;
    this.changesToInputs = changes.filter((change) => isTopLevel(change) && startOf(change) >= endOf(node));
    this.mayGoStale = readsVariablesLater(declaration) || !changes.every(isTopLevel);
  }

  /** The one function that is always there is the declaration's own. Any other may read variables later. */
  isFixed({ functions }: RecipeContents): boolean {
    return !this.mayGoStale && functions.length === 1;
  }

  inputs(label: string): unknown[] {
    try {
      const [change] = this.changesToInputs;
      if (!change) return [this.makeFunction(), processSettingsFor(this.declaration)];
      const place = placeOf(this.declaration.module, change);
      throw new Refusal(`${place} changes a variable that it was made from. ${USE_PER_WORKER}`);
    } catch (error) {
      throw error instanceof Refusal ? error.about(this.title, label) : error;
    }
  }

  check(sent: readonly AnyFunction[], label: string): void {
    const change = this.watch.find(sent);
    if (!change) return;
    const { value } = this;
    const isUsersOwn = isObject(value) && !isManaged(value);
    throw new Refusal(
      `${placeOf(change.module, change.node)} changes it after it is made, and a worker's own would lack that change. ` +
        (isUsersOwn
          ? "Move what cannot be copied, such as a logger, into a const of its own, so that the rest is copied. "
          : "") +
        (value === undefined ? "If it is plain data, export it, so that it is copied. " : "") +
        `To repeat the change on each worker, make it and change it in one function, and call that in the declaration. ` +
        `If the workers do not need the change, use perWorker(() => …).`,
    ).about(this.title, label);
  }

  private makeFunction(): AnyFunction {
    const { declaration, locals } = this;
    const { script } = declaration.module;
    const { syntax, code } = (this.compiled ??= codeOf(declaration));
    noteSentCode(script, textOf(declaration.module, declaration.node));
    forgetScopes();
    const inputs = new Inputs(this, declaration, locals, (needed) => productFor(needed, undefined, locals));
    const variables = new Map<string, unknown>();
    for (const free of syntax.variables) {
      const found = inputs.of(free);
      if (found) variables.set(free.name, found.value);
    }
    if (syntax.usesImport) variables.set(IMPORT_VARIABLE, fileTool("import", script.file));
    const { fn, assign } = instantiate(code, [...variables.keys()]);
    assign([...variables.values()]);
    return fn;
  }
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
  if (!recipes.has(node)) recipes.set(node, new DeclarationRecipe(declaration, value, isTopLevel ? undefined : locals));
  return new Product(recipes.get(node)!, [variable?.name ?? RESULT, ...path]);
}
