import { PassThrough } from "node:stream";
import { isIncomplete, type Snippet } from "./statements.js";

export type ShellInput =
  | { readonly kind: "code"; readonly snippet: Snippet }
  | { readonly kind: "load"; readonly path: string }
  | { readonly kind: "help" | "exit" };

export const SHELL_HELP = `sc          a Context; the package's other exports and require are here too
.load FILE  runs a JavaScript file, and keeps its variables
.help       prints this
.exit       leaves, as does Ctrl-D
Tab completes a name, and Ctrl-C cancels the running job.`;

function parseCommand(line: string): ShellInput | undefined {
  const [, word, path] = /^\.(?:(help|exit)|load\s+([^\s(].*))$/.exec(line.trim()) ?? [];
  if (path) return { kind: "load", path: path.replace(/^(["'])(.*)\1$/, "$2") };
  return word ? { kind: word as "help" | "exit" } : undefined;
}

/**
 * Groups lines into commands and snippets of code. A complete statement may still continue on a next line that starts
 * with a dot. So code is buffered until the input pauses: lines pasted or piped together are parsed together.
 */
export class InputQueue implements AsyncIterable<ShellInput> {
  private readonly ready = new PassThrough({ objectMode: true });
  private bufferedLines: string[] = [];
  private lineCount = 0;
  private pause: NodeJS.Timeout | undefined;

  constructor(
    private readonly origin: string,
    private readonly pauseMs: number,
    private readonly onIncomplete?: () => void,
  ) {}

  add(line: string): void {
    clearTimeout(this.pause);
    const command = parseCommand(line);
    if (command && !isIncomplete(this.bufferedLines.join("\n"))) {
      this.flush();
      this.ready.write(command);
    } else {
      this.bufferedLines.push(line);
      this.pause = setTimeout(() => this.flushIfComplete(), this.pauseMs);
    }
    this.lineCount++;
  }

  end(): void {
    this.flush();
    this.ready.end();
  }

  /** Drops the buffered lines, and the inputs that have not started to run. */
  discard(): void {
    clearTimeout(this.pause);
    this.bufferedLines = [];
    while (this.ready.read() !== null);
  }

  [Symbol.asyncIterator](): AsyncIterator<ShellInput> {
    return this.ready[Symbol.asyncIterator]();
  }

  private flushIfComplete(): void {
    if (isIncomplete(this.bufferedLines.join("\n"))) this.onIncomplete?.();
    else this.flush();
  }

  private flush(): void {
    clearTimeout(this.pause);
    if (this.bufferedLines.length === 0) return;
    const firstLine = this.lineCount - this.bufferedLines.length + 1;
    this.ready.write({
      kind: "code",
      snippet: { text: this.bufferedLines.join("\n"), origin: this.origin, firstLine },
    });
    this.bufferedLines = [];
  }
}
