// Every entry point's declarations import this file, so this reference saves users from listing Node's types.
/// <reference types="node" preserve="true" />
import { MillraceError } from "../support/errors.js";
import { checkOptions } from "../support/options.js";
import { show } from "../support/show.js";

/** The options that every action takes as its last argument. */
export interface ActionOptions {
  /** Cancels the action, which then rejects with an error named `AbortError`. */
  readonly signal?: AbortSignal | undefined;
}

/** Splits an action's options into its signal and the other options, whose names are `known`. */
export function splitSignal<Options extends ActionOptions>(
  owner: string,
  options: Options,
  known: readonly (keyof Options & string)[],
): [AbortSignal | undefined, Omit<Options, "signal">] {
  if (typeof options !== "object" || options === null || "aborted" in options) {
    throw new MillraceError(`${owner} takes its options as an object, such as { signal }, but got ${show(options)}.`);
  }
  checkOptions(owner, options, [...known, "signal"]);
  const { signal, ...rest } = options;
  if (signal !== undefined && typeof signal?.addEventListener !== "function") {
    throw new MillraceError(`The signal given to ${owner} must be an AbortSignal, but is ${show(signal)}.`);
  }
  return [signal, rest];
}

export function signalOf(owner: string, options: ActionOptions = {}): AbortSignal | undefined {
  return splitSignal(owner, options, [])[0];
}

/** Resolves the arguments `(value?, options?)`, where the options may come first if the value is omitted. */
export function optionalThenOptions<Value, Options extends object>(
  first: Value | Options | undefined,
  second: Options | undefined,
): [Value | undefined, Options | undefined] {
  return typeof first === "object" && first !== null && second === undefined
    ? [undefined, first as Options]
    : [first as Value | undefined, second];
}

export function checkNumber(what: string, value: unknown, min = -Infinity, max = Infinity): number {
  if (typeof value === "number" && Number.isFinite(value) && value >= min && value <= max) return value;
  const range = max < Infinity ? ` from ${min} to ${max}` : min > -Infinity ? `, ${min} or more` : "";
  throw new MillraceError(`${what} must be a number${range}, but is ${show(value)}.`);
}
