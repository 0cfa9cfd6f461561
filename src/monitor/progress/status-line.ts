import { stripVTControlCharacters } from "node:util";
import { interceptWrites } from "../../support/terminal.js";

const ERASE = "\r\x1b[K";
/** A line that wrapped could not be erased, so the terminal is told to cut it, for the length of one write. */
const [WRAP_OFF, WRAP_ON] = ["\x1b[?7l", "\x1b[?7h"];
/** What goes down a pipe may reach the same terminal a little later. */
const QUIET_AFTER_PIPED_MS = 1000;
const USUAL_COLUMNS = 80;
const SIGNALS = ["SIGINT", "SIGTERM"] as const;

/** The terminal's last line, which gives way to anything else that the process writes. The cursor is never hidden. */
export class StatusLine {
  private readonly write: (text: string) => void;
  private isShown = false;
  /** A prompt, or half a line of output, is where the status would go. */
  private isLineTaken = false;
  private quietUntilMs = 0;

  constructor(
    private readonly terminal: NodeJS.WriteStream,
    output: NodeJS.WriteStream,
  ) {
    this.write = interceptWrites(terminal, (chunk) => this.giveWay(terminal, chunk));
    interceptWrites(output, (chunk) => this.giveWay(output, chunk));
  }

  /** A terminal that does not know its size says 0. */
  get columns(): number {
    return this.terminal.columns || USUAL_COLUMNS;
  }

  show(text: string): void {
    if (this.isLineTaken || Date.now() < this.quietUntilMs) return;
    if (!this.isShown) {
      process.once("exit", this.erase);
      for (const signal of SIGNALS) process.prependListener(signal, this.onSignal);
    }
    this.isShown = true;
    this.write(`\r${WRAP_OFF}${text}\x1b[K${WRAP_ON}`);
  }

  readonly erase = (): void => {
    if (!this.isShown) return;
    this.isShown = false;
    process.off("exit", this.erase);
    for (const signal of SIGNALS) process.off(signal, this.onSignal);
    this.write(ERASE);
  };

  /** It runs first and removes itself, so the signal then does just what it would have done. */
  private readonly onSignal = (signal: NodeJS.Signals): void => {
    this.erase();
    if (process.listenerCount(signal) === 0) process.kill(process.pid, signal);
  };

  private giveWay<Chunk extends string | Uint8Array>(stream: NodeJS.WriteStream, chunk: Chunk): Chunk {
    this.erase();
    if (stream.isTTY) {
      const visible = stripVTControlCharacters(typeof chunk === "string" ? chunk : Buffer.from(chunk).toString());
      if (visible !== "") this.isLineTaken = !visible.endsWith("\n");
    } else {
      this.quietUntilMs = Date.now() + QUIET_AFTER_PIPED_MS;
    }
    return chunk;
  }
}
