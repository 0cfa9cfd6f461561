import { types } from "node:util";
import { MillraceError } from "../support/errors.js";
import { show } from "../support/show.js";

const MAX_CHUNK_LENGTH = 256;

export function throwOnPromise(promise: Promise<unknown>): never {
  // If it rejects later, that must not end the worker.
  promise.catch(() => undefined);
  throw new MillraceError(
    "The function returned a promise, and this step does not wait for one. Use mapAsync(fn, { concurrency }), " +
      "or mapPartitions or foreachPartition, which take async functions.",
  );
}

export function notAPromise<Value>(value: Value): Value {
  return typeof value === "object" && value instanceof Promise ? throwOnPromise(value) : value;
}

export function throwOnNonPair(record: unknown): never {
  throw new MillraceError(`This step needs [key, value] pairs, but got ${show(record)}. Make pairs with map or keyBy.`);
}

export function isIterable(value: unknown): value is Iterable<unknown> {
  return typeof (value as Iterable<unknown> | undefined)?.[Symbol.iterator] === "function";
}

export function isAsyncIterable(value: unknown): value is AsyncIterable<unknown> {
  return typeof (value as AsyncIterable<unknown> | undefined)?.[Symbol.asyncIterator] === "function";
}

export function throwOnNonIterable(value: unknown): never {
  if (types.isPromise(value)) throwOnPromise(value);
  const cure = isAsyncIterable(value) ? "mapPartitions takes async generators." : "Return [] for no records.";
  throw new MillraceError(
    `The function must return an array or another iterable, but returned ${show(value)}. ${cure}`,
  );
}

/** Returns a function that reads the next chunk of an iterable. An empty chunk marks the end. */
export function chunksOf(iterable: unknown): () => unknown[] {
  if (!isIterable(iterable)) throwOnNonIterable(iterable);
  const iterator = iterable[Symbol.iterator]();
  let isDone = false;
  let size = 1;
  return () => {
    const chunk: unknown[] = [];
    while (!isDone && chunk.length < size) {
      const next = iterator.next();
      if (next.done) isDone = true;
      else chunk.push(next.value);
    }
    size = Math.min(size * 4, MAX_CHUNK_LENGTH);
    return chunk;
  };
}
