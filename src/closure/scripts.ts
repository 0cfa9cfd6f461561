// The scripts that this thread has loaded, and whether each belongs to the user, a package or Node.
import type { Debugger } from "node:inspector";
import { isAbsolute, join, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { visitScripts } from "./inspector.js";

export type ScriptOwner = "user" | "package" | "node";

export interface Script {
  /** A path, or a name such as `REPL3` or `node:fs`. */
  readonly file: string;
  readonly owner: ScriptOwner;
  readonly isModule: boolean;
  /** It was loaded under a URL with a query, so loading its file would run it a second time. */
  readonly hasQuery?: boolean;
  readonly isStrict: boolean;
  readonly sourceMapUrl?: string;
  /** The text that V8 compiled, for a script of the user's. */
  readonly source?: ScriptSource;
}

export interface ScriptSource {
  readonly scriptId: string;
  readonly text: string;
  /** Where V8 takes the text to start. A tool sets this to hide its wrapper. */
  readonly line: number;
  readonly column: number;
}

export const UNNAMED_SCRIPT: Script = { file: "<anonymous>", owner: "user", isModule: false, isStrict: false };

const DIST = fileURLToPath(new URL("../..", import.meta.url));
const LIBRARY_FOLDERS = ["src", "sources", "sinks"].map((folder) => join(DIST, folder) + sep);
const EXAMPLES_FOLDER = join(DIST, "examples") + sep;

/** The directive, after comments or after the wrapper that tsx or jest puts around a CommonJS file. */
const USE_STRICT =
  /^(?:\s|#!.*\n|\/\/.*\n|\/\*(?:[^*]|\*(?!\/))*\*\/|(?:__filename=|\(\{"Object).*?[>)]\s?\{)*["']use strict["']/;

let scripts = new Map<string, Script>();
let scanCount = 0;

export function isLibraryFile(file: string): boolean {
  return LIBRARY_FOLDERS.some((folder) => file.startsWith(folder));
}

export function ownerOf(file: string): ScriptOwner {
  if (file.startsWith("node:")) return "node";
  if (file.startsWith(EXAMPLES_FOLDER)) return "user";
  return isLibraryFile(file) || (isAbsolute(file) && file.includes(`${sep}node_modules${sep}`)) ? "package" : "user";
}

export function fileOf(url: string): string {
  return url.startsWith("file:///") ? fileURLToPath(url) : url;
}

/** Lists the scripts afresh, which takes tens of milliseconds and forgets those that were collected. */
export function scanScripts(whileDebugging?: () => void): void {
  const found = new Map<string, Script>();
  visitScripts(
    (event, source) => found.set(event.scriptId, scripts.get(event.scriptId) ?? describe(event, source)),
    () => {
      scripts = found;
      scanCount++;
      whileDebugging?.();
    },
  );
}

function describe(event: Debugger.ScriptParsedEventDataType, readSource: () => string): Script {
  const { url, scriptId, isModule = false, sourceMapURL: sourceMapUrl } = event;
  if (!url) return UNNAMED_SCRIPT;
  const file = fileOf(url);
  const owner = ownerOf(file);
  if (owner !== "user") return { file, owner, isModule, isStrict: true, hasQuery: url.includes("?") };
  const text = readSource();
  const source = { scriptId, text, line: event.startLine, column: event.startColumn };
  return { file, owner, isModule, isStrict: isModule || USE_STRICT.test(text), sourceMapUrl, source };
}

/** The user's scripts, in the order they were loaded, as of the last scan. */
export function userScripts(): Script[] {
  return [...scripts]
    .filter(([, { source }]) => source)
    .sort(([a], [b]) => Number(a) - Number(b))
    .map(([, script]) => script);
}

export function scriptById(scriptId: string): Script {
  if (!scripts.has(scriptId)) scanScripts();
  if (!scripts.has(scriptId)) scripts.set(scriptId, UNNAMED_SCRIPT);
  return scripts.get(scriptId)!;
}

/** Changes whenever the result of `packageModuleFiles` may have changed. */
export function scriptListVersion(): number {
  return scanCount;
}

/** The ES modules of packages, in the order they were loaded, as of the last scan. */
export function packageModuleFiles(): string[] {
  return [...scripts]
    .filter(([, { owner, isModule, hasQuery }]) => isModule && !hasQuery && owner === "package")
    .sort(([a], [b]) => Number(a) - Number(b))
    .map(([, { file }]) => file);
}
