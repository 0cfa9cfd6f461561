import { Context } from "../api/context.js";
import { lazy } from "../support/lazy.js";

/** Starting workers costs more than most tests, so all that name no Context share this one. */
export const sharedContext: () => Context = lazy(() => new Context({ master: "local[2]" }));
