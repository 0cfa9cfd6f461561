// Finds the state that a class keeps for each instance outside its properties.
import type { SerializationObstacle } from "./errors.js";
import { type AnyFunction, sourceOf } from "./reflect.js";
import { syntaxOf } from "./syntax.js";

const USE_PLAIN_FIELDS = "Use ordinary fields, or create the instance inside the function and return plain data.";

/** How classes keep private state in a WeakMap, by hand or as compiled by TypeScript, Babel, swc and esbuild. */
const KEEPS_STATE_OUTSIDE = /(?<![.\w$])[\w$]+\.set\(this,|__privateAdd\(this|_class_?private_?\w+_?init\w*\(this/i;

export function privateStateObstacle(type: AnyFunction): SerializationObstacle | undefined {
  const source = sourceOf(type);
  const subject = `is an instance of ${type.name || "a class"}`;
  const members = source.includes("#") ? syntaxOf(source)?.class?.privateMembers : undefined;
  if (members?.length) {
    const reason = `${subject}, whose private ${[...new Set(members)].join(", ")} only its constructor can create`;
    return { reason, cure: USE_PLAIN_FIELDS };
  }
  if (!KEEPS_STATE_OUTSIDE.test(source)) return undefined;
  return { reason: `${subject}, which keeps private state in a WeakMap`, cure: USE_PLAIN_FIELDS };
}
