import { createInterface, type Interface } from "node:readline";
import { reportFailure } from "../failure.js";
import { packageVersion } from "../manifest.js";
import { complete } from "./completion.js";
import { InputQueue, type ShellInput, SHELL_HELP } from "./input-queue.js";
import type { Evaluator } from "./evaluator.js";
import { History, HISTORY_SIZE } from "./history.js";

const PROMPT = "millrace> ";
const CONTINUATION_PROMPT = "      ... ";
/** Longer than the gaps between pasted lines, and too short to notice after Enter. */
const PASTE_PAUSE_MS = 20;

/** The interactive prompt. It uses readline, since Node's REPL breaks a pasted method chain whose lines start with a dot. */
export class Terminal {
  private readonly inputs = new InputQueue("shell", PASTE_PAUSE_MS, () => this.prompt(CONTINUATION_PROMPT));
  private readonly readline: Interface;
  private state: "reading" | "running" = "reading";
  private isClosed = false;

  constructor(private readonly evaluator: Evaluator) {
    const history = new History(".millrace_history", "MILLRACE_HISTORY");
    this.readline = createInterface({
      input: process.stdin,
      // With standard output sent to a file, the results go there and the prompt stays on the screen.
      output: process.stdout.isTTY ? process.stdout : process.stderr,
      history: history.read(),
      historySize: HISTORY_SIZE,
      completer: (line: string) => complete(line, evaluator.variables),
    });
    this.readline.on("line", (line) => {
      history.remember(line);
      this.readline.setPrompt("");
      this.inputs.add(line);
    });
    this.readline.on("SIGINT", () => this.onControlC());
    this.readline.on("close", () => {
      this.isClosed = true;
      this.inputs.end();
    });
  }

  /** Resolves when the user leaves. */
  async run(): Promise<void> {
    process.on("uncaughtException", (error) => {
      reportFailure(error);
      this.prompt(this.readline.getPrompt());
    });
    console.error(`Millrace ${packageVersion()}. The Context is sc. Type .help for more.`);
    this.prompt(PROMPT);
    for await (const input of this.inputs) {
      if (input.kind === "exit") break;
      this.state = "running";
      await this.execute(input).catch(reportFailure);
      this.state = "reading";
      this.prompt(PROMPT);
    }
    if (this.isClosed) console.error();
    else this.readline.close();
  }

  private async execute(input: ShellInput): Promise<void> {
    if (input.kind === "code") await this.evaluator.run(input.snippet);
    else if (input.kind === "load") await this.evaluator.load(input.path);
    else console.log(SHELL_HELP);
  }

  private prompt(text: string): void {
    if (this.isClosed || this.state === "running") return;
    this.readline.setPrompt(text);
    this.readline.prompt(true);
  }

  private onControlC(): void {
    this.inputs.discard();
    if (this.state === "running") {
      // In raw mode Ctrl-C is a key press and sends no signal. The SIGINT listeners cancel the job and stop any stream.
      process.emit("SIGINT", "SIGINT");
      return;
    }
    if (this.readline.line === "" && this.readline.getPrompt() === PROMPT) console.error("\nTo leave, press Ctrl-D.");
    this.readline.write(null, { ctrl: true, name: "e" });
    this.readline.write(null, { ctrl: true, name: "u" });
    this.prompt(PROMPT);
  }
}
