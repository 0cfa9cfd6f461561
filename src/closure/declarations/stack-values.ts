import { readFileSync } from "node:fs";
import { callSites } from "../call-sites.js";
import { fileOf, markScanAsEarly, ownerOf } from "../scripts.js";
import { noteStack } from "./live-values.js";

const OTHER_IMPORT = /(?:from|require\()\s*["'](?!node:|millrace["'/])/;

/** A file that imports only Node and Millrace seldom has a value that must be made again, so it is spared the pause. */
function importsOthers(file: string): boolean {
  try {
    return OTHER_IMPORT.test(readFileSync(file, "utf8"));
  } catch {
    // It is no file, as under `node -e`, where V8 keeps every top-level variable.
    return false;
  }
}

function isWorthNoting(site: NodeJS.CallSite): boolean {
  const isTopLevel = site.getEnclosingLineNumber() === 1 && !site.getFunctionName() && !site.isAsync();
  const file = fileOf(site.getFileName() ?? "node:");
  return isTopLevel && ownerOf(file) === "user" && importsOthers(file);
}

/**
 * Keeps the top-level values of the module that is calling. Its functions may be packed much later, when V8 no longer
 * shows the variables that only declarations use.
 */
export function keepCallersValues(): void {
  if (!callSites().some(isWorthNoting)) return;
  noteStack();
  markScanAsEarly();
}
