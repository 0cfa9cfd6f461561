// Finds the expressions in a module that may change an object.
import type * as ES from "estree";
import { type ModuleSyntax, textOf } from "../module-syntax.js";
import { calleeOf, isAssigned, isFunctionNode, memberName, namePath, type Parents, nodesIn } from "../syntax-tree.js";
import { declarationOf, initializerOf, type Target, targetOf, endOfTrail } from "./targets.js";

export interface Mutation {
  readonly module: ModuleSyntax;
  readonly node: ES.Node;
  /** The object that is changed, or for an assignment, its member. */
  readonly target: Target;
  /** The method that is called, if that is the change. */
  readonly method?: string;
  readonly isAwaited?: boolean;
  /** A call whose name and use do not suggest a change. It is one only if the method's own code shows that. */
  readonly isUnlikely?: boolean;
}

const words = (list: string): RegExp => new RegExp(`^\\$?(${list.replaceAll(" ", "|")})(?![a-z])`);

/** Methods that add to a collection. */
export const FILLS = words("set add put push unshift insert append load");
const CONFIGURES = words("set add use register define configure enable disable");
/** An awaited call mostly changes a server, and not its client. These do change the client. */
export const PREPARES = words("connect open init initialize initialise load start login use register train prepare");
/** Methods that are called for an effect outside the object, or that only undo its changes. */
export const LEAVES_ALONE = words(
  "trace debug verbose silly http info notice log success warn warning error fatal write print emit send publish " +
    "query execute exec run parse safeParse validate assert check test get has peek find forEach map then catch finally " +
    "inc increment dec observe record tick profile time startTimer end close destroy dispose quit disconnect stop flush clear reset",
);
export const CHANGES_FIRST_ARGUMENT =
  /^(Object\.(assign|definePropert(y|ies)|setPrototypeOf)|Reflect\.(set|\w+Property))$/;

/** How the result of a call, or of the chain of calls that it begins, is used. */
export function useOf(call: ES.Node, parents: Parents): "discarded" | "awaited" | "returned" | "used" {
  let isAwaited = false;
  for (let node = call, parent = parents.get(node)!; ; node = parent, parent = parents.get(node)!) {
    if (parent.type === "ExpressionStatement") return isAwaited ? "awaited" : "discarded";
    if (parent.type === "ArrowFunctionExpression" && node === call) return "returned";
    const member = parent.type === "MemberExpression" && parent.object === node ? memberName(parent) : undefined;
    isAwaited ||= parent.type === "AwaitExpression" || /^(then|catch|finally)$/.test(member ?? "");
    const passesOn =
      member !== undefined ||
      (parent.type === "CallExpression" && parent.callee === node) ||
      (parent.type === "LogicalExpression" && parent.right === node) ||
      (parent.type === "UnaryExpression" && parent.operator === "void") ||
      ["AwaitExpression", "ChainExpression", "SequenceExpression"].includes(parent.type);
    if (!passesOn) return "used";
  }
}

/** What a class puts in one of its fields, as with `this.http = api`. */
function valuesOfField(module: ModuleSyntax, field: ES.MemberExpression): ES.Node[] {
  let body = module.parents.get(field);
  while (body && body.type !== "ClassBody") body = module.parents.get(body);
  const name = textOf(module, field.property);
  return (body ? nodesIn(body) : []).flatMap((node) => {
    if (node.type === "PropertyDefinition") return textOf(module, node.key) === name ? (node.value ?? []) : [];
    return node.type === "AssignmentExpression" && textOf(module, node.left) === `this.${name}` ? node.right : [];
  });
}

/** Like `targetOf`, but it also sees through a field of `this` that holds a named value. */
function subjectOf(module: ModuleSyntax, node: ES.Node, path: readonly string[] = []): Target | undefined {
  const direct = targetOf(module, node, path);
  if (direct || node.type !== "MemberExpression") return direct;
  if (node.object.type === "ThisExpression") {
    return valuesOfField(module, node)
      .map((value) => targetOf(module, value, path))
      .find(Boolean);
  }
  const name = memberName(node);
  return name === undefined ? undefined : subjectOf(module, node.object, [name, ...path]);
}

