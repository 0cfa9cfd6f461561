// Recognises a filter that can pass a line only if the line has one of a few literals.
import { types } from "node:util";
import type * as ES from "estree";
import { formatReadBy } from "../../builders/inputs.js";
import { memberName } from "../../closure/syntax-tree.js";
import { readsLines } from "../../formats/index.js";
import type { PlanNode } from "../../plan/node.js";
import type { Rewrite, StageView } from "../../plan/rewrite.js";
import type { SearchHint } from "../../plan/text-hints.js";
import { show } from "../../support/show.js";
import { wrappedInputOf } from "../origins.js";
import { CASE_METHODS, isAscii, LineFunction, methodCallOf, TRIM_METHODS } from "./line-function.js";
import { requiredLiteralsOf, shortestLength } from "./patterns.js";

/** Each literal costs a pass over the bytes. */
const MAX_LITERALS = 8;

/** What is known about getting some outcome, truthy or falsy, from an expression. */
interface Facts {
  /** On any line, it has no effect and does not throw. */
  readonly isPure: boolean;
  /** On a line with none of these, it has no effect, does not throw, and has the other outcome. */
  readonly needs?: SearchHint | undefined;
}

const UNKNOWN: Facts = { isPure: false };
const PURE: Facts = { isPure: true };
const NEVER: Facts = { isPure: true, needs: { literals: [], ignoresCase: false } };

/** A pure call on the line, with the value that it has on a line that lacks what it looks for. */
interface Lookup {
  readonly needs: SearchHint | undefined;
  readonly whenAbsent: false | -1 | null;
}

const LITERAL_METHODS = new Map<string, Lookup["whenAbsent"]>([
  ["includes", false],
  ["startsWith", false],
  ["endsWith", false],
  ["indexOf", -1],
  ["lastIndexOf", -1],
]);
const PATTERN_METHODS = new Map<string, Lookup["whenAbsent"]>([
  ["match", null],
  ["search", -1],
]);

const COMPARISONS = new Map<string, (a: number, b: number) => boolean>([
  ["===", (a, b) => a === b],
  ["!==", (a, b) => a !== b],
  /* eslint-disable eqeqeq -- these stand for the user's operators */
  ["==", (a, b) => a == b],
  ["!=", (a, b) => a != b],
  /* eslint-enable eqeqeq */
  ["<", (a, b) => a < b],
  ["<=", (a, b) => a <= b],
  [">", (a, b) => a > b],
  [">=", (a, b) => a >= b],
]);

function needsOf(literals: readonly string[] | undefined, ignoresCase: boolean): SearchHint | undefined {
  const isUsable = (literal: string): boolean =>
    literal !== "" && (ignoresCase ? isAscii(literal) : literal.isWellFormed());
  return literals?.every(isUsable) && literals.length <= MAX_LITERALS ? { literals, ignoresCase } : undefined;
}

/** The second is evaluated only if the first has the outcome, and both must have it. */
function both(first: Facts, second: Facts): Facts {
  const [a, b] = [first.needs, first.isPure ? second.needs : undefined];
  const isSecondRarer = b && (!a || shortestLength(b.literals) > shortestLength(a.literals));
  return { isPure: first.isPure && second.isPure, needs: isSecondRarer ? b : a };
}

function either({ needs: a, isPure }: Facts, second: Facts): Facts {
  const b = second.needs;
  const needs = a && b && needsOf([...new Set([...a.literals, ...b.literals])], a.ignoresCase || b.ignoresCase);
  return { isPure: isPure && second.isPure, needs };
}

class Predicate {
  constructor(private readonly fn: LineFunction) {}

  /** For the outcome that the statements return something truthy. */
  ofStatements([first, ...rest]: readonly ES.Node[]): Facts {
    switch (first?.type) {
      case undefined:
        return NEVER;
      case "ReturnStatement":
        return first.argument ? this.of(first.argument, true) : NEVER;
      case "BlockStatement":
        return this.ofStatements([...first.body, ...rest]);
      case "VariableDeclaration":
        return /^(const|let)$/.test(first.kind) && first.declarations.every((each) => this.isPureDeclaration(each))
          ? this.ofStatements(rest)
          : UNKNOWN;
      case "IfStatement": {
        // Only a branch that returns is followed, or a row of `if`s would have exponentially many paths.
        const { test, consequent, alternate } = first;
        const last = consequent.type === "BlockStatement" ? consequent.body.at(-1) : consequent;
        const whenTrue = last?.type === "ReturnStatement" ? this.ofStatements([consequent]) : UNKNOWN;
        return this.ofChoice(test, whenTrue, this.ofStatements(alternate ? [alternate, ...rest] : rest));
      }
      default:
        return UNKNOWN;
    }
  }

