import { createInterface, type Interface } from "node:readline";
import { reportFailure } from "../failure.js";
import { packageVersion } from "../manifest.js";
import { complete } from "./completion.js";
import { Entries, type Entry, SHELL_HELP } from "./entries.js";
import type { Evaluator } from "./evaluator.js";
import { History, HISTORY_SIZE } from "./history.js";

const PROMPT = "millrace> ";
const CONTINUATION_PROMPT = "      ... ";
/** Longer than the gaps in a paste, and too short to notice after Enter. */
const PASTE_PAUSE_MS = 20;

/** The prompt. It stands on readline, because Node's REPL runs a pasted chain of leading dots line by line. */
export class Terminal {
  private readonly entries = new Entries("shell", PASTE_PAUSE_MS, () => this.prompt(CONTINUATION_PROMPT));
  private readonly editor: Interface;
  private state: "reading" | "running" = "reading";
  private isClosed = false;

  constructor(private readonly evaluator: Evaluator) {
    const history = new History(".millrace_history", "MILLRACE_HISTORY");
    this.editor = createInterface({
      input: process.stdin,
      // With standard output sent to a file, the results go there and the prompt stays on the screen.
      output: process.stdout.isTTY ? process.stdout : process.stderr,
      history: history.read(),
      historySize: HISTORY_SIZE,
      completer: (line: string) => complete(line, evaluator.variables),
    });
    this.editor.on("line", (line) => {
      history.remember(line);
      this.editor.setPrompt("");
      this.entries.add(line);
    });
    this.editor.on("SIGINT", () => this.onControlC());
    this.editor.on("close", () => {
      this.isClosed = true;
      this.entries.end();
    });
  }

  /** Resolves when the user leaves. */
  async converse(): Promise<void> {
    process.on("uncaughtException", (error) => {
      reportFailure(error);
      this.prompt(this.editor.getPrompt());
    });
    console.error(`Millrace ${packageVersion()}. The Context is sc. Type .help for more.`);
    this.prompt(PROMPT);
    for await (const entry of this.entries) {
      if (entry.kind === "exit") break;
      this.state = "running";
      await this.perform(entry).catch(reportFailure);
      this.state = "reading";
      this.prompt(PROMPT);
    }
    if (this.isClosed) console.error();
    else this.editor.close();
  }

  private async perform(entry: Entry): Promise<void> {
    if (entry.kind === "code") await this.evaluator.run(entry.passage);
    else if (entry.kind === "load") await this.evaluator.load(entry.path);
    else console.log(SHELL_HELP);
  }

  private prompt(text: string): void {
    if (this.isClosed || this.state === "running") return;
    this.editor.setPrompt(text);
    this.editor.prompt(true);
  }

  private onControlC(): void {
    this.entries.discard();
    if (this.state === "running") {
      // In raw mode Ctrl-C is only a key. As a signal it cancels the job, and also stops a started stream.
      process.emit("SIGINT", "SIGINT");
      return;
    }
    if (this.editor.line === "" && this.editor.getPrompt() === PROMPT) console.error("\nTo leave, press Ctrl-D.");
    this.editor.write(null, { ctrl: true, name: "e" });
    this.editor.write(null, { ctrl: true, name: "u" });
    this.prompt(PROMPT);
  }
}
