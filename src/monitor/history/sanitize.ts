import { sep } from "node:path";
import { errorMessage, errorStack } from "../../support/errors.js";
import { asPlainText } from "../../support/show.js";
import type { ErrorView, WarningView } from "../views/app.js";
import { withoutSecrets } from "./secrets.js";

const MAX_NAME_LENGTH = 300;
const MAX_MESSAGE_LENGTH = 2000;
const MAX_STACK_LENGTH = 4000;
const MAX_WARNINGS = 20;
/** Extra text to scan for secrets, so that truncation cannot cut a URL's password before it is recognized. */
const SECRET_MARGIN = 500;
const WORKING_DIRECTORY = process.cwd() + sep;

/** Makes text from a job safe to store: truncates it, redacts secrets and replaces control characters. */
export function sanitize(text: string, maxLength = MAX_NAME_LENGTH): string {
  const safe = asPlainText(withoutSecrets(text.slice(0, maxLength + SECRET_MARGIN)));
  // In V8 a substring keeps the whole original string alive, so copy it through a Buffer.
  return text.length > maxLength || safe.length > maxLength ? `${Buffer.from(safe.slice(0, maxLength))}…` : safe;
}

/**
 * Like `sanitize`, for a name that contains a path. A path under the working directory is made relative, as the job
 * probably wrote it.
 */
export function sanitizePath(text: string): string {
  return sanitize(
    text.replace(/^(\w+ )?(.*)$/s, (whole, label = "", path: string) =>
      path.startsWith(WORKING_DIRECTORY) ? label + path.slice(WORKING_DIRECTORY.length) : whole,
    ),
  );
}

export const sanitizeMessage = (text: string): string => sanitize(text, MAX_MESSAGE_LENGTH);

/** Keeps only the frames of the stack, so that a long message does not push them past the length limit. */
export function errorViewOf(message: string, stack: string | undefined): ErrorView {
  const start = stack?.search(/^ +at /m) ?? -1;
  return {
    message: sanitizeMessage(message),
    stack: start < 0 ? undefined : sanitize(stack!.slice(start), MAX_STACK_LENGTH),
  };
}

export const errorViewFrom = (error: unknown): ErrorView => errorViewOf(errorMessage(error), errorStack(error));

/** An upper bound, at the two bytes per character that V8 may use. */
export function bytesOfError(error: ErrorView | undefined): number {
  return error ? 2 * (error.message.length + (error.stack?.length ?? 0)) : 0;
}

/** The latest warnings. */
export class RecentWarnings {
  private readonly byMessage = new Map<string, WarningView>();

  add(text: string): void {
    const message = sanitizeMessage(text);
    const count = (this.byMessage.get(message)?.count ?? 0) + 1;
    this.byMessage.delete(message);
    this.byMessage.set(message, { time: Date.now(), message, count });
    if (this.byMessage.size > MAX_WARNINGS) this.byMessage.delete(this.byMessage.keys().next().value!);
  }

  newestFirst(): WarningView[] {
    return [...this.byMessage.values()].reverse();
  }
}
