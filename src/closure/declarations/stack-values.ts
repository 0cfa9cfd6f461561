import { callSites } from "../call-sites.js";
import { fileOf, ownerOf } from "../scripts.js";
import { noteStack } from "./live-values.js";

function isUsersTopLevel(site: NodeJS.CallSite): boolean {
  const isTopLevel = site.getEnclosingLineNumber() === 1 && !site.getFunctionName() && !site.isAsync();
  return isTopLevel && ownerOf(fileOf(site.getFileName() ?? "node:")) === "user";
}

/**
 * Keeps the top-level values of the module that is calling. A stream's functions are packed later, when V8 no longer
 * shows the variables that only declarations use.
 */
export function keepCallersValues(): void {
  if (callSites().some(isUsersTopLevel)) noteStack();
}
