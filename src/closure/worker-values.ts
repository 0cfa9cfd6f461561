/** Closes this thread's `perWorker` values, the newest first. Resolves to a message for each `close` that failed. */
export function closeWorkerValues(): Promise<string[]> {
  return Promise.resolve([]);
}

/** Call this while the user's call is on the stack. If `value` cannot be copied, workers then make it from the call's text. */
export function noteOption(value: object, option: string): void {
  void [value, option];
}

/** Whether this thread has begun to make a value, of `perWorker` or of a const, since `closeWorkerValues` was last called. */
export function hasWorkerValues(): boolean {
  return false;
}
