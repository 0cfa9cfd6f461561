// A value that is passed as an option, such as a schema, is captured by no function. So its text is found in the call.
import type { Variable } from "eslint-scope";
import type * as ES from "estree";
import type { PausedFrame } from "../frames.js";
import { scopeOf } from "../inspector.js";
import { type ModuleSyntax, moduleSyntaxOf, offsetOf, variableAt } from "../module-syntax.js";
import { type Product, sendAs } from "../recipes/recipe.js";
import { optionValues } from "../remaking.js";
import { endOf, namePath, startOf } from "../syntax-tree.js";
import { productFor } from "./declaration-recipe.js";
import type { Locals } from "./inputs.js";
import { read } from "./live-values.js";
import { type Declaration, declarationOf, initializerOf, targetOf } from "./targets.js";

/** A frame of the user's code, with the place that it has come to. */
class Caller {
  readonly offset: number;

  constructor(
    readonly module: ModuleSyntax,
    private readonly frame: PausedFrame,
  ) {
    this.offset = offsetOf(module, frame.location);
  }

  readonly locals: Locals = (variable) => {
    const scope =
      variableAt(this.module, this.offset, variable.name) === variable && scopeOf(variable.name, this.frame.scopes);
    const found = scope ? read(scope.object, [variable.name]) : undefined;
    return found?.value === undefined ? undefined : found;
  };

  /** The declaration of the local const that holds a value. */
  declarationOf(value: object): Declaration | undefined {
    const { module } = this;
    const holds = (variable: Variable): boolean => variable.defs.length > 0 && this.locals(variable)?.value === value;
    const variables = module.scopes.flatMap((scope) => scope.variables).filter(holds);
    return variables.map((variable) => declarationOf({ kind: "variable", module, variable, path: [] })).find(Boolean);
  }

  /** The expression that the call which is now running gives for an option. */
  expressionFor(option: string): Declaration | undefined {
    const { module, offset } = this;
    // V8 places a call at the name of its method, or at its opening bracket.
    const isHere = (node: ES.Node): node is ES.CallExpression =>
      node.type === "CallExpression" && startOf(node.callee) <= offset && offset <= endOf(node.callee);
    const calls = [...module.parents.keys()].filter(isHere).sort((a, b) => endOf(a.callee) - endOf(b.callee));
    return calls[0]?.arguments.map((argument) => optionIn(module, argument, option)).findLast(Boolean);
  }
}

function optionIn(module: ModuleSyntax, node: ES.Node, option: string): Declaration | undefined {
  const named = declarationOf(targetOf(module, node));
  if (named) return named.path.length === 0 ? optionIn(named.module, initializerOf(named), option) : undefined;
  if (node.type !== "ObjectExpression") return undefined;
  const found = node.properties.map((property): Declaration | undefined => {
    if (property.type === "SpreadElement") return optionIn(module, property.argument, option);
    if (property.computed || (namePath(property.key)?.[0] ?? (property.key as ES.Literal).value) !== option)
      return undefined;
    const target = targetOf(module, property.value);
    return target ? declarationOf(target) : { module, node: property.value, path: [] };
  });
  return found.findLast(Boolean);
}

/** The call that is being examined. Its frames are of use only while it runs. */
let current: { readonly value: object; readonly option: string; readonly frames: () => PausedFrame[] } | undefined;

/** Runs `attempt`, in which `value` and its parts may be made again from the text of the calls now on the stack. */
export function whileOption(value: object, option: string, frames: () => PausedFrame[], attempt: () => void): void {
  optionValues.add(value);
  current = { value, option, frames };
  try {
    attempt();
  } finally {
    current = undefined;
  }
}

export function productInCall(value: object): Product | undefined {
  if (!current) return undefined;
  const callers = current.frames().flatMap((frame) => {
    const module = moduleSyntaxOf(frame.script);
    return module ? [new Caller(module, frame)] : [];
  });
  const { option } = current;
  const finders = [(caller: Caller) => caller.declarationOf(value)];
  if (value === current.value) finders.push((caller) => caller.expressionFor(option));
  for (const find of finders) {
    for (const caller of callers) {
      const declaration = find(caller);
      if (!declaration) continue;
      const product = productFor(declaration, declaration.path.length === 0 ? value : undefined, caller.locals);
      sendAs(value, product);
      return product;
    }
  }
  return undefined;
}
