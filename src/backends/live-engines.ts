// The engines of the Contexts that have not stopped. They share the driver's `perWorker` values.
import { hasWorkerValues } from "../closure/index.js";
import type { Warn } from "../support/errors.js";
import { closeDriverValues } from "./closing.js";
import { endThreadsWithValues } from "./threads/worker-thread.js";

/** Weak, so that a Context that was never stopped can still be collected. */
const live = new Set<WeakRef<{ warn: Warn }>>();
let isWatchingExit = false;

/** For a program that ends without `stop`. A Context stays usable: a later job starts new workers. */
export async function closeBeforeExit(): Promise<void> {
  const warn: Warn = (message) => [...live].flatMap((engine) => engine.deref() ?? [])[0]?.warn(message);
  await Promise.all([endThreadsWithValues(), hasWorkerValues() && closeDriverValues(warn)]);
}

/** Returns the function to call when the engine stops. */
export function addLiveEngine(engine: { warn: Warn }): () => Promise<void> {
  if (!isWatchingExit) process.on("beforeExit", () => void closeBeforeExit());
  isWatchingExit = true;
  const reference = new WeakRef(engine);
  live.add(reference);
  return async () => {
    live.delete(reference);
    if (live.size === 0 && hasWorkerValues()) await closeDriverValues((message) => engine.warn(message));
  };
}
