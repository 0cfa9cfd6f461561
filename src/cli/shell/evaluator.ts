import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { inspect } from "node:util";
import { constants, runInThisContext } from "node:vm";
import { hasColour } from "../../support/terminal.js";
import { checkFile } from "../arguments.js";
import { cancelled, interruptibly } from "./interrupt.js";
import { type Snippet, type RewrittenStatement, rewriteStatements } from "./statements.js";

const SCRIPT_OPTIONS = { importModuleDynamically: constants.USE_MAIN_CONTEXT_DEFAULT_LOADER, displayErrors: false };

/** Node warns once that `import()` in a script is experimental. The user cannot act on that, so it is triggered silently. */
function suppressImportWarning(): void {
  const { emitWarning } = process;
  process.emitWarning = () => {};
  runInThisContext('import("node:vm")', SCRIPT_OPTIONS);
  process.emitWarning = emitWarning;
}

function start({ code, line, result }: RewrittenStatement, filename: string): unknown {
  return interruptibly(() => {
    const value: unknown = runInThisContext(code, { ...SCRIPT_OPTIONS, filename, lineOffset: line - 1 });
    return result === "ignored" ? undefined : (value as () => Promise<unknown>)();
  });
}

/** Runs the user's statements on the driver, one at a time. Each top-level variable becomes a global `let`. */
export class Evaluator {
  readonly variables = new Set<string>();
  private abandonStatement: (() => void) | undefined;

  constructor(predefined: Record<string, unknown>) {
    suppressImportWarning();
    for (const [name, value] of Object.entries(predefined)) {
      this.declare(name);
      (runInThisContext(`(value) => { ${name} = value; }`) as (value: unknown) => void)(value);
    }
  }

  /** Prints the value of each expression. Rejects at the first error. */
  async run(snippet: Snippet): Promise<void> {
    for (const statement of rewriteStatements(snippet)) {
      statement.names.forEach((name) => this.declare(name));
      const value = await new Promise((resolve, reject) => {
        this.abandonStatement = () => reject(cancelled());
        Promise.resolve(start(statement, snippet.origin)).then(resolve, reject);
      });
      if (statement.result === "shown" && value !== undefined)
        console.log(inspect(value, { colors: hasColour(process.stdout) }));
    }
  }

  async load(path: string): Promise<void> {
    checkFile("The file to load", path);
    await this.run({ text: readFileSync(path, "utf8"), origin: resolve(path), firstLine: 1 });
  }

  /** Stops waiting for the statement that is running, and skips the rest of its snippet. */
  interrupt(): void {
    this.abandonStatement?.();
  }

  private declare(name: string): void {
    if (this.variables.has(name)) return;
    // A `var` inside a block or a loop may have made this global already. A `let` of that name would be a SyntaxError.
    if (Object.getOwnPropertyDescriptor(globalThis, name)?.configurable !== false) runInThisContext(`let ${name}`);
    this.variables.add(name);
  }
}
