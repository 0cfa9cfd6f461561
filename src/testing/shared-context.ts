import { Context } from "../api/context.js";

let shared: Context | undefined;

/**
 * Starting workers costs more than most tests, so all that name no Context share this one. A test that adds a hook to
 * it keeps it, so that its settings reach no later test.
 */
export function sharedContext(): Context {
  if (!shared?.driver.engine.startHooks.isEmpty) shared = new Context({ master: "local[2]" });
  return shared;
}
