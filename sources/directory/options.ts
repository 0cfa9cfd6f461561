import { resolve } from "node:path";
import {
  absolutePath,
  checkChoice,
  checkOptions,
  checkText,
  checkWholeNumber,
  isRemotePath,
  localPath,
  MillraceError,
  parseDuration,
  show,
  type Duration,
} from "../../src/connectors/index.js";
import type { DirectoryLayout } from "./layout.js";

export interface DirectoryOptions {
  /** Skips what the directory holds when the stream first starts. A restart from a checkpoint skips nothing. */
  readonly newFilesOnly?: boolean;
  /** Reads nested directories too. Default: only if `glob` has a `/`. */
  readonly recursive?: boolean;
  /** Reads only the files that match: by name (`"*.log"`), or by path within the directory if it has a `/`. */
  readonly glob?: string;
  /**
   * Treats the files as rotating logs. After a rename, or a copy and truncation, reading continues where it left off.
   */
  readonly follow?: boolean;
  /**
   * With `follow`, the directory that rotation moves old logs to, like logrotate's `olddir`. Default: nearby folders
   * are searched.
   */
  readonly rotatedTo?: string;
  /**
   * Checks every file at this interval instead of using change events, as a network mount needs. `true` is 1 second.
   */
  readonly poll?: boolean | Duration;
  /** What happens to a complete file once all of it is committed. Default: `"keep"`. */
  readonly afterRead?: "keep" | "delete" | { readonly archive: string };
  /** Default: 10,000. The oldest files go first. */
  readonly maxFilesPerBatch?: number;
  /**
   * How long a file must be unchanged to count as complete. Only then is an unterminated last line or a compressed file
   * read, and only then does `afterRead` act. By default there is no wait if the writer has clearly finished, and a
   * wait of 10 seconds otherwise. `afterRead` waits 5 minutes for CSV that was written in place, and when the file's
   * writer cannot be detected.
   */
  readonly settle?: Duration;
}

export const DIRECTORY_OPTION_NAMES = [
  "newFilesOnly",
  "recursive",
  "glob",
  "follow",
  "rotatedTo",
  "poll",
  "afterRead",
  "maxFilesPerBatch",
  "settle",
] as const satisfies readonly (keyof DirectoryOptions)[];

/** The options, checked and with their defaults. Paths are absolute. */
export interface DirectoryConfig {
  readonly root: string;
  readonly newFilesOnly: boolean;
  readonly recursive: boolean;
  readonly glob: string | undefined;
  readonly follow: boolean;
  readonly rotatedTo: string | undefined;
  readonly pollMs: number | undefined;
  readonly removesFiles: boolean;
  readonly archive: string | undefined;
  readonly maxFilesPerBatch: number;
  readonly settleMs: number | undefined;
  readonly layout?: DirectoryLayout | undefined;
}

export function directoryConfigOf(owner: string, path: string, options: DirectoryOptions): DirectoryConfig {
  const what = (name: keyof DirectoryOptions): string => `The ${name} option of ${owner}`;
  const flag = (name: keyof DirectoryOptions, fallback = false): boolean =>
    checkChoice(what(name), options[name] ?? fallback, [true, false]);
  const root = absolutePath(checkText(`The directory of ${owner}`, path));
  const glob = options.glob === undefined ? undefined : checkText(what("glob"), options.glob);
  const { poll = false, afterRead = "keep", settle, rotatedTo } = options;
  if (rotatedTo !== undefined && !flag("follow")) {
    throw new MillraceError(`${what("rotatedTo")} is for logs that are followed. Set follow too, or leave it out.`);
  }
  if (isRemotePath(root) && (options.follow || afterRead !== "keep")) {
    throw new MillraceError(
      `follow and afterRead are for a local directory, and ${owner} has ${root}. Leave them out.`,
    );
  }
  return {
    root,
    newFilesOnly: flag("newFilesOnly"),
    recursive: flag("recursive", glob?.includes("/")),
    glob,
    follow: flag("follow"),
    rotatedTo: rotatedTo === undefined ? undefined : folderAt(what("rotatedTo"), rotatedTo),
    pollMs: poll === false ? undefined : parseDuration(what("poll"), poll === true ? "1s" : poll),
    removesFiles: afterRead !== "keep",
    archive: archiveOf(what("afterRead"), afterRead),
    maxFilesPerBatch: checkWholeNumber(what("maxFilesPerBatch"), options.maxFilesPerBatch ?? 10_000, 1),
    settleMs: settle === undefined ? undefined : parseDuration(what("settle"), settle),
  };
}

function folderAt(what: string, path: string): string {
  if (/^(?!file:)[a-z][a-z0-9+.-]+:\/\//i.test(checkText(what, path))) {
    throw new MillraceError(`${what} must be a local path or a file:// URL, but is ${show(path)}.`);
  }
  return resolve(localPath(path));
}

function archiveOf(what: string, afterRead: DirectoryOptions["afterRead"]): string | undefined {
  if (afterRead === "keep" || afterRead === "delete") return undefined;
  if (typeof afterRead !== "object" || afterRead === null) {
    throw new MillraceError(`${what} must be "keep", "delete" or { archive: directory }, but is ${show(afterRead)}.`);
  }
  checkOptions(what, afterRead, ["archive"]);
  return folderAt(`${what} has an archive that`, afterRead.archive);
}
