// Whether a lookup's changed files are complete. The evidence is the directory source's, but a table is judged whole.
import { closeSync, openSync, readSync, statSync } from "node:fs";
import { basename, dirname } from "node:path";
import {
  DEFAULT_SETTLE_MS,
  hasUploadSize,
  isPartialCopy,
  isTemporary,
  REOPEN_MS,
  RESUME_MS,
  WriterDetector,
} from "../../sources/directory/index.js";
import { remoteFiles } from "../connectors/remote-files.js";
import { isRemotePath, type FileRange } from "../storage/index.js";
import type { FileChange, Files } from "../streaming/file-changes.js";
import { formatDuration } from "../support/format-duration.js";

/** How long a file waits if it has lost the line break at its end. */
const CUT_OFF_MS = 60_000;
const TAIL_BYTES = 256;
const TAB = 0x09;
/** Beside line breaks: a JSON value that is cut at one of these does not parse. */
const ENDINGS = Buffer.from("\n\r]}");

export interface Wait {
  /** How long the files must have been unchanged. `Infinity` while one is known to be incomplete. */
  readonly quietMs: number;
  /** A sentence or two for the user, if the wait is not the usual one. */
  readonly doubt?: string;
}

export interface Delivery {
  readonly files: Files;
  /** Those of the version in use. */
  readonly inUse: Files;
  readonly changes: readonly FileChange[];
  readonly patterns: readonly string[];
  /** The files that were renamed into place. */
  readonly movedIn: ReadonlySet<string>;
  /** The files that ended in the middle of a line in the version in use. */
  readonly unterminated: ReadonlySet<string>;
  readonly settleMs: number | undefined;
}

/** The longest wait that any of the changes calls for. */
export async function waitFor(delivery: Delivery): Promise<Wait> {
  const { files, changes, patterns, settleMs } = delivery;
  const written = changes.flatMap(({ path }) => files.get(path) ?? []);
  const open = await openAmong(written);
  if (open.path !== undefined) return { quietMs: Infinity, doubt: describeOpen(open.path) };
  const temporary = changes.find(
    ({ path, kind }) => kind === "added" && patterns.every((pattern) => isTemporary(basename(path), pattern)),
  );
  if (temporary) {
    const doubt = `${temporary.path} has a temporary name. Rename it, remove it, or leave it out with a glob.`;
    return { quietMs: Infinity, doubt };
  }
  const local = written.filter(({ path }) => !isRemotePath(path));
  const partial = local.find(({ modifiedMs, end }) => isPartialCopy({ modifiedUs: modifiedMs! * 1000, size: end }));
  if (partial)
    return { quietMs: Infinity, doubt: `${partial.path} is dated 1970, as by an rsync that broke off. Run it again.` };
  if (settleMs !== undefined) return { quietMs: settleMs };

  const waits = local.map((file) => waitForFile(file, delivery, open.undetectable.has(file)));
  // The files of a directory are replaced one at a time.
  if (files.size > 1 || changes.some(({ kind }) => kind === "added")) waits.push({ quietMs: REOPEN_MS });
  if (changes.some(({ kind }) => kind === "removed")) waits.push({ quietMs: DEFAULT_SETTLE_MS });
  return waits.reduce((longest, wait) => (wait.quietMs > longest.quietMs ? wait : longest), { quietMs: 0 });
}

function waitForFile(file: FileRange, { files, inUse, movedIn, unterminated }: Delivery, mayBeOpen: boolean): Wait {
  if (movedIn.has(file.path)) return { quietMs: 0 };
  const suspect = (quietMs: number, sign: string): Wait => ({
    quietMs,
    doubt:
      `${file.path} ${sign}, and may be cut off. It is read once it has been unchanged for ${formatDuration(quietMs)}. ` +
      `To avoid the wait, rename it into place, or set settle.`,
  });
  const before = inUse.get(file.path);
  // If it is the only file, `minRecords` decides.
  if (file.end === 0 && before?.end && files.size > 1) return suspect(CUT_OFF_MS, "is empty");
  const isUpload = hasUploadSize(file.end);
  if ((isUpload || (before && !unterminated.has(file.path))) && endsMidLine(file))
    return suspect(isUpload ? RESUME_MS : CUT_OFF_MS, "has no line break at its end");
  return { quietMs: mayBeOpen ? DEFAULT_SETTLE_MS : REOPEN_MS };
}

export const describeOpen = (path: string): string =>
  `${path} is open for writing. It is read once it is closed. Write it under another name, and rename it.`;

/** The first file that has a writer, and those that may have one that cannot be seen. */
export async function openAmong(files: readonly FileRange[]): Promise<{ path?: string; undetectable: Set<FileRange> }> {
  const undetectable = new Set<FileRange>();
  const writers = new WriterDetector();
  const remote = files.filter(({ path }) => isRemotePath(path));
  for (const file of files.filter(({ path }) => !isRemotePath(path))) {
    const writer = writers.of(file.path);
    if (writer === "open") return { path: file.path, undetectable };
    if (writer === "unknown") undetectable.add(file);
  }
  if (remote.length === 0) return { undetectable };
  const asked = remote.map(({ path, fileId, end }) => ({ path, id: fileId!, size: end }));
  const sizes = await remoteFiles({ waitsOutOutages: false }).closedSizes(asked);
  return { path: remote[sizes.indexOf("open")]?.path, undetectable };
}

/**
 * Whether a local file took the place of `before` after its last write. A rename, of the file or of a link to it,
 * changes the directory, and a write does not.
 */
export function wasMovedIn({ path, fileId, modifiedMs }: FileRange, before: FileRange | undefined): boolean {
  if (isRemotePath(path) || !before) return false;
  // Two replacements between checks may bring an inode number back.
  if (before.fileId === fileId && statSync(path).birthtimeMs <= before.changedMs! + 1) return false;
  return Number(statSync(dirname(path), { bigint: true }).mtimeNs) / 1e6 >= modifiedMs!;
}

/** Whether a local file is text whose last line has no end. */
export function endsMidLine({ path, end }: FileRange): boolean {
  if (end === 0 || isRemotePath(path)) return false;
  const tail = Buffer.alloc(Math.min(end, TAIL_BYTES));
  const descriptor = openSync(path, "r");
  try {
    readSync(descriptor, tail, 0, tail.length, end - tail.length);
  } finally {
    closeSync(descriptor);
  }
  return !ENDINGS.includes(tail.at(-1)!) && tail.every((byte) => byte >= TAB);
}
