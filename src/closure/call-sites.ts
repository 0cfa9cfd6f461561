import { fileOf, type Script } from "./scripts.js";

/** The calls on the stack, and those that await them. This is far cheaper than a pause, but shows no variables. */
export function callSites(): NodeJS.CallSite[] {
  const { prepareStackTrace, stackTraceLimit } = Error as { prepareStackTrace: unknown; stackTraceLimit: number };
  const holder: { stack?: unknown } = {};
  try {
    Object.assign(Error, { prepareStackTrace: (_: Error, sites: unknown) => sites, stackTraceLimit: Infinity });
    Error.captureStackTrace(holder);
    return Array.isArray(holder.stack) ? (holder.stack as NodeJS.CallSite[]) : [];
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  }
}

export function callSitesIn({ file }: Script): NodeJS.CallSite[] {
  return callSites().filter((site) => fileOf(site.getFileName() ?? "") === file);
}