function methodMutation(module: ModuleSyntax, call: ES.CallExpression): Mutation | undefined {
  const { callee, arguments: args } = call;
  const method = callee.type === "MemberExpression" ? memberName(callee) : undefined;
  const target = method === undefined ? undefined : subjectOf(module, (callee as ES.MemberExpression).object);
  if (!target) return undefined;
  // A listener for errors changes no result.
  const isForErrors = /^(on|once|addListener)$/.test(method!) && (args[0] as ES.Literal | undefined)?.value === "error";
  const use = useOf(call, module.parents);
  const isChain = module.parents.get(call)!.type === "MemberExpression";
  const isChange = {
    discarded: !isChain || FILLS.test(method!) || CONFIGURES.test(method!) || method === "on",
    awaited: PREPARES.test(method!) || FILLS.test(method!),
    returned: FILLS.test(method!) || CONFIGURES.test(method!),
    used: false,
  }[use];
  const isUnlikely = !isChange || isForErrors || LEAVES_ALONE.test(method!);
  return { module, node: call, target, method, isAwaited: use === "awaited", isUnlikely };
}

/** Without this, each path through the calls would be followed, and a large module has too many. */
const changedParameters = new WeakMap<ES.Node, boolean>();

function changesParameter(module: ModuleSyntax, fn: ES.Function, index: number): boolean {
  const parameter = fn.params[index] as ES.Node | undefined;
  if (!parameter) return false;
  if (changedParameters.has(parameter)) return changedParameters.get(parameter)!;
  // This is the answer for a recursive call.
  changedParameters.set(parameter, false);
  const isChanged = nodesIn(fn.body)
    .filter((node) => module.parents.has(node) && enclosingFunctionOf(node, module.parents) === fn)
    .flatMap((node) => mutationsAt(module, node))
    .some(({ target, isAwaited, isUnlikely, method }) => {
      const isParameter =
        target.kind === "variable" && target.variable.identifiers.includes(parameter as ES.Identifier);
      return isParameter && !isUnlikely && (!isAwaited || PREPARES.test(method!));
    });
  changedParameters.set(parameter, isChanged);
  return isChanged;
}

/** The callback of `forEach` runs at once, so it counts as part of the function around it. */
export function enclosingFunctionOf(node: ES.Node, parents: Parents): ES.Node | undefined {
  for (let parent = parents.get(node); parent; parent = parents.get(parent)) {
    if (parent.type === "PropertyDefinition" && !parent.static) return parent;
    if (!isFunctionNode(parent)) continue;
    const call = parents.get(parent)!;
    if (call.type !== "CallExpression" || call.callee.type !== "MemberExpression") return parent;
    if (memberName(call.callee) !== "forEach") return parent;
  }
  return undefined;
}

function changesArgument(module: ModuleSyntax, call: ES.CallExpression, index: number): boolean {
  const callee = calleeOf(call);
  if (CHANGES_FIRST_ARGUMENT.test(namePath(callee)?.join(".") ?? "")) return index === 0;
  const called = targetOf(module, callee);
  const declared = declarationOf(called);
  const fn = declared?.path.length === 0 ? initializerOf(declared) : undefined;
  if (fn && isFunctionNode(fn)) return changesParameter(declared!.module, fn, index);
  // A plug-in, as in `addFormats(ajv)`.
  const last = endOfTrail(called);
  const isPackage = last?.kind === "foreign" && !/^(node:|assert|millrace|vitest|chai|@jest)/.test(last.specifier);
  return isPackage && index === 0 && module.parents.get(call)!.type === "ExpressionStatement";
}

function mutationsAt(module: ModuleSyntax, node: ES.Node): Mutation[] {
  if (node.type === "MemberExpression" && isAssigned(node, module.parents)) {
    const target = subjectOf(module, node) ?? subjectOf(module, node.object);
    // `exports.name = …` is a declaration.
    const isExport = target?.kind === "exports" && target.path.length <= 1;
    const isField = node.object.type === "ThisExpression";
    return target && !isExport && !isField ? [{ module, node: module.parents.get(node)!, target }] : [];
  }
  if (node.type !== "CallExpression") return [];
  const ofArguments = node.arguments.flatMap((argument, index) => {
    const target = targetOf(module, argument);
    return target && changesArgument(module, node, index) ? [{ module, node, target }] : [];
  });
  return [...ofArguments, ...[methodMutation(module, node) ?? []].flat()];
}

const mutationsByModule = new WeakMap<ModuleSyntax, Mutation[]>();

export function mutationsIn(module: ModuleSyntax): Mutation[] {
  if (!mutationsByModule.has(module)) {
    mutationsByModule.set(
      module,
      [...module.parents.keys()].flatMap((node) => mutationsAt(module, node)),
    );
  }
  return mutationsByModule.get(module)!;
}
