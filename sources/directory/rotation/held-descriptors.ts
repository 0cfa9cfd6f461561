import { closeSync, constants, fstatSync, openSync, readlinkSync } from "node:fs";
import { descriptorLimit, errorCode } from "../../../src/connectors/index.js";
import { matchesFingerprint } from "../file-identity.js";
import { HEAD_BYTES, OpenFile } from "../open-file.js";
import { isSameInode, type FileStat, statDescriptor } from "../file-stat.js";
import type { TrackedFile } from "../tracked-file.js";
import type { WatchedDirectory } from "../watched-directory.js";

const MAX_HELD = 1024;
/** An NFS client does not delete a file that is open, but renames it like this. */
const REMOVED_ON_NFS = /\/\.nfs[0-9a-f]+$/;
const REMOVED = " (deleted)";

/** The number of descriptors held by all sources in this process. */
let totalHeld = 0;

interface HeldDescriptor {
  readonly descriptor: number;
  head: Buffer | undefined;
}

/** Where a held file is now. */
export interface FileLocation {
  /** The current path, or the last one if the file is deleted. */
  readonly path: string;
  readonly isRemoved: boolean;
  /** A /proc path that opens the file even if it is deleted. */
  readonly via: string;
  readonly stat: FileStat;
}

const viaOf = ({ descriptor }: HeldDescriptor): string => `/proc/self/fd/${descriptor}`;

/**
 * Keeps the most recently changed logs open, as `tail -F` does. On Linux, /proc then shows where a log has been moved
 * to, and a deleted log stays readable.
 */
export class HeldDescriptors {
  /** Ordered from the least to the most recently changed. */
  private readonly holds = new Map<TrackedFile, HeldDescriptor>();

  constructor(private readonly watchedDir: WatchedDirectory) {}

  files(): TrackedFile[] {
    return [...this.holds.keys()];
  }

  /** Opens the file unless it is already held, and caches its first bytes. */
  hold(file: TrackedFile): void {
    if (process.platform !== "linux") return;
    try {
      const known = this.holds.get(file);
      if (known && !isSameInode(file.stat, statDescriptor(known.descriptor))) this.release(file);
      const hold = this.holds.get(file) ?? this.open(file);
      if (!hold) return;
      this.holds.delete(file);
      this.holds.set(file, hold);
      this.noteHead(file, hold);
    } catch (error) {
      // The planner reports a file that cannot be opened.
      if (errorCode(error) === undefined) throw error;
    }
  }

  release(file: TrackedFile): void {
    const hold = this.holds.get(file);
    if (!hold) return;
    this.holds.delete(file);
    totalHeld--;
    closeSync(hold.descriptor);
  }

  viaOf(file: TrackedFile): string | undefined {
    const hold = this.holds.get(file);
    return hold && viaOf(hold);
  }

  /** The cached first bytes of the file, even if it has been truncated since. */
  headOf(file: TrackedFile): Buffer | undefined {
    return this.holds.get(file)?.head;
  }

  /** Returns `undefined` if the file is not held, or no longer has the bytes that were read of it. */
  locate(file: TrackedFile): FileLocation | undefined {
    const hold = this.holds.get(file);
    if (!hold) return undefined;
    const via = viaOf(hold);
    try {
      const stat = OpenFile.use(via, (opened) => (matchesFingerprint(file, opened) ? opened.stat : null));
      const link = readlinkSync(via);
      const path = link.endsWith(REMOVED) ? link.slice(0, -REMOVED.length) : link;
      const isRemoved = path !== link || REMOVED_ON_NFS.test(path) || fstatSync(hold.descriptor).nlink === 0;
      return stat ? { path, isRemoved, via, stat } : undefined;
    } catch (error) {
      if (errorCode(error) === undefined) throw error;
      return undefined;
    }
  }

  private open(file: TrackedFile): HeldDescriptor | undefined {
    if (totalHeld >= Math.min(MAX_HELD, descriptorLimit() / 8) && !this.releaseIdlest()) return undefined;
    const descriptor = openSync(this.watchedDir.pathOf(file.name), constants.O_RDONLY | constants.O_NONBLOCK);
    if (isSameInode(file.stat, statDescriptor(descriptor))) {
      totalHeld++;
      return { descriptor, head: undefined };
    }
    closeSync(descriptor);
    return undefined;
  }

  private releaseIdlest(): boolean {
    for (const file of this.holds.keys()) {
      if (file.via !== undefined) continue;
      this.release(file);
      return true;
    }
    return false;
  }

  private noteHead({ offset, fingerprint, holeBytes }: TrackedFile, hold: HeldDescriptor): void {
    if (offset > 0 && hold.head?.length === HEAD_BYTES) return;
    OpenFile.use(viaOf(hold), (opened) => {
      if (opened.matchesPrefix(offset, fingerprint))
        hold.head = Buffer.from(opened.bytes(holeBytes, holeBytes + HEAD_BYTES));
    });
  }
}
