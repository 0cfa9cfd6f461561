// Calls a function and stops it before its first statement, to see what only its own code can: `this` and `#names`.
// A breakpoint's condition runs in the function's frame. Ours reports a value and ends the call, so nothing ever pauses.
import type { Debugger, Runtime, Session } from "node:inspector";
import { hostGlobal, hostProcess } from "./host.js";
import { post } from "./inspector.js";
import type { AnyFunction } from "./reflect.js";
import type { Position } from "./source-layout.js";

export interface CodeRange {
  readonly scriptId: string;
  readonly start: Position;
  readonly end: Position;
}

export interface Stopper {
  /** Runs `call` up to the first breakpoint. Returns `undefined` if it met none, or the expression failed there. */
  run(call: () => unknown): { readonly value: unknown } | undefined;
  remove(): void;
}

/** Starting the debugger takes tens of milliseconds, so it stays on from one batch of a stream to the next. */
const IDLE_MS = 10 * 60_000;
/** Only a call with a time limit can be ended without also ending its callers. Its timer holds memory until it is due. */
const TIME_LIMIT_MS = 20_000;
const HOOK_NAME = "__millraceStop";
const ITEMS_IN_ANYTHING = 8;

/** An argument that every destructuring pattern accepts, so that a call gets as far as the function's body. */
export const ANYTHING: object = new Proxy(
  {},
  {
    get(_, key): unknown {
      if (key === Symbol.iterator) return () => new Array<object>(ITEMS_IN_ANYTHING).fill(ANYTHING).values();
      return key === Symbol.toPrimitive ? () => 0 : ANYTHING;
    },
  },
);

const canary = (): void => {};

let running: { session: Session; idle: NodeJS.Timeout } | undefined;
let outcome: { value: unknown } | undefined;

const hook = {
  /** The function that the inspector is to call or to look at. */
  target: undefined as (() => unknown) | undefined,
  stop(read: () => unknown): false {
    if (!hook.target) return false;
    hook.target = undefined;
    try {
      outcome = { value: read() };
    } finally {
      running!.session.post("Runtime.terminateExecution");
    }
    return false;
  },
};

/** The session is not the one that reads scopes, which turns the debugger on and off to list the scripts. */
function session(): Session {
  if (running) {
    running.idle.refresh();
    return running.session;
  }
  const session = new (hostProcess.getBuiltinModule("node:inspector").Session)();
  session.connect();
  post(session, "Debugger.enable", { maxScriptsCacheSize: 0 });
  const close = (): void => {
    session.disconnect();
    running = undefined;
  };
  running = { session, idle: hostProcess.getBuiltinModule("node:timers").setTimeout(close, IDLE_MS).unref() };
  breakOnCall(canary, conditionFor("true"));
  return session;
}

/** A condition sees the global object of the function's realm, which under jest is not Node's. */
function withHook<Result>(target: () => unknown, use: () => Result): Result {
  const globals = [hostGlobal, globalThis];
  for (const global of globals) Reflect.set(global, HOOK_NAME, hook);
  hook.target = target;
  try {
    return use();
  } finally {
    hook.target = undefined;
    for (const global of globals) Reflect.deleteProperty(global, HOOK_NAME);
  }
}

function run(call: () => unknown): { value: unknown } | undefined {
  const params = { expression: `void ${HOOK_NAME}.target()`, timeout: TIME_LIMIT_MS, objectGroup: HOOK_NAME };
  const started = session();
  // The reply says only that the call was ended.
  withHook(call, () => started.post("Runtime.evaluate", params, () => {}));
  const result = outcome;
  outcome = undefined;
  return result;
}

/** Outside a stopped call there is no hook, and a condition that throws is false. */
const conditionFor = (expression: string): string => `${HOOK_NAME}.stop(() => (${expression}))`;

function breakOnCall(fn: AnyFunction, condition: string): string {
  const params = { expression: `${HOOK_NAME}.target`, objectGroup: HOOK_NAME };
  const { objectId } = withHook(fn, () =>
    post<Runtime.EvaluateReturnType>(session(), "Runtime.evaluate", params),
  ).result;
  return post<{ breakpointId: string }>(session(), "Debugger.setBreakpointOnFunctionCall", { objectId, condition })
    .breakpointId;
}

function breakEverywhere({ scriptId, start, end }: CodeRange, condition: string): string[] {
  const at = ({ line, column }: Position): Debugger.Location => ({ scriptId, lineNumber: line, columnNumber: column });
  const range = { start: at(start), end: at(end) };
  const found = post<Debugger.GetPossibleBreakpointsReturnType>(session(), "Debugger.getPossibleBreakpoints", range);
  const distinct = new Map(found.locations.map((place) => [`${place.lineNumber}:${place.columnNumber}`, place]));
  return [...distinct.values()].map(
    (location) =>
      post<{ breakpointId: string }>(session(), "Debugger.setBreakpoint", { location, condition }).breakpointId,
  );
}

function removeBreakpoints(ids: readonly string[]): void {
  for (const breakpointId of ids) post(session(), "Debugger.removeBreakpoint", { breakpointId });
  post(session(), "Runtime.releaseObjectGroup", { objectGroup: HOOK_NAME });
}

/**
 * Prepares to stop at any code in a range, since the first in the text is not always the first to run, and to evaluate
 * `expression` there. With `fn`, it also stops at that function's start, which an inner function may share.
 */
export function stopperAt(range: CodeRange, expression: string, fn?: AnyFunction): Stopper {
  // Breakpoints do not work while a developer's debugger has paused the program, and a call would run to its end.
  if (!run(canary)) return { run: () => undefined, remove: () => {} };
  const condition = conditionFor(expression);
  const ids = [...breakEverywhere(range, condition), ...(fn ? [breakOnCall(fn, condition)] : [])];
  return { run: (call) => (ids.length > 0 ? run(call) : undefined), remove: () => removeBreakpoints(ids) };
}

/** Stops one call, and removes the breakpoints. */
export function stopOnce(stopper: Stopper, call: () => unknown): { readonly value: unknown } | undefined {
  try {
    return stopper.run(call);
  } finally {
    stopper.remove();
  }
}
