// What the driver and the workers share about closing the values that a thread has made.
import { closeWorkerValues } from "../closure/index.js";
import type { Warn } from "../support/errors.js";

/** How long a thread has to close its values and to write out its logs. */
export const CLOSE_LIMIT_MS = 10_000;

export function slowCloseMessage(thread: string): string {
  return (
    `${thread} did not finish closing its values and writing its output within ${CLOSE_LIMIT_MS / 1000} s, ` +
    `so some may be lost. Check that the close function of each perWorker ends.`
  );
}

/** Resolves to whether `work` ended within the limit. */
export async function endsInTime(work: Promise<unknown>, limitMs = CLOSE_LIMIT_MS): Promise<boolean> {
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise<boolean>((resolve) => (timer = setTimeout(resolve, limitMs, false)));
  return Promise.race([work.then(() => true), timeout]).finally(() => clearTimeout(timer));
}

export async function closeDriverValues(warn: Warn): Promise<void> {
  const closing = closeWorkerValues().then((messages) => messages.forEach((message) => warn(message)));
  if (!(await endsInTime(closing))) warn(slowCloseMessage("The driver"));
}
