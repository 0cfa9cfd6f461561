import { partitioningFor, type Partitions } from "../../builders/shuffles.js";
import type { Origin } from "../../plan/origin.js";
import type { Partitioning } from "../../plan/partitioning.js";
import type { WindowSettings } from "../../streaming/steps/window.js";
import { MillraceError } from "../../support/errors.js";
import { checkOptions, checkText } from "../../support/options.js";
import { parseDuration, type Duration } from "../../support/units.js";

/** The options of every window and stateful step. */
export interface StepOptions {
  /** Identifies the step's state in the checkpoint, so that the state is still found after the job is edited. */
  readonly name?: string | undefined;
}

export function endsInOptions(args: readonly unknown[]): boolean {
  const last = args.at(-1);
  return typeof last === "object" && last !== null && !("getPartition" in last);
}

/** Whether an argument is a window's inverse function, or `null`, which PySpark's users pass for none. */
export const isInverse = (value: unknown): boolean => typeof value === "function" || value === null;

/** The index of the filter in the arguments `length, slide?, partitions?, filter?`, or -1. */
export function filterPosition(window: readonly unknown[]): number {
  return window.slice(0, 4).findIndex((value, position) => position > 0 && typeof value === "function");
}

/** Splits a step's arguments into the positional ones, which may be omitted, and the trailing options object. */
export function takeOptions<Options extends StepOptions>(
  owner: string,
  rest: readonly unknown[],
  known: readonly (keyof Options & string)[] = [],
): [positional: unknown[], options: Options] {
  const hasOptions = endsInOptions(rest);
  const options = (hasOptions ? rest.at(-1) : {}) as Options;
  checkOptions(owner, options, ["name", ...known]);
  if (options.name !== undefined) checkText(`The name given to ${owner}`, options.name);
  return [hasOptions ? rest.slice(0, -1) : [...rest], options];
}

export function streamPartitioning(origin: Origin, wanted: unknown, defaultCount: number): Partitioning {
  return partitioningFor(origin, [], (wanted as Partitions<never> | undefined) ?? defaultCount);
}

export function windowSettings(
  { name: owner }: Origin,
  parentSlideMs: number,
  length: unknown,
  slide: unknown,
  { name }: StepOptions,
): WindowSettings {
  const inBatches = (role: string, duration: unknown): number => {
    const what = `The ${role} of ${owner}${name === undefined ? "" : ` "${name}"`}`;
    const ms = parseDuration(what, duration as Duration);
    if (ms > 0 && ms % parentSlideMs === 0) return ms;
    const below = Math.max(Math.floor(ms / parentSlideMs), 1) * parentSlideMs;
    throw new MillraceError(
      `${what} is ${ms} ms, but the stream has a batch every ${parentSlideMs} ms. ` +
        `Choose a multiple of that, such as ${below} or ${below + parentSlideMs} ms.`,
    );
  };
  return { name, lengthMs: inBatches("length", length), slideMs: inBatches("slide", slide ?? parentSlideMs) };
}
