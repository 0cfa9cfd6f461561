// The packages and the pieces of the user's code that have been packed. It is only bookkeeping: nothing is parsed here.
import type { ModuleExport } from "../exports.js";
import { isLibraryFile, type Script } from "../scripts.js";

/** Each entry has the period in which it was last packed. A period begins with each Context. */
const packageExports = new Map<ModuleExport, number>();
/** One for each export, since a place may be described anew each time that it is packed. */
const places = new Map<string, ModuleExport>();
const codeByScript = new WeakMap<Script, Map<string, number>>();
let period = 0;
let lastLoadPeriod = -1;
let version = 0;

function note<Key>(entries: Map<Key, number>, key: Key): void {
  if (entries.get(key) === period) return;
  entries.set(key, period);
  version++;
}

export function noteSentExport(place: ModuleExport): void {
  if (isLibraryFile(place.module.id)) return;
  const key = [place.module.id, ...place.path].join(" ");
  if (!places.has(key)) places.set(key, place);
  note(packageExports, places.get(key)!);
  noteSentLoader();
}

/** For `require` or `import()`, which may load any package. */
export function noteSentLoader(): void {
  if (lastLoadPeriod !== period) version++;
  lastLoadPeriod = period;
}

/** `text` is a function or a declaration, exactly as the script has it. */
export function noteSentCode(script: Script, text: string): void {
  if (!script.source) return;
  if (!codeByScript.has(script)) codeByScript.set(script, new Map());
  note(codeByScript.get(script)!, text);
}

/** What is packed from now on. */
export class SentCode {
  private readonly since = ++period;

  /** Changes whenever there is more. */
  get version(): number {
    return version;
  }

  get mayUsePackages(): boolean {
    return lastLoadPeriod >= this.since;
  }

  get exports(): ModuleExport[] {
    return this.recent(packageExports);
  }

  textsIn(script: Script): string[] {
    return this.recent(codeByScript.get(script) ?? []);
  }

  private recent<Key>(entries: Iterable<[Key, number]>): Key[] {
    return [...entries].filter(([, at]) => at >= this.since).map(([key]) => key);
  }
}
