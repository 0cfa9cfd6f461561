import { type Dirent, readdirSync } from "node:fs";
import { basename, posix } from "node:path";
import type { Sighting } from "../identity.js";
import { isHidden } from "../temporary-names.js";
import { folderOf, nameIn, type WatchedDirectory } from "../watched-directory.js";
import { isForOldLogs } from "./names.js";

/** A search for a folder of old logs goes this deep, and lists no more folders than this. */
const DEPTH = 2;
const MAX_FOLDERS = 200;
/** It passes over the folders that would take it past this many files. */
const MAX_FILES = 20_000;

/** The folders in and around the watched directory, each listed once. Names are relative to that directory. */
export class Surroundings {
  private readonly listings = new Map<string, Dirent[]>();
  private readonly sightings = new Map<string, Sighting[]>();

  constructor(
    private readonly zone: WatchedDirectory,
    /** Whether a file is worth a look. */
    private readonly isOpen: (name: string) => boolean,
  ) {}

  filesIn(folder: string): Sighting[] {
    let found = this.sightings.get(folder);
    found ??= this.entriesOf(folder).flatMap((entry) => {
      const name = nameIn(folder, entry.name);
      const stamp = entry.isFile() && this.isOpen(name) && this.zone.quietStampOf(name);
      return stamp ? [{ name, stamp }] : [];
    });
    this.sightings.set(folder, found);
    return found;
  }

  /** The folders under that of `log`. */
  below(log: string): string[] {
    return this.under(folderOf(log));
  }

  /** The folder above that of `log`, and the others under it. */
  around(log: string): string[] {
    const parent = this.parentOf(log);
    return [...(this.entriesOf(parent).length <= MAX_FILES ? [parent] : []), ...this.under(parent)];
  }

  /** The folders whose names say that they are for the old logs of `log`: `old`, `../old`, `../archive/app`. */
  forOldLogs(log: string): string[] {
    const own = basename(this.zone.pathOf(folderOf(log)));
    const near = [folderOf(log), this.parentOf(log)].flatMap((folder) => this.foldersIn(folder));
    return near.filter(isForOldLogs).flatMap((folder) => [folder, nameIn(folder, own)]);
  }

  /** Whether a folder has a log of the same name. Its old logs are then that one's. */
  hasNamesakeOf(log: string, folder: string): boolean {
    return folder !== folderOf(log) && this.entriesOf(folder).some(({ name }) => name === basename(log));
  }

  private parentOf(log: string): string {
    return this.normal(posix.join(folderOf(log), ".."));
  }

  private under(top: string): string[] {
    const found: string[] = [];
    for (let level = [top], depth = 0; depth < DEPTH; depth++) {
      level = level.flatMap((folder) => this.foldersIn(folder)).slice(0, MAX_FOLDERS - found.length);
      found.push(...level);
    }
    let room = MAX_FILES;
    return found.filter((folder) => {
      const { length } = this.entriesOf(folder);
      if (length <= room) room -= length;
      else return false;
      return true;
    });
  }

  private foldersIn(folder: string): string[] {
    const { zone } = this;
    const entries = this.entriesOf(folder).filter((entry) => entry.isDirectory() && !isHidden(entry.name));
    return entries
      .slice(0, MAX_FOLDERS)
      .map((entry) => this.normal(nameIn(folder, entry.name)))
      .filter((name) => !zone.context.isOwnPath(zone.pathOf(name)) && !zone.isArchive(name));
  }

  /** `../landing/old` is `old`. */
  private normal(name: string): string {
    return this.zone.nameOf(this.zone.pathOf(name));
  }

  private entriesOf(folder: string): Dirent[] {
    let entries = this.listings.get(folder);
    try {
      entries ??= readdirSync(this.zone.pathOf(folder), { withFileTypes: true });
    } catch {
      // Many neighbours are closed to us. The scanner reports a folder of our own that cannot be listed.
      entries = [];
    }
    this.listings.set(folder, entries);
    return entries;
  }
}
