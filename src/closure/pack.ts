import { ValuePath } from "./errors.js";
import { knownPackageModuleCount, refreshPackageExports, refreshPlatformExports } from "./exports.js";
import { encode, type GraphNode, type ValueOrigin } from "./format.js";
import type { Handle } from "./markers.js";
import { Packer, StartOver, type TableStore, type VariableCost } from "./packer.js";
import { contentsOf, listRecipes } from "./recipes/list.js";
import { hashOf, type Recipe, type RecipeContents } from "./recipes/recipe.js";
import { remaker } from "./remaking.js";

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

/** One call of `pack`: walks over the roots, and over the inputs of the recipes that they need, until one succeeds. */
class Packing {
  private readonly packed = new Map<Recipe, RecipeContents>();
  private readonly paths = new Map<Recipe, ValuePath>();
  private packageCount = knownPackageModuleCount();

  constructor(
    private readonly values: readonly Root[],
    private readonly store: TableStore | undefined,
  ) {}

  run(): Packed {
    for (;;) {
      refreshPlatformExports();
      try {
        const packed = this.walk();
        if (!this.hasNewPackages()) return packed;
      } catch (error) {
        refreshPackageExports();
        if (!this.hasNewPackages() && !(error instanceof StartOver)) throw error;
      }
    }
  }

  /** A walk may discover a newly loaded package after it has begun to copy one of its exports. */
  private hasNewPackages(): boolean {
    if (knownPackageModuleCount() === this.packageCount) return false;
    this.packageCount = knownPackageModuleCount();
    this.packed.clear();
    return true;
  }

  private walk(): Packed {
    const packer = new Packer(this.store);
    const roots = this.values.map(({ value, label }) => packer.slot(value, new ValuePath(label)));
    const costs = this.finish(packer);
    const recipes = contentsOf(packer.recipes.keys(), (recipe) => this.packed.get(recipe) ?? this.packInputs(recipe));
    const contents = [...recipes.values()];
    const sent = [...packer.functions, ...contents.flatMap(({ functions }) => functions)];
    for (const recipe of recipes.keys()) recipe.check?.(sent, this.pathTo(recipe).label);
    const bytes = encode([...packer.modules.values(), ...listRecipes(recipes)], { roots, nodes: packer.nodes });
    return { bytes, handles: [...new Set([...packer.handles, ...contents.flatMap(({ handles }) => handles)])], costs };
  }

  private finish(packer: Packer): VariableCost[] {
    const costs = packer.finish((failed, error) => {
      refreshPackageExports();
      if (this.hasNewPackages()) throw new StartOver();
      remaker().remake(failed, error, this);
    });
    for (const [recipe, valuePath] of packer.recipes) if (!this.paths.has(recipe)) this.paths.set(recipe, valuePath);
    return costs;
  }

  private pathTo(recipe: Recipe): ValuePath {
    return this.paths.get(recipe) ?? new ValuePath(this.values[0].label);
  }

  private packInputs(recipe: Recipe): RecipeContents {
    const [packer, valuePath] = [new Packer(undefined, recipe), this.pathTo(recipe)];
    const roots = recipe.inputs(valuePath.label).map((input) => packer.slot(input, valuePath));
    this.finish(packer);
    const { nodes, modules, recipes, handles, functions } = packer;
    const contents = {
      bytes: encode([...modules.values()], { roots, nodes }),
      hash: hashOf(encode([], { roots, nodes: nodes.map(withoutVersion) })),
      needs: [...recipes.keys()],
      handles: [...handles],
      functions,
    };
    this.packed.set(recipe, contents);
    return contents;
  }
}

/**
 * Serializes functions and data with all that they capture, in the role of Spark's ClosureCleaner and closure
 * serializer.
 */
export function pack(roots: readonly Root[], store?: TableStore): Packed {
  return new Packing(roots, store).run();
}
