import { noteStack } from "./live-values.js";

/** Enough to get past Millrace's own frames and a few helpers of the user's. */
const MAX_FRAMES = 16;

function isCalledFromTopLevel(): boolean {
  const { prepareStackTrace, stackTraceLimit } = Error as { prepareStackTrace: unknown; stackTraceLimit: number };
  const holder: { stack?: NodeJS.CallSite[] } = {};
  try {
    Object.assign(Error, { prepareStackTrace: (_: Error, sites: unknown) => sites, stackTraceLimit: MAX_FRAMES });
    Error.captureStackTrace(holder);
    return (
      Array.isArray(holder.stack) &&
      holder.stack.some(
        (site) =>
          site.getEnclosingLineNumber() === 1 &&
          !site.getFunctionName() &&
          !site.isAsync() &&
          !site.getFileName()?.startsWith("node:"),
      )
    );
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  }
}

/**
 * Keeps the top-level values of the module that is calling. A stream's functions are packed later, when V8 no longer
 * shows the variables that only declarations use.
 */
export function keepCallersValues(): void {
  if (isCalledFromTopLevel()) noteStack();
}
