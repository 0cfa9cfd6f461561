// JavaScript silently drops extra arguments. Spark's methods often take more arguments than ours, so we warn of them.
import { labelOf, originOf } from "../plan/origin.js";
import type { Context } from "./context.js";

/** How many arguments a method reads, or a function that returns the positions of the arguments that it ignores. */
export type Arity = number | ((args: readonly unknown[]) => number[]);

type Method = (...args: unknown[]) => unknown;

/** The positions of the arguments after the first `count`, except those that are `undefined` or `null`. */
export function positionsPast(count: number, args: readonly unknown[]): number[] {
  return args.flatMap((value, position) =>
    position >= count && value !== undefined && value !== null ? position : [],
  );
}

/** Maps each of the space-separated method names to the same arity. */
export function withArity(arity: Arity, names: string): Record<string, Arity> {
  return Object.fromEntries(
    names
      .trim()
      .split(/\s+/)
      .map((name) => [name, arity]),
  );
}

/** Wraps a class's methods so that they warn, once for each call site, of arguments that they ignore. */
export function warnOfIgnoredArguments<Instance extends object>(
  { prototype }: { prototype: Instance },
  arities: Readonly<Record<string, Arity>>,
  contextOf: (instance: Instance) => Context,
): void {
  for (const [name, arity] of Object.entries(arities)) {
    const method = (prototype as Record<string, Method>)[name];
    const { [name]: checked } = {
      [name](this: Instance, ...args: unknown[]): unknown {
        const ignored = typeof arity === "number" ? positionsPast(arity, args) : arity(args);
        if (ignored.length > 0) contextOf(this).driver.engine.warn(warningOf(name, ignored));
        return method.apply(this, args);
      },
    };
    Object.defineProperty(checked, "length", { value: method.length });
    Object.defineProperty(prototype, name, { value: checked, writable: true, configurable: true });
  }
}

/** The text has no argument values, so a call that is repeated in every batch is logged only once. */
function warningOf(name: string, positions: readonly number[]): string {
  const [noun, pronoun] = positions.length === 1 ? ["argument", "it"] : ["arguments", "them"];
  return (
    `${labelOf(originOf(name))} ignores its ${noun} ${positions.map((position) => position + 1).join(", ")}. ` +
    `Remove ${pronoun}. "Coming from Spark" in the manual lists where Millrace's methods differ.`
  );
}
