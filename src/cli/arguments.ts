import { statSync } from "node:fs";
import { InvalidArgumentError } from "commander";
import { MillraceError } from "../support/errors.js";
import { parseDuration } from "../support/units.js";

export function wholeNumber(min: number, max = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    const range = max === Number.MAX_SAFE_INTEGER ? `${min} or more` : `from ${min} to ${max}`;
    throw new InvalidArgumentError(`It must be a whole number, ${range}.`);
  };
}

export function durationMs(text: string): number {
  try {
    return parseDuration("It", /^\d+$/.test(text) ? Number(text) : text);
  } catch (error) {
    throw error instanceof MillraceError ? new InvalidArgumentError(error.message) : error;
  }
}

export function checkFile(what: string, path: string): void {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) throw new MillraceError(`${what} ${path} does not exist. Check the path.`);
  if (!stats.isFile()) throw new MillraceError(`${what} ${path} is not a regular file. Name one.`);
}
