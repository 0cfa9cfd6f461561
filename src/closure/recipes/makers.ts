// How a worker follows each kind of recipe.
import type { PackedRecipe } from "../format.js";
import { withDefault, withMembersOfDefault } from "../interop.js";
import type { Import } from "../module-imports.js";
import type { PropertyBag } from "../reflect.js";
import { openPerWorker } from "./per-worker.js";

/** The parts of the driver's `process` that a declaration may read. */
export interface ProcessSettings {
  readonly args: readonly string[];
  readonly env: Readonly<Record<string, string>>;
}

function declare(run: () => unknown, { args, env }: ProcessSettings): unknown {
  process.argv = [...process.argv.slice(0, 2), ...args];
  for (const [name, value] of Object.entries(env)) process.env[name] ??= value;
  return run();
}

function load(tool: (specifier: string) => unknown, specifier: string, style: Import["style"]): unknown {
  // The module is wrapped, since one that exports `then` would be taken for a promise.
  if (style === "import") {
    return (tool(specifier) as Promise<PropertyBag>).then((namespace) => ({ module: withMembersOfDefault(namespace) }));
  }
  return { module: style === "interop" ? withDefault(tool(specifier)) : tool(specifier) };
}

/** Each returns an object, or a promise of one. */
export const MAKERS = { declaration: declare, import: load, perWorker: openPerWorker } as Record<
  PackedRecipe["kind"],
  (...inputs: unknown[]) => unknown
>;
