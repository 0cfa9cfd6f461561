import { lazy } from "../support/lazy.js";
import { whileOption } from "./declarations/options.js";
import { remake } from "./declarations/remake.js";
import { ClosureError, ValuePath } from "./errors.js";
import { knownPackageModuleCount, refreshPackageExports, refreshPlatformExports } from "./exports.js";
import { encode, type GraphNode, type ValueOrigin } from "./format.js";
import { pausedFrames } from "./frames.js";
import type { Handle } from "./markers.js";
import { Packer, type TableStore, type VariableCost } from "./packer.js";
import { contentsOf, listRecipes } from "./recipes/list.js";
import { hashOf, type Recipe, type RecipeContents } from "./recipes/recipe.js";

export interface Root {
  value: unknown;
  /** Reads like `map at job.mjs:12`, and starts every error about this root. */
  label: string;
}

export interface Packed {
  /** Self-contained, and the only view of its ArrayBuffer, so it can be transferred. */
  bytes: Uint8Array;
  /** The distinct handles that the values refer to. */
  handles: Handle[];
  /** @internal The large variables, if there was a `TableStore`. */
  costs?: VariableCost[];
}

/** Every snapshot of a class has a new version, whether or not the class has changed. */
function withoutVersion(node: GraphNode): GraphNode {
  const first = (origin: ValueOrigin): ValueOrigin => ({ ...origin, version: 0 });
  if (node.kind === "function" && node.class)
    return { ...node, class: { ...node.class, origin: first(node.class.origin) } };
  return "origin" in node && node.origin ? { ...node, origin: first(node.origin) } : node;
}

/** One walk over the roots, and over the inputs of the recipes that they need. */
class Attempt {
  /** The packer that is at work, or that failed. */
  packer: Packer;

  /** The maps outlive an attempt, so that the next one need not pack the same recipes again. */
  constructor(
    store: TableStore | undefined,
    private readonly packed: Map<Recipe, RecipeContents>,
    private readonly paths: Map<Recipe, ValuePath>,
  ) {
    this.packer = new Packer(store);
  }

  pack(values: readonly Root[]): Packed {
    const { packer } = this;
    const roots = values.map(({ value, label }) => packer.slot(value, new ValuePath(label)));
    const costs = packer.finish();
    this.notePaths();
    const recipes = contentsOf(packer.recipes.keys(), (recipe) => {
      if (!this.packed.has(recipe)) this.packed.set(recipe, this.packInputs(recipe, values[0].label));
      return this.packed.get(recipe)!;
    });
    const contents = [...recipes.values()];
    const sent = [...packer.functions, ...contents.flatMap(({ functions }) => functions)];
    for (const recipe of recipes.keys()) recipe.check?.(sent, this.paths.get(recipe)?.label ?? values[0].label);
    const bytes = encode([...packer.modules.values(), ...listRecipes(recipes)], { roots, nodes: packer.nodes });
    return { bytes, handles: [...new Set([...packer.handles, ...contents.flatMap(({ handles }) => handles)])], costs };
  }

  private notePaths(): void {
    for (const [recipe, valuePath] of this.packer.recipes)
      if (!this.paths.has(recipe)) this.paths.set(recipe, valuePath);
  }

  private packInputs(recipe: Recipe, label: string): RecipeContents {
    const packer = (this.packer = new Packer(undefined, recipe));
    const valuePath = this.paths.get(recipe) ?? new ValuePath(label);
    const roots = recipe.inputs(valuePath.label).map((input) => packer.slot(input, valuePath));
    packer.finish();
    this.notePaths();
    const { nodes, modules, recipes, handles, functions } = packer;
    return {
      bytes: encode([...modules.values()], { roots, nodes }),
      hash: hashOf(encode([], { roots, nodes: nodes.map(withoutVersion) })),
      needs: [...recipes.keys()],
      handles: [...handles],
      functions,
    };
  }
}

/**
 * Serializes functions and data with all that they capture, in the role of Spark's ClosureCleaner and closure
 * serializer.
 */
export function pack(roots: readonly Root[], store?: TableStore): Packed {
  const [recipes, paths] = [new Map<Recipe, RecipeContents>(), new Map<Recipe, ValuePath>()];
  for (let knownCount = knownPackageModuleCount(); ; knownCount = knownPackageModuleCount()) {
    refreshPlatformExports();
    const attempt = new Attempt(store, recipes, paths);
    // The walk may discover a newly loaded package after it has begun to copy one of its exports. It then starts over.
    try {
      const packed = attempt.pack(roots);
      if (knownPackageModuleCount() === knownCount) return packed;
    } catch (error) {
      refreshPackageExports();
      const failed = attempt.packer.current;
      if (knownPackageModuleCount() === knownCount) {
        if (!failed || !(error instanceof ClosureError)) throw error;
        remake(failed, error);
      }
    }
    if (knownPackageModuleCount() !== knownCount) recipes.clear();
  }
}

/** Call this while the user's call is on the stack. If `value` cannot be copied, workers make it from that call's text. */
export function noteOption(value: object, option: string): void {
  whileOption(value, option, lazy(pausedFrames), () => pack([{ value, label: `The option "${option}"` }]));
}
