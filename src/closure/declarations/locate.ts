// Finds the declaration that made a value.
import { types } from "node:util";
import type * as ES from "estree";
import { modulesIn } from "../bundled-modules.js";
import { exportsOf } from "../module-imports.js";
import { functionsAround, type ModuleSyntax } from "../module-syntax.js";
import { isObject, ownValue, type PropertyBag } from "../reflect.js";
import type { Script } from "../scripts.js";
import { nodesIn, isFunctionOrClass } from "../syntax-tree.js";
import { liveValueOf, read } from "./live-values.js";
import {
  type Declaration,
  declarationOf,
  initializerOf,
  type Target,
  targetOf,
  trailOf,
  endOfTrail,
} from "./targets.js";

/** An object with more keys than this is data, and its members are not searched. */
const MAX_MEMBERS = 500;

interface Named {
  readonly target: Target;
  readonly value: object;
}

function exportNamesOf(target: Target, value: object): string[] {
  return endOfTrail(target)?.kind === "exports" && !types.isProxy(value) ? Object.keys(value) : [];
}

/** The target, and if it is a module's namespace, each of its exports. */
function* withExports(target: Target, value: unknown, depth: number): Generator<Named> {
  if (!isObject(value) || endOfTrail(target)?.kind === "foreign") return;
  yield { target, value };
  for (const name of depth > 0 ? exportNamesOf(target, value) : []) {
    const member = read(value as PropertyBag, [name])?.value;
    yield* withExports({ ...target, path: [...target.path, name] }, member, depth - 1);
  }
}

function* namedIn(module: ModuleSyntax): Generator<Named> {
  for (const variable of module.variables.values()) {
    const target: Target = { kind: "variable", module, variable, path: [] };
    yield* withExports(target, liveValueOf(target, false)?.value, 2);
  }
  for (const node of exportsOf(module).named.values()) {
    if (!("type" in node) || node.type === "Identifier") continue;
    const target: Target = { kind: "declaration", module, node, path: [] };
    yield* withExports(target, liveValueOf(target, false)?.value, 0);
  }
}

/** The objects that some modules hold in top-level variables, or import. */
export class TopLevelValues {
  private readonly named: Named[];

  constructor(scripts: readonly Script[]) {
    this.named = scripts.flatMap(modulesIn).flatMap((module) => [...namedIn(module)]);
  }

  declarationOf(value: object): Declaration | undefined {
    return firstDeclarationOf(
      this.named.filter((named) => named.value === value).map(({ target }) => target),
      value,
    );
  }

  /** For a value such as `Order.parse` or `schemas.order`. */
  declarationHolding(member: object): Declaration | undefined {
    return firstDeclarationOf(
      this.named.flatMap(({ target, value }) => {
        if (types.isProxy(value) || types.isModuleNamespaceObject(value) || ArrayBuffer.isView(value)) return [];
        const keys = Array.isArray(value) && value.length > MAX_MEMBERS ? [] : Object.getOwnPropertyNames(value);
        const key = keys.length > MAX_MEMBERS ? undefined : keys.find((one) => ownValue(value, one) === member);
        return key === undefined ? [] : [{ ...target, path: [...target.path, key] }];
      }),
      member,
    );
  }
}

function declarationsNamedBy({ module, node }: Declaration): ES.Node[] {
  const names = nodesIn(node).filter((one) => functionsAround(module, one).length === 0);
  return names.flatMap((name) => declarationOf(targetOf(module, name))?.node ?? []).filter((named) => named !== node);
}

function firstDeclarationOf(targets: readonly Target[], value: object): Declaration | undefined {
  // An import is followed by its file's name, which an alias may make ambiguous.
  const leadsToValue = (target: Target): boolean =>
    [...trailOf(target)].every((step) => (liveValueOf(step, false)?.value ?? value) === value);
  const found = targets
    .filter(leadsToValue)
    .flatMap((target) => declarationOf(target) ?? [])
    // A function or a class that is made again would be no different, and would fail for the same reason.
    .filter((declaration) => !isFunctionOrClass(initializerOf(declaration)));
  // A method may return its own object, as in `const md = base.use(plugin)`. The last declaration then has all the changes.
  const inputs = found.length > 1 ? found.flatMap(declarationsNamedBy) : [];
  return found.find(({ node }) => !inputs.includes(node)) ?? found[0];
}
