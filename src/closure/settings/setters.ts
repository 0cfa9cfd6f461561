// Finds the expressions in a module that change a package's settings. Only their names and shapes can tell.
import type * as ES from "estree";
import { CHANGES_FIRST_ARGUMENT, useOf } from "../declarations/mutations.js";
import { declarationOf, initializerOf, targetOf } from "../declarations/targets.js";
import type { ModuleSyntax } from "../module-syntax.js";
import { calleeOf, isAssigned, memberName, namePath } from "../syntax-tree.js";
import { packageEntryOf, packageMemberAt, specifierAt } from "./package-use.js";

export interface Setter {
  readonly module: ModuleSyntax;
  readonly node: ES.Node;
  readonly packageName: string;
  /** The member that is called or assigned, or the module that is imported. */
  readonly name: string;
  /** The function that is called, or `=`, or `import`. */
  readonly method: string;
  /** The options, plug-ins or names that it sets. `undefined` if they cannot be told. */
  readonly subjects: readonly string[] | undefined;
  /** It may be no setter. It causes no warning, but counts as repeating a call of the same function. */
  readonly isDoubtful?: boolean;
  /** The exported object that it changes, if the workers use that very object. */
  readonly object?: object;
}

/** These take a name or a plug-in first. */
const REGISTERS = /^((un)?register.*|use|plugin|extend|setTypeParser|addMethod|(define|update)Locale)$/;
const CONFIGURES =
  /^((set|add|define|use|enable|disable)([A-Z].*)?|config|configure|mixin|locale|init|seed|changeLanguage)$/;
/** Of those, the ones that do something with no arguments. */
const SWITCHES = /^((enable|disable).*|init)$/;
/** Of those, the ones whose first argument is never the object to change. */
const NEVER_IN_PLACE = /^((un)?register.*|setTypeParser|addMethod|(define|update)Locale|configure|init)$/;

/** The initializer of the const that an expression names, or else the expression. */
function valueAt(module: ModuleSyntax, node: ES.Node): ES.Node {
  const declared = declarationOf(targetOf(module, node));
  return declared?.path.length === 0 ? initializerOf(declared) : node;
}

/** A constant or an export, in a form that is the same in every module. */
function constantAt(module: ModuleSyntax, node: ES.Node): string | undefined {
  const member = packageMemberAt(module, node);
  if (member) return [member.entry, ...member.path].join(".");
  const value = valueAt(module, node);
  return value.type === "Literal" ? String(value.value) : undefined;
}

function keysAt(module: ModuleSyntax, node: ES.Node | undefined): string[] | undefined {
  const value = node && valueAt(module, node);
  if (value?.type !== "ObjectExpression") return undefined;
  const keys = value.properties.map((one) => {
    if (one.type !== "Property" || one.computed) return undefined;
    return one.key.type === "Literal" ? String(one.key.value) : namePath(one.key)?.[0];
  });
  return keys.every((key) => key !== undefined) ? keys : undefined;
}

/** Whether a call with a setter's name has the shape of one that only computes, or that changes its argument. */
function mayBePure(module: ModuleSyntax, call: ES.CallExpression, method: string): boolean {
  const args = call.arguments;
  const takesOptions = args.length > 0 && valueAt(module, args[0]).type === "ObjectExpression";
  // As in `_.set(order, "id", 1)` or `addDays(date, 1)`.
  const mayBeInPlace = !NEVER_IN_PLACE.test(method) && !(method === "mixin" && takesOptions);
  if (args.length > 1 && mayBeInPlace && constantAt(module, args[0]) === undefined) return true;
  // `Decimal.set({ … })` returns its class, whereas `z.set(item)` makes a schema.
  if (args.length === 1 && takesOptions && /^(set|config)$/.test(method)) return false;
  const use = useOf(call, module.parents);
  if (use === "returned") return !REGISTERS.test(method) && /^(set$|add|define|use)/.test(method);
  return use === "used" || (method === "set" && module.parents.get(call)!.type === "MemberExpression");
}

