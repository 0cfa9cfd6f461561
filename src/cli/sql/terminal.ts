import { createInterface } from "node:readline";
import { isToken, type SqlDialect, tokenize } from "../../sql/text/tokens.js";
import { reportFailure } from "../failure.js";
import { History, HISTORY_SIZE } from "../shell/history.js";
import { packageVersion } from "../manifest.js";

const PROMPT = "sql> ";
const CONTINUATION_PROMPT = "  -> ";
const LEAVING = /^\s*(?:\.?exit|\.?quit|\\q)\s*;?\s*$/i;

export interface SqlRunner {
  readonly dialect: SqlDialect;
  /** Runs statements, and prints their results. */
  run(text: string): Promise<void>;
  interrupt(): void;
}

/** Prompts for statements, each up to its semicolon, and resolves when the user leaves. */
export async function runPrompt(runner: SqlRunner): Promise<void> {
  const history = new History(".millrace_sql_history", "MILLRACE_SQL_HISTORY");
  const editor = createInterface({
    input: process.stdin,
    output: process.stdout.isTTY ? process.stdout : process.stderr,
    history: history.read(),
    historySize: HISTORY_SIZE,
  });
  let typed = "";
  let isClosed = false;
  /** The queue of statements that were pasted together, with the running one first. */
  const waiting: string[] = [];
  let work = Promise.resolve();

  function prompt(): void {
    if (isClosed) return;
    editor.setPrompt(waiting.length > 0 ? "" : typed ? CONTINUATION_PROMPT : PROMPT);
    if (waiting.length === 0) editor.prompt(true);
  }

  async function runWaiting(): Promise<void> {
    for (; waiting.length > 0; waiting.shift()) {
      await runner.run(waiting[0]).catch((error: unknown) => {
        reportFailure(error);
        // Statements pasted after a failed one may depend on it, as a DROP does on a USE, so they are dropped.
        if (waiting.splice(1).length > 0) console.error("The statements after it were not run.");
      });
    }
    prompt();
  }

  editor.on("line", (line) => {
    if (!typed && LEAVING.test(line)) return editor.close();
    history.remember(line);
    typed += `${line}\n`;
    const last = tokenize(typed, runner.dialect).at(-1);
    if (isToken(last, ";") && waiting.push(typed) === 1) work = runWaiting();
    if (!last || isToken(last, ";")) typed = "";
    prompt();
  });

  editor.on("SIGINT", () => {
    if (waiting.length > 0) runner.interrupt();
    else if (!typed && editor.line === "") console.error("\nTo leave, press Ctrl-D.");
    else console.error();
    waiting.splice(1);
    typed = "";
    editor.write(null, { ctrl: true, name: "e" });
    editor.write(null, { ctrl: true, name: "u" });
    prompt();
  });

  console.error(`Millrace ${packageVersion()}. End a statement with a semicolon, as in SHOW TABLES; Ctrl-D leaves.`);
  prompt();
  await new Promise((resolve) => editor.once("close", resolve));
  isClosed = true;
  await work;
  console.error(typed ? "\nThe last statement had no semicolon, and was not run." : "");
}
