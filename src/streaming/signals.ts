import { constants } from "node:os";
import { closeBeforeExit } from "../backends/live-engines.js";

const SIGNALS = ["SIGINT", "SIGTERM"] as const;
/** `npm start` forwards the Ctrl-C that the terminal has already sent, so one keypress can arrive twice. */
const DUPLICATE_SIGNAL_MS = 50;
/** How long a script may stay alive after its streams have stopped, before the process is made to exit. */
const EXIT_GRACE_MS = 3000;

/** A running stream. `isBusy` returns whether its Context is still running a job. */
interface Stoppable {
  stop(): Promise<void>;
  isBusy(): boolean;
}

const streams = new Set<Stoppable>();
let firstSignalAt: number | undefined;

function onSignal(signal: NodeJS.Signals): void {
  if (firstSignalAt !== undefined) {
    if (performance.now() - firstSignalAt > DUPLICATE_SIGNAL_MS) process.exit(128 + constants.signals[signal]);
    return;
  }
  firstSignalAt = performance.now();
  const stopping = [...streams];
  // A script with its own handler decides for itself when to exit.
  const mustExit = process.listenerCount(signal) === 1;
  void Promise.allSettled(stopping.map((stream) => stream.stop())).then(() => {
    if (mustExit) exitWhenIdle(stopping);
    setTimeout(() => ((firstSignalAt = undefined), unhookIfIdle()), DUPLICATE_SIGNAL_MS).unref();
  });
}

function exitWhenIdle(stopped: readonly Stoppable[]): void {
  const timer = setInterval(() => {
    if (stopped.some((stream) => stream.isBusy())) return;
    clearInterval(timer);
    void closeBeforeExit().then(() => process.exit());
  }, EXIT_GRACE_MS).unref();
}

function unhookIfIdle(): void {
  if (streams.size === 0 && firstSignalAt === undefined) for (const signal of SIGNALS) process.off(signal, onSignal);
}

/** On SIGINT or SIGTERM the stream stops gracefully; a second signal exits at once. Returns a function to undo it. */
export function stopOnSignals(stream: Stoppable): () => void {
  for (const signal of SIGNALS) if (!process.listeners(signal).includes(onSignal)) process.on(signal, onSignal);
  streams.add(stream);
  return () => {
    streams.delete(stream);
    unhookIfIdle();
  };
}
