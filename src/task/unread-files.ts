import type { FileFailure } from "../storage/file-range.js";
import { MillraceError } from "../support/errors.js";

/** Files of a stream's batch that could not be read. Their source decides what becomes of them. */
export class UnreadFilesError extends MillraceError {
  constructor(readonly files: readonly FileFailure[]) {
    super(files.map(({ reason }) => reason).join("\n"));
  }
}
