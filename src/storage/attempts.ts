// Each task attempt writes its part under a temporary name. The commit renames the successful attempts.
import { MillraceError } from "../support/errors.js";
import type { NamedPart } from "./storage.js";

export const SUCCESS_MARKER = "_SUCCESS";
export const ATTEMPT_PREFIX = /^\.attempt-\d+-[a-z0-9]*-/;

export const randomTag = (): string => Math.random().toString(36).slice(2, 10);

/** The dots of `name` are escaped, so that a glob such as `*.parquet` does not match an uncommitted attempt. */
export const attemptName = (name: string, attempt: number): string =>
  `.attempt-${attempt}-${randomTag()}-${encodeURIComponent(name).replaceAll(".", "%2E")}`;

/** Recovers a part's final name, which `attemptName` encodes in the temporary one. */
export function namedPart(part: string | NamedPart): NamedPart {
  return typeof part === "string" ? { from: part, name: decodeURIComponent(part.replace(ATTEMPT_PREFIX, "")) } : part;
}

export const outputExists = (target: string): MillraceError =>
  new MillraceError(`The output ${target} already exists, and is never overwritten. Remove it, or choose another.`);

export const cannotAppend = (target: string): MillraceError =>
  new MillraceError(`Cannot append to ${target}, which is not a directory. Choose a directory of parts.`);
