import { MillraceError, type Warn } from "../../support/errors.js";
import type { FileRange } from "../file-range.js";
import { isRemotePath } from "../paths.js";
import { remote } from "./gateway.js";

export const OPEN_FILE_CAUSE =
  "A file in HDFS is read once it is closed, and this one is open for writing. " +
  "Have its writer close it, or if that has died, run hdfs debug recoverLease -path on it.";

/**
 * Filters listed files down to those that a job can safely read. An HDFS file that is open for writing is left out with
 * a warning, since its listed length may end inside a record. Throws if every file is open.
 */
export function closedFiles<File extends FileRange>(files: readonly File[], warn: Warn): File[] {
  const asked = files.filter(({ path, fileId }) => isRemotePath(path) && fileId !== undefined);
  const answers = remote.requestEachSync(
    "closedSize",
    asked.map(({ path, fileId, end }) => [path, fileId!, end]),
  );
  const sizes = new Map(asked.map((file, index) => [file, answers[index]]));
  const open = asked.filter((file) => sizes.get(file) === "open");
  if (open.length > 0 && open.length === files.length) {
    throw new MillraceError(`Cannot read ${open[0].path}. ${OPEN_FILE_CAUSE}`);
  }
  for (const { path } of open) warn(`Not read: ${path}. ${OPEN_FILE_CAUSE}`);
  return files.flatMap((file) => {
    const size = sizes.get(file);
    if (size === "open") return [];
    // A file that is unreadable, or has vanished since the listing, stays in the list, so that its read reports the
    // error.
    return typeof size === "number" && size !== file.end ? { ...file, end: size } : file;
  });
}
