// A worker thread that passes each SIGINT on to the main thread. See `interrupt.ts` for why.
import { createContext, runInContext } from "node:vm";
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { errorCode } from "../../support/errors.js";

export interface RelaySetup {
  /** Gets one message for each signal. */
  readonly signals: MessagePort;
  /** Holds 1 while the main thread runs a statement. */
  readonly statementFlag: Int32Array;
}

const { signals, statementFlag } = workerData as RelaySetup;
const neverNotified = new Int32Array(new SharedArrayBuffer(4));
let isAnnounced = false;

function sleep(): void {
  if (!isAnnounced) parentPort!.postMessage("ready");
  isAnnounced = true;
  Atomics.wait(neverNotified, 0, 0);
}

/** Runs `body` in a script that SIGINT breaks, and starts it again after each signal. */
function relayDuring(body: () => void): never {
  // The newest such script gets the signal. That must be the running statement, so this one then steps back.
  const context = createContext({ run: () => Atomics.load(statementFlag, 0) === 0 && body() });
  for (;;) {
    try {
      runInContext("run()", context, { breakOnSigint: true });
    } catch (error) {
      if (errorCode(error) !== "ERR_SCRIPT_EXECUTION_INTERRUPTED") throw error;
      signals.postMessage("SIGINT");
    }
    Atomics.wait(statementFlag, 0, 1);
  }
}

// The outer script keeps the watchdog on while the inner one starts again.
relayDuring(() => relayDuring(sleep));
