import { readFileSync } from "node:fs";
import { callSites } from "../call-sites.js";
import { fileOf, markScanAsEarly, ownerOf } from "../scripts.js";
import { noteStack } from "./live-values.js";

const DECLARATION = /^(?:export )?(?:const|let|var) ([^=]+)=\s*(?:await )?(?:new )?([\w$]*)([^]*)/;
const OTHER_IMPORT = /(?:from|require\()\s*["'](?!node:|millrace["'/])/;
const namesIn = (text: string): string[] => text.match(/[\w$]+/g) ?? [];

/**
 * Guesses whether a top-level declaration passes a computed or changed variable to a package, as in
 * `const log = pino(folder)`. The file may be TypeScript, and most jobs need no pause, so this goes by its lines.
 */
function mayNeedValues(text: string): boolean {
  if (!OTHER_IMPORT.test(text)) return false;
  const indent = /^([ \t]*)(?:import|export|const|let|var) /m.exec(text)?.[1] ?? "";
  const statements = text.split(new RegExp(`^${indent}(?=[\\w$])`, "m"));
  const declared = new Set(["Context", "StreamingContext"]);
  const computed = new Set<string>();
  return statements.some((statement) => {
    const [, pattern, root, rest] = DECLARATION.exec(statement) ?? [];
    if (pattern === undefined) {
      const [first] = namesIn(statement);
      if (declared.has(first)) computed.add(first);
      return false;
    }
    if (root === "require") return false;
    const isCall = rest.includes("(");
    if (isCall && !declared.has(root) && namesIn(rest).some((name) => computed.has(name))) return true;
    for (const name of namesIn(pattern)) {
      declared.add(name);
      if (isCall && !/Context$/.test(root)) computed.add(name);
    }
    return false;
  });
}

function isWorthNoting(site: NodeJS.CallSite): boolean {
  const isTopLevel = site.getEnclosingLineNumber() === 1 && !site.getFunctionName() && !site.isAsync();
  const file = fileOf(site.getFileName() ?? "node:");
  try {
    return isTopLevel && ownerOf(file) === "user" && mayNeedValues(readFileSync(file, "utf8"));
  } catch {
    // It is no file, as under `node -e`, where V8 keeps every top-level variable.
    return false;
  }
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