  of(expression: ES.Node, outcome: boolean): Facts {
    const node = this.fn.definitionOf(expression);
    if (node.type === "Literal") return Boolean(node.value) === outcome ? PURE : NEVER;
    if (node.type === "UnaryExpression" && node.operator === "!") return this.of(node.argument, !outcome);
    if (node.type === "LogicalExpression" && node.operator !== "??") {
      const combine = (node.operator === "&&") === outcome ? both : either;
      return combine(this.of(node.left, outcome), this.of(node.right, outcome));
    }
    if (node.type === "ConditionalExpression") {
      return this.ofChoice(node.test, this.of(node.consequent, outcome), this.of(node.alternate, outcome));
    }
    if (node.type === "BinaryExpression") return this.ofComparison(node, outcome);
    const lookup = this.lookupOf(node);
    if (lookup) return { isPure: true, needs: Boolean(lookup.whenAbsent) === outcome ? undefined : lookup.needs };
    return this.isTextOrLength(node) ? PURE : UNKNOWN;
  }

  private ofChoice(test: ES.Node, whenTrue: Facts, whenFalse: Facts): Facts {
    return either(both(this.of(test, true), whenTrue), both(this.of(test, false), whenFalse));
  }

  private ofComparison({ operator, left, right }: ES.BinaryExpression, outcome: boolean): Facts {
    const compare = COMPARISONS.get(operator);
    const lookup = this.lookupOf(left);
    if (!compare || !(lookup ?? this.isTextOrLength(left))) return UNKNOWN;
    const value = this.fn.constantOf(right);
    if (value === undefined || types.isRegExp(value)) return UNKNOWN;
    if (lookup) {
      const whenAbsent = compare(lookup.whenAbsent as number, value as number);
      return { isPure: true, needs: whenAbsent === outcome ? undefined : lookup.needs };
    }
    const text = this.textOf(left);
    const needsEqual = (outcome ? /^===?$/ : /^!==?$/).test(operator);
    return text && needsEqual && typeof value === "string"
      ? { isPure: true, needs: needsOf([value], text.isRecased) }
      : PURE;
  }

  private isPureDeclaration({ id, init }: ES.VariableDeclarator): boolean {
    if (id.type !== "Identifier" || !init) return false;
    return this.of(init, true).isPure || this.fn.constantOf(init) !== undefined;
  }

  /** For the line itself, which may be trimmed or changed in case. */
  private textOf(expression: ES.Node): { isRecased: boolean } | undefined {
    const node = this.fn.definitionOf(expression);
    if (this.fn.isLine(node)) return { isRecased: false };
    const call = methodCallOf(node);
    const text = call?.args.length === 0 ? this.textOf(call.object) : undefined;
    if (!call || !text) return undefined;
    return CASE_METHODS.has(call.name) ? { isRecased: true } : TRIM_METHODS.has(call.name) ? text : undefined;
  }

  private isTextOrLength(expression: ES.Node): boolean {
    const node = this.fn.definitionOf(expression);
    const isLength = node.type === "MemberExpression" && memberName(node) === "length";
    return this.textOf(isLength ? node.object : node) !== undefined;
  }

  private lookupOf(expression: ES.Node): Lookup | undefined {
    const call = methodCallOf(this.fn.definitionOf(expression));
    if (call?.args.length !== 1) return undefined;
    const [subject, sought] = call.name === "test" ? [call.args[0], call.object] : [call.object, call.args[0]];
    const text = this.textOf(subject);
    const value = text && this.fn.constantOf(sought);
    if (text && typeof value === "string") {
      const whenAbsent = LITERAL_METHODS.get(call.name);
      return whenAbsent === undefined ? undefined : { whenAbsent, needs: needsOf([value], text.isRecased) };
    }
    // Otherwise the pattern's `lastIndex` would carry over from one line to the next.
    if (!text || !types.isRegExp(value) || value.global || value.sticky) return undefined;
    const whenAbsent = call.name === "test" ? false : PATTERN_METHODS.get(call.name);
    if (whenAbsent === undefined) return undefined;
    return { whenAbsent, needs: needsOf(requiredLiteralsOf(value), text.isRecased || value.ignoreCase) };
  }
}

export function searchHintOf(userFunction: unknown, isWrapped = false): SearchHint | undefined {
  const fn = LineFunction.of(userFunction, isWrapped);
  if (!fn || fn.root.generator) return undefined;
  const { body } = fn.root;
  const predicate = new Predicate(fn);
  const { needs } = body.type === "BlockStatement" ? predicate.ofStatements([body]) : predicate.of(body, true);
  return needs?.literals.length ? needs : undefined;
}

/** Whether some of a node's records come straight from a reader of lines. */
function takesLines(node: PlanNode, stage: StageView): boolean {
  const inputs = new Set([node]);
  for (const input of inputs) {
    for (const side of input.parents.keys()) {
      const parent = stage.parentOf(input, side);
      const format = parent && formatReadBy(parent);
      if (format && readsLines(format)) return true;
      if (parent?.kind === "concat") inputs.add(parent);
    }
  }
  return false;
}

export const searchBytes: Rewrite = function* (stage) {
  for (const node of stage.members) {
    if (node.kind !== "record" || node.operation !== "filter" || !takesLines(node, stage)) continue;
    const wrapped = wrappedInputOf(stage, node);
    const search = wrapped === "some" ? undefined : searchHintOf(node.fn, wrapped === "all");
    if (!search) continue;
    const literals = search.literals.map((literal) => show(literal)).join(" or ");
    yield {
      node,
      hints: { search },
      note: `searches bytes for ${literals}${search.ignoresCase ? ", in any case" : ""}`,
    };
  }
};
