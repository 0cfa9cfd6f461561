// Classes and symbols keep their identity: each thread has one object for each original.
import { randomUUID } from "node:crypto";
import { isMainThread } from "node:worker_threads";
import { BoundedCache } from "../support/bounded-cache.js";
import type { ValueOrigin } from "./format.js";

export interface Identity {
  readonly id: string;
  readonly isOriginal: boolean;
  /** The version of the snapshot that a copy now holds. */
  version: number;
}

const DRIVER_PREFIX = "driver-";
const THREAD_ID = (isMainThread ? DRIVER_PREFIX : "") + randomUUID();
const identities = new WeakMap<WeakKey, Identity>();
const valuesById = new Map<string, WeakRef<WeakKey>>();
const cleanup = new FinalizationRegistry<string>((id) => {
  if (valuesById.get(id)?.deref() === undefined) valuesById.delete(id);
});
/** Keeps copies alive between tasks, and with them the code that was optimized for their instances. */
const recentCopies = new BoundedCache<string, WeakKey>(256);
/** The packages' functions that have been packed. They are serialized as imports, and so have no origin. */
const importedByName = new Map<string, object>();
let driverThread = isMainThread ? THREAD_ID : undefined;
let clock = 0;

function register(value: WeakKey, identity: Identity): Identity {
  identities.set(value, identity);
  valuesById.set(identity.id, new WeakRef(value));
  cleanup.register(value, identity.id);
  return identity;
}

export function hasOrigin(value: WeakKey): boolean {
  return identities.has(value);
}

export function originOf(value: WeakKey): ValueOrigin {
  const { id, isOriginal, version } =
    identities.get(value) ?? register(value, { id: `${THREAD_ID}:${++clock}`, isOriginal: true, version: 0 });
  return { id, version: isOriginal ? ++clock : version, isFirstHand: isOriginal };
}

/** This thread's object for an origin, created if there is none yet. */
export function valueFrom<Value extends WeakKey>({ id }: ValueOrigin, make: () => Value): Value {
  const value = (valuesById.get(id)?.deref() as Value | undefined) ?? make();
  const { isOriginal } = identities.get(value) ?? register(value, { id, isOriginal: false, version: 0 });
  if (!isOriginal) recentCopies.obtain(id, () => value);
  return value;
}

const threadOf = (id: string): string => id.slice(0, id.indexOf(":"));

/**
 * This thread's symbol for an origin. One from a checkpoint was made by an earlier driver, and stands for the job's
 * symbol of the same description, if it has exactly one.
 */
export function symbolFrom(origin: ValueOrigin, description: string | undefined, isForTask: boolean): symbol {
  const thread = threadOf(origin.id);
  if (isForTask && origin.isFirstHand && thread.startsWith(DRIVER_PREFIX)) driverThread = thread;
  if (thread.startsWith(DRIVER_PREFIX) && thread !== driverThread) {
    const namesakes = [...valuesById]
      .map(([id, reference]) => (threadOf(id) === driverThread ? reference.deref() : undefined))
      .filter((value) => typeof value === "symbol" && value.description === description);
    if (namesakes.length === 1) return namesakes[0] as symbol;
  }
  return valueFrom(origin, () => Symbol(description));
}

/**
 * Decides whether a copy of a class is updated from the snapshot that came with it. A task's own snapshot always
 * applies, even after a later job's. A snapshot in a record applies only if it is not older than the current one.
 */
export function acceptSnapshot(value: WeakKey, { version, isFirstHand }: ValueOrigin, isForTask: boolean): boolean {
  const identity = identities.get(value)!;
  if (identity.isOriginal) return false;
  if (version <= identity.version && !(isFirstHand && (isForTask || version === identity.version))) return false;
  identity.version = version;
  return true;
}

export function noteImportedFunction(fn: { readonly name: string }): void {
  importedByName.set(fn.name, fn);
}

export const importedFunctions = (): Iterable<object> => importedByName.values();

/** The classes, prototypes and symbols that have been packed or unpacked on this thread, oldest first. */
export const packedValues = (): unknown[] => [...valuesById.values()].map((reference) => reference.deref());

/** The newest function or class of this name that has been packed on this thread. A checkpoint knows classes by name. */
export function packedFunctionNamed(name: string): { name: string } | undefined {
  const own = packedValues().findLast((value) => typeof value === "function" && value.name === name);
  return (own ?? importedByName.get(name)) as { name: string } | undefined;
}
