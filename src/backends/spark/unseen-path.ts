import { statSync } from "node:fs";
import { MillraceError } from "../../support/errors.js";
import type { TaskFailure } from "../../task/task.js";

/** A file that is newer than the job may have been made since the executor looked, as when a log is rotated. */
function wasHereBefore(path: string, timeMs: number): boolean {
  try {
    return Math.floor(statSync(path).birthtimeMs) <= timeMs;
  } catch {
    return false;
  }
}

/** The error for a task that missed a file which the driver has. A stream must not take that file for deleted. */
export function unseenPathError(
  { absentPaths = [] }: TaskFailure,
  place: { readonly step: string; readonly executor: string; readonly jobStartMs: number },
): MillraceError | undefined {
  const path = absentPaths.find((each) => wasHereBefore(each, place.jobStartMs));
  if (path === undefined) return undefined;
  return new MillraceError(
    `${place.step} needs ${path}, which the driver sees and executor ${place.executor} does not. ` +
      `On a cluster, keep input, output and checkpoints on storage that every machine has at the same path.`,
  );
}
