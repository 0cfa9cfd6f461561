import { ClosureError } from "./errors.js";

/** An object with a string under this key, own or inherited, cannot be serialized. The string is the error's advice. */
export const NOT_SERIALIZABLE: unique symbol = Symbol.for("millrace.cannotTravel");

/** An object with a Handle under this key is serialized as just that handle. */
export const AS_HANDLE: unique symbol = Symbol.for("millrace.asHandle");

export interface Handle {
  kind: string;
  /** Plain data, as for a structured clone. */
  data: unknown;
}

export interface Marked {
  [NOT_SERIALIZABLE]?: unknown;
  [AS_HANDLE]?: Handle;
}

const revivers = new Map<string, (data: unknown) => unknown>();

/** Registers the function that revives handles of this kind on this thread. */
export function registerHandle(kind: string, revive: (data: unknown) => unknown): void {
  revivers.set(kind, revive);
}

export function reviveHandle({ kind, data }: Handle): unknown {
  const revive = revivers.get(kind);
  if (!revive) throw new ClosureError(`A handle of kind "${kind}" cannot be used on this thread.`);
  return revive(data);
}
