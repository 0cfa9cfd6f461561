// Recognizes what the fake timers and the spies of jest and vitest make.
import { types } from "node:util";
import type { SerializationObstacle } from "./errors.js";
import { classOfPrototype, isFunction, ownValue, prototypeOf } from "./reflect.js";

/** What `Date` is while the time is faked. Such a class holds the test's clock, which stays on the driver. */
const FAKE_DATE_CLASSES = new Set(["ClockDate", "MockDate"]);

/** True for a date that was made under fake timers. It travels as an ordinary date. */
export function isFakeDate(object: object): boolean {
  return types.isDate(object) && FAKE_DATE_CLASSES.has(classOfPrototype(prototypeOf(object) ?? object)?.name ?? "");
}

export const isSpy = (object: object): boolean => isFunction(object) && ownValue(object, "_isMockFunction") === true;

export const SPY_OBSTACLE: SerializationObstacle = {
  reason: "is a mock function, and the test would not see a worker's calls",
  cure: "Use a plain function, and count its calls with an accumulator.",
};
