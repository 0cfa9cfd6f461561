import { type Dirent, readdirSync } from "node:fs";
import { basename, posix } from "node:path";
import type { ScannedFile } from "../file-identity.js";
import { isHidden } from "../temporary-names.js";
import { folderOf, nameIn, type WatchedDirectory } from "../watched-directory.js";
import { isForOldLogs } from "./names.js";

/** A search for a folder of old logs goes this deep, and lists no more folders than this. */
const DEPTH = 2;
const MAX_FOLDERS = 200;
/** The search skips any folder that would take its total past this many files. */
const MAX_FILES = 20_000;

/**
 * Lists the folders in and around the watched directory, and caches the listings. Names are relative to that directory.
 */
export class NearbyFolders {
  private readonly listings = new Map<string, Dirent[]>();
  private readonly filesByFolder = new Map<string, ScannedFile[]>();

  constructor(
    private readonly watchedDir: WatchedDirectory,
    /** Whether `filesIn` should include a file. */
    private readonly isEligible: (name: string) => boolean,
  ) {}

  filesIn(folder: string): ScannedFile[] {
    let found = this.filesByFolder.get(folder);
    found ??= this.entriesOf(folder).flatMap((entry) => {
      const name = nameIn(folder, entry.name);
      const stat = entry.isFile() && this.isEligible(name) && this.watchedDir.tryStat(name);
      return stat ? [{ name, stat }] : [];
    });
    this.filesByFolder.set(folder, found);
    return found;
  }

  /** The subfolders of the log's folder. */
  below(log: string): string[] {
    return this.under(folderOf(log));
  }

  /** The parent of the log's folder, and that parent's subfolders. */
  around(log: string): string[] {
    const parent = this.parentOf(log);
    return [...(this.entriesOf(parent).length <= MAX_FILES ? [parent] : []), ...this.under(parent)];
  }

  /** The folders whose names say that they are for the old logs of `log`: `old`, `../old`, `../archive/app`. */
  forOldLogs(log: string): string[] {
    const own = basename(this.watchedDir.pathOf(folderOf(log)));
    const near = [folderOf(log), this.parentOf(log)].flatMap((folder) => this.foldersIn(folder));
    return near.filter(isForOldLogs).flatMap((folder) => [folder, nameIn(folder, own)]);
  }

  /** Whether another folder has a log of the same name. If so, the rotated files there belong to that log. */
  hasLogOfSameName(log: string, folder: string): boolean {
    return folder !== folderOf(log) && this.entriesOf(folder).some(({ name }) => name === basename(log));
  }

  private parentOf(log: string): string {
    return this.normalise(posix.join(folderOf(log), ".."));
  }

  private under(top: string): string[] {
    const found: string[] = [];
    for (let level = [top], depth = 0; depth < DEPTH; depth++) {
      level = level.flatMap((folder) => this.foldersIn(folder)).slice(0, MAX_FOLDERS - found.length);
      found.push(...level);
    }
    let remaining = MAX_FILES;
    return found.filter((folder) => {
      const { length } = this.entriesOf(folder);
      if (length <= remaining) remaining -= length;
      else return false;
      return true;
    });
  }

  private foldersIn(folder: string): string[] {
    const { watchedDir } = this;
    const entries = this.entriesOf(folder).filter((entry) => entry.isDirectory() && !isHidden(entry.name));
    return entries
      .slice(0, MAX_FOLDERS)
      .map((entry) => this.normalise(nameIn(folder, entry.name)))
      .filter((name) => !watchedDir.context.isOwnPath(watchedDir.pathOf(name)) && !watchedDir.isArchive(name));
  }

  /** Shortens a name that leaves the watched directory and comes back: in `logs`, `../logs/old` becomes `old`. */
  private normalise(name: string): string {
    return this.watchedDir.nameOf(this.watchedDir.pathOf(name));
  }

  private entriesOf(folder: string): Dirent[] {
    let entries = this.listings.get(folder);
    try {
      entries ??= readdirSync(this.watchedDir.pathOf(folder), { withFileTypes: true });
    } catch {
      // Nearby folders are often unreadable. The scanner reports a watched folder that cannot be listed.
      entries = [];
    }
    this.listings.set(folder, entries);
    return entries;
  }
}
