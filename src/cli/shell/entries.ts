import { PassThrough } from "node:stream";
import { isUnfinished, type Passage } from "./statements.js";

export type Entry =
  | { readonly kind: "code"; readonly passage: Passage }
  | { readonly kind: "load"; readonly path: string }
  | { readonly kind: "help" | "exit" };

export const SHELL_HELP = `sc          a Context; the package's other exports and require are here too
.load FILE  runs a JavaScript file, and keeps its variables
.help       prints this
.exit       leaves, as does Ctrl-D
Tab completes a name, and Ctrl-C cancels the running job.`;

function commandIn(line: string): Entry | undefined {
  const [, word, path] = /^\.(?:(help|exit)|load\s+([^\s(].*))$/.exec(line.trim()) ?? [];
  if (path) return { kind: "load", path: path.replace(/^(["'])(.*)\1$/, "$2") };
  return word ? { kind: word as "help" | "exit" } : undefined;
}

/**
 * Gathers lines into entries. A line that is a whole statement may still be continued by one that starts with a dot,
 * so code is held until the input pauses: lines that are pasted or piped together are read together.
 */
export class Entries implements AsyncIterable<Entry> {
  private readonly ready = new PassThrough({ objectMode: true });
  private held: string[] = [];
  private lineCount = 0;
  private pause: NodeJS.Timeout | undefined;

  constructor(
    private readonly origin: string,
    private readonly pauseMs: number,
    private readonly onUnfinished?: () => void,
  ) {}

  add(line: string): void {
    clearTimeout(this.pause);
    const command = commandIn(line);
    if (command && !isUnfinished(this.held.join("\n"))) {
      this.release();
      this.ready.write(command);
    } else {
      this.held.push(line);
      this.pause = setTimeout(() => this.releaseIfFinished(), this.pauseMs);
    }
    this.lineCount++;
  }

  end(): void {
    this.release();
    this.ready.end();
  }

  /** Forgets whatever has not begun to run. */
  discard(): void {
    clearTimeout(this.pause);
    this.held = [];
    while (this.ready.read() !== null);
  }

  [Symbol.asyncIterator](): AsyncIterator<Entry> {
    return this.ready[Symbol.asyncIterator]();
  }

  private releaseIfFinished(): void {
    if (isUnfinished(this.held.join("\n"))) this.onUnfinished?.();
    else this.release();
  }

  private release(): void {
    clearTimeout(this.pause);
    if (this.held.length === 0) return;
    const firstLine = this.lineCount - this.held.length + 1;
    this.ready.write({ kind: "code", passage: { text: this.held.join("\n"), origin: this.origin, firstLine } });
    this.held = [];
  }
}
