import { statSync } from "node:fs";
import { MillraceError } from "../../support/errors.js";
import type { TaskFailure } from "../../task/task.js";

/** A file newer than the job may have been created after the executor tried to open it, as when a log is rotated. */
function existedBefore(path: string, timeMs: number): boolean {
  try {
    return Math.floor(statSync(path).birthtimeMs) <= timeMs;
  } catch {
    return false;
  }
}

/**
 * The error for a file that the driver can see and the executor cannot. A stream must not treat that file as deleted.
 */
export function unsharedPathError(
  { absentPaths = [] }: TaskFailure,
  place: { readonly step: string; readonly executor: string; readonly jobStartMs: number },
): MillraceError | undefined {
  const path = absentPaths.find((each) => existedBefore(each, place.jobStartMs));
  if (path === undefined) return undefined;
  return new MillraceError(
    `${place.step} needs ${path}, which the driver sees and executor ${place.executor} does not. ` +
      `On a cluster, keep input, output and checkpoints on storage that every machine has at the same path.`,
  );
}
