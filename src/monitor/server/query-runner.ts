import { join } from "node:path";
import { SHARE_ENV, Worker } from "node:worker_threads";
import { Scratch } from "../../backends/scratch.js";
import type { BatchesQuery, FileQuery } from "../../streaming/receipts/reports.js";
import { errorMessage } from "../../support/errors.js";
import { Mutex } from "../../support/mutex.js";
import { LIBRARY_URL } from "../../support/stack.js";

export interface StateQuery {
  readonly kind: "state";
  readonly step: string | undefined;
  readonly key: string | undefined;
  readonly showsEntries: boolean;
}

export type Query =
  StateQuery | ({ readonly kind: "files" } & FileQuery) | ({ readonly kind: "batches" } & BatchesQuery);

export interface QuerySetup {
  readonly checkpoint: string;
  readonly query: Query;
  /** A temporary file. */
  readonly into: string;
}

export type QueryOutcome = { readonly view: object } | { readonly error: string };

const MAX_QUERIES = 8;
const TIMEOUT_SECONDS = 60;
const HEAP_MIB = 512;
const CURE = "Use millrace inspect instead.";

async function runOnThread(checkpoint: string, query: Query): Promise<QueryOutcome> {
  const scratch = new Scratch();
  const worker = new Worker(new URL("src/inspect/console-thread.js", LIBRARY_URL), {
    workerData: { checkpoint, query, into: join(scratch.path, "state") } satisfies QuerySetup,
    env: SHARE_ENV,
    execArgv: ["--no-warnings"],
    resourceLimits: { maxOldGenerationSizeMb: HEAP_MIB },
  });
  let timer: NodeJS.Timeout | undefined;
  try {
    return await new Promise<QueryOutcome>((resolve) => {
      const fail = (reason: string): void => resolve({ error: `${reason}. ${CURE}` });
      timer = setTimeout(fail, TIMEOUT_SECONDS * 1000, `The search took over ${TIMEOUT_SECONDS} seconds`).unref();
      worker.on("message", resolve).on("error", (error) => fail(`The search failed: ${errorMessage(error)}`));
      // After the listener, which would otherwise keep the process alive.
      worker.unref();
    });
  } finally {
    clearTimeout(timer);
    await worker.terminate();
    scratch.remove();
  }
}

/** Runs queries one at a time, each on a thread of its own, so that none takes the time or the memory of the driver. */
export class QueryRunner {
  private readonly mutex = new Mutex();
  private count = 0;

  /** Resolves to `undefined` if too many are waiting. */
  async run(checkpoint: string, query: Query): Promise<QueryOutcome | undefined> {
    if (this.count >= MAX_QUERIES) return undefined;
    this.count++;
    return this.mutex.runExclusive(() => runOnThread(checkpoint, query)).finally(() => this.count--);
  }
}
