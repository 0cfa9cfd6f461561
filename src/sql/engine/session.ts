import type { DuckDBConnection } from "@duckdb/node-api";
import { lazy } from "../../support/lazy.js";

/** DuckDB loses an interrupt that arrives just before a statement starts, so the interrupt is repeated. */
const INTERRUPT_EVERY_MS = 20;

const busy = new Set<DuckDBConnection>();

/** An exiting process cannot hear that a query has ended, so it repeats the interrupt a fixed number of times. */
const INTERRUPTS_AT_EXIT = 10;

function interruptAll(): void {
  const neverNotified = new Int32Array(new SharedArrayBuffer(4));
  for (let count = 0; count < INTERRUPTS_AT_EXIT && busy.size > 0; count++) {
    if (count > 0) Atomics.wait(neverNotified, 0, 0, INTERRUPT_EVERY_MS);
    busy.forEach((connection) => connection.interrupt());
  }
}

/**
 * Node waits for its native threads before it exits, and a running query occupies one, so exit interrupts all queries.
 */
const interruptAtExit = lazy(() => process.once("exit", interruptAll));

/** A DuckDB connection that runs one operation at a time, and that an abort signal interrupts. */
export class Session {
  private last: Promise<unknown> = Promise.resolve();
  private isClosed = false;

  constructor(
    private readonly connection: DuckDBConnection,
    private readonly signal: AbortSignal,
  ) {
    interruptAtExit();
  }

  use<Result>(work: (connection: DuckDBConnection) => Promise<Result>): Promise<Result> {
    const result = this.last.then(() => this.interruptibly(work));
    this.last = result.catch(() => undefined);
    return result;
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.last;
    // A result that was not read to its end holds its query's memory until the next statement, even past closing.
    await this.connection.run("SELECT 1").catch(() => undefined);
    this.connection.closeSync();
  }

  private async interruptibly<Result>(work: (connection: DuckDBConnection) => Promise<Result>): Promise<Result> {
    const { connection, signal } = this;
    signal.throwIfAborted();
    if (this.isClosed) throw new Error("The action that this query belongs to has ended.");
    let timer: NodeJS.Timeout | undefined;
    const interrupt = (): void => {
      connection.interrupt();
      timer = setTimeout(interrupt, INTERRUPT_EVERY_MS);
    };
    signal.addEventListener("abort", interrupt);
    busy.add(connection);
    try {
      const result = await work(connection);
      // An interrupted result ends early without an error, so check the signal.
      signal.throwIfAborted();
      return result;
    } finally {
      busy.delete(connection);
      signal.removeEventListener("abort", interrupt);
      clearTimeout(timer);
    }
  }
}