function callAt(module: ModuleSyntax, node: ES.CallExpression): Setter | undefined {
  const [callee, [first, second]] = [calleeOf(node), node.arguments];
  const builtIn = namePath(callee)?.join(".") ?? "";
  if (first && CHANGES_FIRST_ARGUMENT.test(builtIn)) {
    const changed = packageMemberAt(module, first);
    if (!changed) return undefined;
    const subjects = second?.type === "Literal" ? [String(second.value)] : keysAt(module, second);
    return { module, node, packageName: changed.packageName, name: builtIn, method: "=", subjects };
  }
  const called = packageMemberAt(module, callee);
  // Some packages capitalise their functions, as in TypeBox's `FormatRegistry.Set`.
  const method = called?.path.at(-1)?.replace(/^[A-Z](?=[a-z])/, (first) => first.toLowerCase());
  if (!called || method === undefined || !(REGISTERS.test(method) || CONFIGURES.test(method))) return undefined;
  if (!first && !SWITCHES.test(method)) return undefined;
  const key = first && (REGISTERS.test(method) || second) ? constantAt(module, first) : undefined;
  const subjects = key === undefined ? keysAt(module, first) : [key];
  return {
    module,
    node,
    packageName: called.packageName,
    name: called.path.at(-1)!,
    method,
    subjects,
    isDoubtful: mayBePure(module, node, method),
  };
}

function assignmentAt(module: ModuleSyntax, node: ES.MemberExpression): Setter | undefined {
  const name = memberName(node);
  const owner = packageMemberAt(module, node.object);
  if (!owner) return undefined;
  const { packageName, path } = owner;
  const subjects = name === undefined ? undefined : [name];
  return { module, node, packageName, name: name ?? path.at(-1) ?? packageName, method: "=", subjects };
}

/** An import for its effect, as `import "dayjs/locale/de"` is. */
function importAt(module: ModuleSyntax, node: ES.Node): Setter | undefined {
  const imported = packageEntryOf(specifierAt(node) ?? "");
  if (!imported) return undefined;
  let parent = module.parents.get(node)!;
  if (parent.type === "AwaitExpression") parent = module.parents.get(parent)!;
  // Vitest gives every import a variable.
  const variable = parent.type === "VariableDeclarator" ? module.resolved.get(parent.id) : undefined;
  const isUnused =
    parent.type === "ExpressionStatement" || (variable?.references.length === 1 && variable.name.startsWith("__vi"));
  const isDoubtful = node.type === "ImportDeclaration" ? node.specifiers.length > 0 : !isUnused;
  const { packageName, entry } = imported;
  return { module, node, packageName, name: entry, method: "import", subjects: [entry], isDoubtful };
}

function setterAt(module: ModuleSyntax, node: ES.Node): Setter | undefined {
  if (node.type === "MemberExpression")
    return isAssigned(node, module.parents) ? assignmentAt(module, node) : undefined;
  return (node.type === "CallExpression" ? callAt(module, node) : undefined) ?? importAt(module, node);
}

const settersByModule = new WeakMap<ModuleSyntax, Setter[]>();

export function settersIn(module: ModuleSyntax): Setter[] {
  if (!settersByModule.has(module)) {
    const setters = [...module.parents.keys()].flatMap((node) => setterAt(module, node) ?? []);
    settersByModule.set(
      module,
      setters.sort((a, b) => a.node.range![0] - b.node.range![0]),
    );
  }
  return settersByModule.get(module)!;
}

/** Whether `others` set all that `setter` does, as far as can be told. */
export function isRepeatedBy(setter: Setter, others: readonly Setter[]): boolean {
  // `Decimal.set({ rounding })` and `Decimal.rounding = …` are the same setting.
  const kindOf = ({ method }: Setter): string => (/^(set|config|configure)$/.test(method) ? "=" : method);
  const alike = others.filter((other) =>
    other.isDoubtful ? other.method === setter.method : kindOf(other) === kindOf(setter),
  );
  const isSet = (subject: string): boolean => alike.some(({ subjects }) => subjects?.includes(subject) ?? true);
  return alike.length > 0 && (setter.subjects ?? []).every(isSet);
}
