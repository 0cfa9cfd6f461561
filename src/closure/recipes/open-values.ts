import { errorMessage } from "../../support/errors.js";

let open: { readonly title: string; readonly close: () => unknown }[] = [];
let hasBegun = false;

export function noteValueBegun(): void {
  hasBegun = true;
}

export function closeAtStop(title: string, close: () => unknown): void {
  noteValueBegun();
  open.push({ title, close });
}

/** Whether this thread has begun to make a value since `closeWorkerValues` was last called. */
export const hasWorkerValues = (): boolean => hasBegun;

/** Closes this thread's `perWorker` values, the newest first. Resolves to a message for each `close` that failed. */
export async function closeWorkerValues(): Promise<string[]> {
  const closing = open.reverse();
  open = [];
  hasBegun = false;
  const failures: string[] = [];
  for (const { title, close } of closing) {
    try {
      await close();
    } catch (error) {
      failures.push(`The value of ${title} could not be closed: ${errorMessage(error)}`);
    }
  }
  return failures;
}
