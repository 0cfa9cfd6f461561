import { inspect } from "node:util";
import { Log } from "../monitor/log/log.js";
import { errorCode, errorStack } from "../support/errors.js";
import { asPlainText } from "../support/show.js";
import { isUserFrame, LIBRARY_URL } from "../support/stack.js";
import { paint } from "../support/terminal.js";

export const EXIT_FAILURE = 1;
export const EXIT_USAGE = 2;

/** Stack frames to hide: the tools that launch a job, and any other copy of the package that the job has loaded. */
const LAUNCHER_FRAMES =
  /node_modules[\\/](?:tsx|esbuild|rxjs|commander|millrace[\\/]dist[\\/](?:src|sources|sinks))[\\/]/;

const framesOf = (error: unknown): string[] => errorStack(error)?.match(/^ +at .*/gm) ?? [];
const userFramesOf = (error: unknown): string[] =>
  framesOf(error).filter((frame) => isUserFrame(frame) && !LAUNCHER_FRAMES.test(frame));

/** Like `instanceof`, but by class name, because a job may have loaded another copy of the package. */
function isA(className: string, error: unknown): boolean {
  for (let link = error; typeof link === "object" && link !== null; link = Object.getPrototypeOf(link)) {
    if (link.constructor?.name === className) return true;
  }
  return false;
}

const isError = (error: unknown): error is Error => isA("Error", error);

/** Formats an error for the user: its message, and the stack frames that are in the user's own code. */
function describeError(error: unknown): string {
  if (!isError(error)) return typeof error === "string" ? error : inspect(error);
  if (isA("JobError", error)) return [error.message, ...userFramesOf(error)].join("\n");
  if (isA("MillraceError", error) || error.name === "AbortError") return error.message;

  // A bug in Millrace keeps its whole stack, for the bug report.
  const isInternalError = errorCode(error) === undefined && framesOf(error)[0]?.includes(`${LIBRARY_URL}src/`);
  const heading = error.name === "Error" ? error.message : `${error.name}: ${error.message}`;
  const lines = [heading, ...(isInternalError ? framesOf(error) : userFramesOf(error))];
  if (error.cause !== undefined && error.cause !== error) lines.push(`Caused by: ${describeError(error.cause)}`);
  return lines.join("\n");
}

export function reportFailure(error: unknown): void {
  const log = new Log();
  const message = describeError(error);
  if (log.format === "json") return log.write({ level: "error", kind: "failure", message });
  // Later lines are indented, so that text from a user's data cannot be mistaken for a separate message.
  console.error(`${paint("red", "error:")} ${asPlainText(message).replace(/\n(?! )/g, "\n  ")}`);
}

export function exitWithFailure(error: unknown): never {
  reportFailure(error);
  process.exit(EXIT_FAILURE);
}

export function exitOnUncaughtErrors(): void {
  process.on("uncaughtExceptionMonitor", (error) => {
    const jobHandlesIt =
      process.listenerCount("uncaughtException") > 0 || process.hasUncaughtExceptionCaptureCallback();
    // Only Node's own report shows where a file fails to parse.
    const isInSourceText = isA("SyntaxError", error) && userFramesOf(error).length === 0;
    if (jobHandlesIt) return;
    if (!isInSourceText) exitWithFailure(error);
    if (new Log().format === "json") exitWithFailure(`${describeError(error)}. --log-format text shows where.`);
  });
}
