import type { FileFailure } from "../storage/file-range.js";
import { MillraceError } from "../support/errors.js";

/** Files of a streaming batch that could not be read. Their source decides whether to drop them or follow a rename. */
export class UnreadFilesError extends MillraceError {
  constructor(readonly files: readonly FileFailure[]) {
    super(files.map(({ reason }) => reason).join("\n"));
  }
}
