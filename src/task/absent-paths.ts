import { existsSync } from "node:fs";
import { dirname, isAbsolute } from "node:path";
import { FileError } from "../storage/file-error.js";
import { errorCode } from "../support/errors.js";
import { UnreadFilesError } from "./unread-files.js";

function pathsNamedBy(error: unknown): unknown[] {
  if (error instanceof UnreadFilesError) return error.files.map(({ path }) => path);
  if (error instanceof FileError) return [error.failure.path];
  return [error, (Object(error) as Error).cause]
    .filter((each) => errorCode(each) === "ENOENT")
    .map((each) => (each as NodeJS.ErrnoException).path);
}

/** The files named by an error, and their folders, that do not exist on this machine. They may exist on the driver. */
export function absentPathsOf(error: unknown): string[] {
  return pathsNamedBy(error)
    .flatMap((path) => (typeof path === "string" && isAbsolute(path) ? [path, dirname(path)] : []))
    .filter((path) => !existsSync(path));
}
