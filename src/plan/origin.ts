import { basename } from "node:path";
import { fileURLToPath } from "node:url";
import { isUserFrame } from "../support/stack.js";

/** The call in the user's code that made a step. */
export interface Origin {
  readonly name: string;
  readonly callSite: string;
}

const MAX_FRAMES = 12;
let assumedCallSite: string | undefined;

function findCallSite(): string {
  const holder: { stack?: string } = {};
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = MAX_FRAMES;
  Error.captureStackTrace(holder, findCallSite);
  Error.stackTraceLimit = limit;
  const frame = String(holder.stack).split("\n").find(isUserFrame) ?? "";
  const place = /(?:\(|at (?:async )?(?=\S+$))(.+):(\d+):\d+\)?$/.exec(frame) ?? /at (.+):(\d+):\d+$/.exec(frame);
  if (!place) return "an unknown place";
  return `${basename(place[1].startsWith("file:") ? fileURLToPath(place[1]) : place[1])}:${place[2]}`;
}

export function originOf(name: string): Origin {
  return { name, callSite: assumedCallSite ?? findCallSite() };
}

/**
 * Attributes the steps made in `build` to `callSite`. A stream rebuilds its steps for each batch, after the user's
 * call.
 */
export function atCallSite<Result>(callSite: string, build: () => Result): Result {
  const outer = assumedCallSite;
  assumedCallSite = callSite;
  try {
    return build();
  } finally {
    assumedCallSite = outer;
  }
}

export function labelOf({ name, callSite }: Origin): string {
  return `${name} at ${callSite}`;
}
