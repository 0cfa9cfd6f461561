import { MillraceError } from "../../support/errors.js";

export function corruptFileError(path: string, reason: string): MillraceError {
  return new MillraceError(
    `The checkpoint file ${path} is damaged: ${reason}. Nothing has been deleted. ` +
      `Restore the checkpoint from a backup, or move it aside to start afresh and read all input again.`,
  );
}
