import type { PackedRecipe } from "../format.js";
import { hashOf, type Recipe, type RecipeContents } from "./recipe.js";

type Contents = ReadonlyMap<Recipe, RecipeContents>;

/** The recipes and all that they need, with a snapshot of each. */
export function contentsOf(recipes: Iterable<Recipe>, packInputs: (recipe: Recipe) => RecipeContents): Contents {
  const all = new Map<Recipe, RecipeContents>();
  const queue = new Set(recipes);
  for (const recipe of queue) {
    const contents = recipe.contents ?? packInputs(recipe);
    if (recipe.isFixed(contents)) recipe.contents = contents;
    all.set(recipe, contents);
    for (const need of contents.needs) queue.add(need);
  }
  return all;
}

function versionOf(recipe: Recipe, all: Contents): string {
  if (recipe.kind === "perWorker") return "";
  const reached = new Set([recipe]);
  for (const one of reached) for (const need of all.get(one)!.needs) reached.add(need);
  return hashOf(...Array.from(reached, (one) => all.get(one)!.hash));
}

/** A declaration can refer to a later one only inside a function, so it can be made without it. */
function isLater({ position }: Recipe, than: Recipe): boolean {
  return position !== undefined && position.module === than.position?.module && position.offset > than.position.offset;
}

/** Lists the recipes in the order in which a worker must make them. */
export function listRecipes(all: Contents): PackedRecipe[] {
  const listed: PackedRecipe[] = [];
  const visited = new Set<Recipe>();
  const visit = (recipe: Recipe, postponed: Recipe[]): void => {
    if (visited.has(recipe)) return;
    visited.add(recipe);
    const { bytes, hash, needs } = all.get(recipe)!;
    for (const need of needs) {
      if (isLater(need, recipe)) postponed.push(need);
      else visit(need, postponed);
    }
    const { id, kind, title } = recipe;
    listed.push({ id, kind, title, bytes, hash, version: versionOf(recipe, all), needs: needs.map((need) => need.id) });
  };
  const visitWithLater = (recipe: Recipe): void => {
    const postponed: Recipe[] = [];
    visit(recipe, postponed);
    postponed.forEach(visitWithLater);
  };
  for (const recipe of all.keys()) visitWithLater(recipe);
  return listed;
}
