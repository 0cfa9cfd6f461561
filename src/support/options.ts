import { closest, distance } from "fastest-levenshtein";
import { MillraceError } from "./errors.js";
import { show } from "./show.js";

/** The known name that `name` is probably a typo for. */
export function nearName(name: string, known: readonly string[]): string | undefined {
  if (known.length === 0) return undefined;
  const lower = name.toLowerCase();
  const candidates = known.map((candidate) => candidate.toLowerCase());
  const nearest = closest(lower, candidates);
  if (distance(lower, nearest) <= Math.max(2, lower.length / 3)) return known[candidates.indexOf(nearest)];
  return known[candidates.findIndex((candidate) => candidate.includes(lower) || lower.includes(candidate))];
}

/** Throws if `options` has a key that is not in `known`. `owner` names the caller in the message. */
export function checkOptions<Options extends object>(
  owner: string,
  options: Options,
  known: readonly (keyof Options & string)[],
): void {
  if (typeof options !== "object" || options === null || Array.isArray(options)) {
    throw new MillraceError(`${owner} takes its options as an object, but got ${show(options)}.`);
  }
  for (const name of Object.keys(options)) {
    if ((known as readonly string[]).includes(name)) continue;
    const near = nearName(name, known);
    const cure = near ? `Did you mean "${near}"?` : `Its options are ${known.join(", ")}.`;
    throw new MillraceError(`${owner} has no option "${name}". ${cure}`);
  }
}

export function checkWholeNumber(what: string, value: unknown, min: number): number {
  if (typeof value === "number" && Number.isSafeInteger(value) && value >= min) return value;
  throw new MillraceError(`${what} must be a whole number, ${min} or more, but is ${show(value)}.`);
}

export function checkFunction(owner: string, value: unknown): void {
  if (typeof value !== "function") throw new MillraceError(`${owner} needs a function, but got ${show(value)}.`);
}

export function checkText(what: string, value: unknown): string {
  if (typeof value === "string" && value !== "") return value;
  throw new MillraceError(`${what} must be a string that is not empty, but is ${show(value)}.`);
}

export function checkChoice<const Choice>(what: string, value: unknown, choices: readonly Choice[]): Choice {
  if (choices.includes(value as Choice)) return value as Choice;
  throw new MillraceError(`${what} must be one of ${choices.map(show).join(", ")}, but is ${show(value)}.`);
}

export function checkBoolean(what: string, value: unknown): boolean {
  if (typeof value === "boolean") return value;
  throw new MillraceError(`${what} must be true or false, but is ${show(value)}.`);
}
