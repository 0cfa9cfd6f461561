// The scripts that this thread has loaded, and whether each belongs to the user, a package or Node.
import { existsSync, readFileSync } from "node:fs";
import type { Debugger } from "node:inspector";
import { createRequire } from "node:module";
import { isAbsolute, join, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { SCRIPT_VARIABLE } from "./compile.js";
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

/** TypeScript from disk cannot be parsed, but its text still shows which names it uses. */
const COMMON_JS_FILE = /\.c?[jt]s$/;

let scripts = new Map<string, Script>();
let scanCount = 0;
let isEarly = false;
let listedUserScripts: Script[] | undefined;
const commonJsScripts = new Map<string, Script>();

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
      isEarly = false;
      listedUserScripts = undefined;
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
  // Code that we compile goes by the name of the user's file, but is not that module.
  const source = text.includes(SCRIPT_VARIABLE)
    ? undefined
    : { scriptId, text, line: event.startLine, column: event.startColumn };
  const isStrict = isModule || USE_STRICT.test(text);
  const script = { file, owner, isModule, isStrict, sourceMapUrl, source, hasQuery: url.includes("?") };
  if (source && !isModule && !commonJsScripts.has(file) && COMMON_JS_FILE.test(file)) commonJsScripts.set(file, script);
  return script;
}

/** The user's scripts, in the order they were loaded, as of the last scan. */
export function userScripts(): Script[] {
  return [...(listedUserScripts ??= listUserScripts())];
}

function listUserScripts(): Script[] {
  const live = [...scripts]
    .filter(([, { source }]) => source)
    .sort(([a], [b]) => Number(a) - Number(b))
    .map(([, script]) => script);
  const files = new Set(live.map(({ file }) => file));
  const isCollected = (file: string): boolean =>
    COMMON_JS_FILE.test(file) && !files.has(file) && ownerOf(file) === "user";
  return [
    ...Object.keys(createRequire(import.meta.url).cache)
      .filter(isCollected)
      .flatMap(collectedScript),
    ...live,
  ];
}

/** V8 collects a CommonJS file that has no functions once it has run, though its exports live on. */
function collectedScript(file: string): Script[] {
  if (!commonJsScripts.has(file) && existsSync(file)) {
    const source = { scriptId: file, text: readFileSync(file, "utf8"), line: 0, column: 0 };
    commonJsScripts.set(file, { file, owner: "user", isModule: false, isStrict: USE_STRICT.test(source.text), source });
  }
  return commonJsScripts.has(file) ? [commonJsScripts.get(file)!] : [];
}

/** Says that the job may load more modules before it packs a function, which must then scan again. */
export function markScanAsEarly(): void {
  isEarly = true;
}

export function scriptById(scriptId: string): Script {
  if (isEarly || !scripts.has(scriptId)) scanScripts();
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
