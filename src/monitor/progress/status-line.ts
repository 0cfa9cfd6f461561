import { stripVTControlCharacters } from "node:util";
import { interceptWrites } from "../../support/terminal.js";

const ERASE = "\r\x1b[K";
/** A wrapped line could not be erased, so the terminal's line wrapping is turned off during each write. */
const [WRAP_OFF, WRAP_ON] = ["\x1b[?7l", "\x1b[?7h"];
/** Stay quiet for this long after piped output, which may reach the same terminal a little later. */
const QUIET_AFTER_PIPED_MS = 1000;
const DEFAULT_COLUMNS = 80;
const SIGNALS = ["SIGINT", "SIGTERM"] as const;

/**
 * A status on the terminal's last line, which is erased before any other output of the process. The cursor is never
 * hidden.
 */
export class StatusLine {
  private readonly write: (text: string) => void;
  private isShown = false;
  /** True while a prompt or an unfinished line of output occupies the last line. */
  private isLineTaken = false;
  private quietUntilMs = 0;

  constructor(
    private readonly terminal: NodeJS.WriteStream,
    output: NodeJS.WriteStream,
  ) {
    this.write = interceptWrites(terminal, (chunk) => this.beforeWrite(terminal, chunk));
    interceptWrites(output, (chunk) => this.beforeWrite(output, chunk));
  }

  /** A terminal that does not know its size reports 0 columns. */
  get columns(): number {
    return this.terminal.columns || DEFAULT_COLUMNS;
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

  /** Runs before other listeners and removes itself, so that the signal then has its usual effect. */
  private readonly onSignal = (signal: NodeJS.Signals): void => {
    this.erase();
    if (process.listenerCount(signal) === 0) process.kill(process.pid, signal);
  };

  private beforeWrite<Chunk extends string | Uint8Array>(stream: NodeJS.WriteStream, chunk: Chunk): Chunk {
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
