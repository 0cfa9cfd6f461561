// The packages and the pieces of the user's code that have been packed. It is only bookkeeping: nothing is parsed here.
import { isLibraryFile, type Script } from "../scripts.js";

/** Each entry has the period in which it was last packed. A period begins with each Context. */
const packageFiles = new Map<string, number>();
const codeByScript = new WeakMap<Script, Map<string, number>>();
let period = 0;
let lastLoadPeriod = -1;
let version = 0;

function note(entries: Map<string, number>, key: string): void {
  if (entries.get(key) === period) return;
  entries.set(key, period);
  version++;
}

export function noteSentPackage(file: string): void {
  if (isLibraryFile(file)) return;
  note(packageFiles, file);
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

  get packageFiles(): string[] {
    return this.recent(packageFiles);
  }

  textsIn(script: Script): string[] {
    return this.recent(codeByScript.get(script) ?? []);
  }

  private recent(entries: Iterable<[string, number]>): string[] {
    return [...entries].filter(([, at]) => at >= this.since).map(([key]) => key);
  }
}
