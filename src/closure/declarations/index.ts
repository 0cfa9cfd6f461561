import { lazy } from "../../support/lazy.js";
import { pausedFrames } from "../frames.js";
import { pack } from "../pack.js";
import { registerRemaker } from "../remaking.js";
import { whileOption } from "./options.js";
import { earlierProductOf, remake } from "./remake.js";

export { keepCallersValues } from "./stack-values.js";
export { earlierProductOf, remake };

registerRemaker({ remake, earlierProductOf });

/** Call this while the user's call is on the stack. If `value` cannot be copied, workers make it from that call's text. */
export function noteOption(value: object, option: string): void {
  whileOption(value, option, lazy(pausedFrames), () => pack([{ value, label: `The option "${option}"` }]));
}
