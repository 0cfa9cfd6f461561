import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { inspect } from "node:util";
import { constants, runInThisContext } from "node:vm";
import { hasColour } from "../../support/terminal.js";
import { checkFile } from "../arguments.js";
import { cancelled, interruptibly } from "./interrupt.js";
import { type Passage, type Step, stepsOf } from "./statements.js";

const SCRIPT_OPTIONS = { importModuleDynamically: constants.USE_MAIN_CONTEXT_DEFAULT_LOADER, displayErrors: false };

/** Node warns once that `import()` in a script is experimental, which the user can do nothing about. */
function useUpImportWarning(): void {
  const { emitWarning } = process;
  process.emitWarning = () => {};
  runInThisContext('import("node:vm")', SCRIPT_OPTIONS);
  process.emitWarning = emitWarning;
}

function start({ code, line, result }: Step, filename: string): unknown {
  return interruptibly(() => {
    const value: unknown = runInThisContext(code, { ...SCRIPT_OPTIONS, filename, lineOffset: line - 1 });
    return result === "ignored" ? undefined : (value as () => Promise<unknown>)();
  });
}

/** Runs the user's statements in this realm, one at a time. Their variables are the global scope's own `let`s. */
export class Evaluator {
  readonly variables = new Set<string>();
  private abandonStep: (() => void) | undefined;

  constructor(predefined: Record<string, unknown>) {
    useUpImportWarning();
    for (const [name, value] of Object.entries(predefined)) {
      this.declare(name);
      (runInThisContext(`(value) => { ${name} = value; }`) as (value: unknown) => void)(value);
    }
  }

  /** Prints the value of each expression. Rejects at the first failure. */
  async run(passage: Passage): Promise<void> {
    for (const step of stepsOf(passage)) {
      step.names.forEach((name) => this.declare(name));
      const value = await new Promise((resolve, reject) => {
        this.abandonStep = () => reject(cancelled());
        Promise.resolve(start(step, passage.origin)).then(resolve, reject);
      });
      if (step.result === "shown" && value !== undefined)
        console.log(inspect(value, { colors: hasColour(process.stdout) }));
    }
  }

  async load(path: string): Promise<void> {
    checkFile("The file to load", path);
    await this.run({ text: readFileSync(path, "utf8"), origin: resolve(path), firstLine: 1 });
  }

  /** Stops waiting for the statement that is running, and skips the rest of its passage. */
  interrupt(): void {
    this.abandonStep?.();
  }

  private declare(name: string): void {
    if (this.variables.has(name)) return;
    // A `var` in a block or a loop has already made a global that no `let` may hide.
    if (Object.getOwnPropertyDescriptor(globalThis, name)?.configurable !== false) runInThisContext(`let ${name}`);
    this.variables.add(name);
  }
}
