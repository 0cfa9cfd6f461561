import { MillraceError } from "../../support/errors.js";

export function damaged(path: string, problem: string): MillraceError {
  return new MillraceError(
    `The checkpoint file ${path} is damaged: ${problem}. Nothing has been deleted. ` +
      `Restore the checkpoint from a backup, or move it aside to start afresh and read all input again.`,
  );
}
