import { Context } from "../api/context.js";
import { hasDeclaredClose } from "../closure/index.js";
import { lazy } from "../support/lazy.js";

let shared: Context | undefined;
/** How many streams that have not stopped are on each Context. */
const borrowerCounts = new WeakMap<Context, number>();

const newContext = (): Context => new Context({ master: "local[2]" });

/**
 * Starting workers costs more than most tests, so all that name no Context share this one. A test that adds a hook to
 * it keeps it, so that its settings reach no later test.
 */
export function sharedContext(): Context {
  if (!shared?.driver.engine.startHooks.isEmpty) shared = newContext();
  return shared;
}

/**
 * A Context for one stream. Test runners end their processes without `beforeExit`, so once there is a `perWorker` value
 * to close, each stream gets workers of its own, which end when it gives them back.
 */
export function borrowContext(): { readonly context: Context; readonly giveBack: () => Promise<void> } {
  const context = hasDeclaredClose() ? newContext() : sharedContext();
  const count = (change: number): number => {
    borrowerCounts.set(context, (borrowerCounts.get(context) ?? 0) + change);
    return borrowerCounts.get(context)!;
  };
  count(1);
  const giveBack = lazy(async () => {
    if (count(-1) > 0 || !hasDeclaredClose()) return;
    if (shared === context) shared = undefined;
    await context.stop();
  });
  return { context, giveBack };
}
