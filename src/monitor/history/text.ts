import { sep } from "node:path";
import { errorMessage, errorStack } from "../../support/errors.js";
import { asPlainText } from "../../support/show.js";
import type { Failure, Notice } from "../views/app.js";
import { withoutSecrets } from "./secrets.js";

const LONGEST_NAME = 300;
const LONGEST_MESSAGE = 2000;
const LONGEST_STACK = 4000;
const MAX_NOTICES = 20;
/** Extra text to scan for secrets, so that truncation cannot cut a URL's password before it is recognized. */
const SECRET_MARGIN = 500;
const WORKING_DIRECTORY = process.cwd() + sep;

/** Makes text from a job safe to store: truncates it, redacts secrets and replaces control characters. */
export function kept(text: string, longest = LONGEST_NAME): string {
  const safe = asPlainText(withoutSecrets(text.slice(0, longest + SECRET_MARGIN)));
  // In V8 a substring keeps the whole original string alive, so copy it through a Buffer.
  return text.length > longest || safe.length > longest ? `${Buffer.from(safe.slice(0, longest))}…` : safe;
}

/**
 * Like `sanitize`, for a name that contains a path. A path under the working directory is made relative, as the job
 * probably wrote it.
 */
export function keptPlace(text: string): string {
  return kept(
    text.replace(/^(\w+ )?(.*)$/s, (whole, label = "", path: string) =>
      path.startsWith(WORKING_DIRECTORY) ? label + path.slice(WORKING_DIRECTORY.length) : whole,
    ),
  );
}

export const keptMessage = (text: string): string => kept(text, LONGEST_MESSAGE);

/** Keeps only the frames of the stack, so that a long message does not push them past the length limit. */
export function failureOf(message: string, stack: string | undefined): Failure {
  const start = stack?.search(/^ +at /m) ?? -1;
  return { message: keptMessage(message), stack: start < 0 ? undefined : kept(stack!.slice(start), LONGEST_STACK) };
}

export const failureFrom = (error: unknown): Failure => failureOf(errorMessage(error), errorStack(error));

/** An upper bound, at the two bytes per character that V8 may use. */
export function bytesOfFailure(failure: Failure | undefined): number {
  return failure ? 2 * (failure.message.length + (failure.stack?.length ?? 0)) : 0;
}

/** The latest warnings. */
export class Notices {
  private readonly byMessage = new Map<string, Notice>();

  add(text: string): void {
    const message = keptMessage(text);
    const count = (this.byMessage.get(message)?.count ?? 0) + 1;
    this.byMessage.delete(message);
    this.byMessage.set(message, { time: Date.now(), message, count });
    if (this.byMessage.size > MAX_NOTICES) this.byMessage.delete(this.byMessage.keys().next().value!);
  }

  newestFirst(): Notice[] {
    return [...this.byMessage.values()].reverse();
  }
}
