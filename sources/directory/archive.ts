import { copyFile, link, lstat, mkdir, open, rename, rm, stat, utimes } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { errorCode, syncDirectory } from "../../src/connectors/index.js";
import { OpenFile } from "./open-file.js";
import { isSameInode, type FileStat } from "./file-stat.js";

const NO_HARD_LINKS = ["EPERM", "ENOTSUP", "EOPNOTSUPP", "ENOSYS", "EMLINK"];
/**
 * The first names are numbered in order. Later suffixes come from the mtime, so a name archived daily needs few tries.
 */
const NUMBERED_NAMES = 100;
/** The coarsest mtime resolution among file systems (FAT's). */
const TIME_SLACK_US = 2_000_000;

/** `a.csv.gz`, then `a-1.csv.gz`, and so on. */
function* namesFor(target: string, stat: FileStat): Generator<string, never> {
  const [stem, ...extensions] = basename(target).split(".");
  yield target;
  for (let attempt = 1; ; attempt++) {
    const suffix = attempt < NUMBERED_NAMES ? attempt : stat.modifiedUs + attempt;
    yield join(dirname(target), [`${stem}-${suffix}`, ...extensions].join("."));
  }
}

/** Whether `path` is a hard link to `source` or a copy of it, left by an earlier attempt to archive it. */
function isArchivedAt(path: string, source: string): boolean {
  return OpenFile.use(source, (original) =>
    OpenFile.use(path, (archived) => {
      if (isSameInode(original.stat, archived.stat)) return true;
      const { size, modifiedUs } = original.stat;
      if (archived.stat.size !== size || Math.abs(archived.stat.modifiedUs - modifiedUs) > TIME_SLACK_US) return false;
      return archived.matchesPrefix(size, original.fingerprint(size));
    }),
  );
}

/**
 * Hard-links `source` as `target`, or renames it where hard links are not supported. Returns `false` if `target`
 * exists.
 */
async function placeIfFree(source: string, target: string): Promise<boolean> {
  try {
    await link(source, target);
  } catch (error) {
    if (errorCode(error) === "EEXIST") return false;
    if (!NO_HARD_LINKS.includes(errorCode(error) ?? "")) throw error;
    if (await lstat(target).catch(() => undefined)) return false;
    await rename(source, target);
  }
  return true;
}

async function placeUnderFreeName(
  source: string,
  target: string,
  stat: FileStat,
  mayBeArchived: boolean,
): Promise<void> {
  for (const name of namesFor(target, stat)) {
    if (await placeIfFree(source, name)) return;
    if (mayBeArchived && (await lstat(name)).isFile() && isArchivedAt(name, source)) return;
  }
}

async function copyDurably(source: string, copy: string): Promise<void> {
  const { atime, mtime } = await stat(source);
  await rm(copy, { force: true });
  await copyFile(source, copy);
  await utimes(copy, atime, mtime);
  const handle = await open(copy, process.platform === "win32" ? "r+" : "r");
  await handle.sync().finally(() => handle.close());
}

/**
 * Archives the file at `source` as `target`, or under the next free name. The caller then removes `source`. Set
 * `mayBeArchived` if an earlier attempt may have archived the file already.
 */
export async function archiveFile(
  source: string,
  target: string,
  stat: FileStat,
  mayBeArchived: boolean,
): Promise<void> {
  await mkdir(dirname(target), { recursive: true });
  try {
    await placeUnderFreeName(source, target, stat, mayBeArchived);
  } catch (error) {
    if (errorCode(error) !== "EXDEV") throw error;
    const copy = join(dirname(target), `.millrace-copy-${stat.id}`);
    try {
      await copyDurably(source, copy);
      await placeUnderFreeName(copy, target, stat, mayBeArchived);
      await syncDirectory(dirname(target));
    } finally {
      await rm(copy, { force: true });
    }
  }
}
