// Recognises a function that splits its argument on a literal or a character class, or matches runs of a class.
import { types } from "node:util";
import type * as ES from "estree";
import { memberName } from "../../closure/syntax-tree.js";
import type { Rewrite } from "../../plan/rewrite.js";
import { type SplitHint, STRING_METHODS } from "../../plan/text-hints.js";
import { wrappedInputOf } from "../origins.js";
import { CASE_METHODS, isAscii, LineFunction, type MethodCall, TRIM_METHODS } from "./line-function.js";
import { ASCII, characterClassOf } from "./patterns.js";

type Cutting = Pick<SplitHint, "separators" | "suffix" | "joinsSeparators" | "dropsEmpty">;

function cuttingOf(method: string, argument: unknown): Cutting | undefined {
  if (method === "split" && typeof argument === "string" && argument !== "" && isAscii(argument)) {
    return { separators: argument[0], suffix: argument.slice(1), joinsSeparators: false, dropsEmpty: false };
  }
  if (!types.isRegExp(argument)) return undefined;
  const found = characterClassOf(argument);
  if (!found) return undefined;
  const { members, isRun } = found;
  if (method === "split") return { separators: members, suffix: "", joinsSeparators: isRun, dropsEmpty: false };
  if (!isRun || !argument.global) return undefined;
  const separators = ASCII.filter((character) => !members.includes(character)).join("");
  return { separators, suffix: "", joinsSeparators: true, dropsEmpty: true };
}

/** Whether a callback keeps exactly the strings that are not empty. */
function keepsNonEmpty(fn: LineFunction, callback: ES.Node): boolean {
  if (callback.type === "Identifier") return callback.name === "Boolean" && fn.isGlobal(callback);
  if (callback.type !== "ArrowFunctionExpression" && callback.type !== "FunctionExpression") return false;
  const { params, body } = callback;
  if (callback.async || callback.generator || params.length !== 1 || params[0].type !== "Identifier") return false;
  const { name } = params[0];
  const isToken = (node: ES.Node): boolean => node.type === "Identifier" && node.name === name;
  const isLength = (node: ES.Node): boolean =>
    node.type === "MemberExpression" && isToken(node.object) && memberName(node) === "length";

  let test: ES.Node | null | undefined = body;
  if (body.type === "BlockStatement") {
    test = body.body.length === 1 && body.body[0].type === "ReturnStatement" ? body.body[0].argument : undefined;
  }
  const negated = (node: typeof test): typeof test =>
    node?.type === "UnaryExpression" && node.operator === "!" ? node.argument : undefined;
  test = negated(negated(test)) ?? test;
  if (!test) return false;
  if (test.type !== "BinaryExpression") return isToken(test) || isLength(test);
  if (test.right.type !== "Literal") return false;
  const comparison = `${test.operator} ${test.right.raw}`;
  return isToken(test.left)
    ? /^!==? (""|'')$/.test(comparison)
    : isLength(test.left) && /^(> 0|>= 1|!==? 0)$/.test(comparison);
}

/** What follows the split, if it is no more than `?? []` and filters that drop empty tokens, and is then returned. */
function endingOf(fn: LineFunction, split: MethodCall): { dropsEmpty: boolean } | undefined {
  let dropsEmpty = false;
  let mayBeNull = split.name === "match";
  for (let node = fn.onlyUseOf(split.node); node !== fn.result;) {
    const parent = fn.parentOf(node);
    const call = fn.callOn(node);
    if (parent.type === "LogicalExpression" && parent.left === node && parent.operator !== "&&") {
      if (parent.right.type !== "ArrayExpression" || parent.right.elements.length > 0) return undefined;
      mayBeNull = false;
      node = fn.onlyUseOf(parent);
    } else if (!mayBeNull && call?.name === "filter" && call.args.length === 1 && keepsNonEmpty(fn, call.args[0])) {
      dropsEmpty = true;
      node = fn.onlyUseOf(call.node);
    } else return undefined;
  }
  return mayBeNull ? undefined : { dropsEmpty };
}

export function splitHintOf(userFunction: unknown, isWrapped = false): SplitHint | undefined {
  const fn = LineFunction.of(userFunction, isWrapped);
  const line = fn?.onlyUseOfLine();
  if (!fn || !line) return undefined;
  const before: MethodCall[] = [];
  let call = fn.callOn(fn.onlyUseOf(line));
  for (; call && STRING_METHODS.includes(call.name); call = fn.callOn(fn.onlyUseOf(call.node))) before.push(call);
  if (call?.args.length !== 1 || (call.name !== "split" && call.name !== "match")) return undefined;
  const cutting = cuttingOf(call.name, fn.constantOf(call.args[0]));
  if (!cutting) return undefined;

  const isSimple = before.every(
    ({ name, args }) => args.length === 0 && (CASE_METHODS.has(name) || TRIM_METHODS.has(name)),
  );
  const ending = isSimple && fn.isOneExpression() ? endingOf(fn, call) : undefined;
  if (!ending) return { ...cutting, toCase: undefined, trimsStart: false, trimsEnd: false, isWholeFunction: false };
  const trims = before.map(({ name }) => TRIM_METHODS.get(name));
  return {
    ...cutting,
    dropsEmpty: cutting.dropsEmpty || ending.dropsEmpty,
    toCase: before.map(({ name }) => CASE_METHODS.get(name)).findLast(Boolean),
    trimsStart: trims.includes("both") || trims.includes("start"),
    trimsEnd: trims.includes("both") || trims.includes("end"),
    isWholeFunction: true,
  };
}

export const splitOverBytes: Rewrite = function* (stage) {
  for (const node of stage.members) {
    if (node.kind !== "record" || (node.operation !== "flatMap" && node.operation !== "flatMapValues")) continue;
    const wrapped = node.operation === "flatMap" ? wrappedInputOf(stage, node) : "none";
    const split = wrapped === "some" ? undefined : splitHintOf(node.fn, wrapped === "all");
    if (split)
      yield {
        node,
        hints: { split: wrapped === "all" ? { ...split, isWrapped: true } : split },
        note: "splits over bytes",
      };
  }
};
