import { closeSync, constants, fstatSync, openSync, readlinkSync } from "node:fs";
import { descriptorLimit, errorCode } from "../../../src/connectors/index.js";
import { holdsKnownBytes } from "../identity.js";
import { HEAD_BYTES, OpenFile } from "../open-file.js";
import { isSameInode, type FileStat, stampOfOpen } from "../file-stat.js";
import type { TrackedFile } from "../tracked-file.js";
import type { WatchedDirectory } from "../watched-directory.js";

const MAX_HELD = 1024;
/** NFS does not remove a file that is open. It gives it a name of this kind. */
const REMOVED_ON_NFS = /\/\.nfs[0-9a-f]+$/;
const REMOVED = " (deleted)";

/** The descriptors of all the sources of this process. */
let heldInAll = 0;

interface Hold {
  readonly descriptor: number;
  head: Buffer | undefined;
}

/** Where a held file is now. */
export interface Whereabouts {
  /** Its path, or the last that it had. */
  readonly path: string;
  readonly isRemoved: boolean;
  /** A path that opens it even then. */
  readonly via: string;
  readonly stamp: FileStat;
}

const viaOf = ({ descriptor }: Hold): string => `/proc/self/fd/${descriptor}`;

/**
 * Keeps the followed logs open that changed last, as `tail -F` does. Linux then tells where one has been moved to, and
 * keeps the bytes of one that is removed.
 */
export class HeldFiles {
  /** The one that changed last comes last. */
  private readonly holds = new Map<TrackedFile, Hold>();

  constructor(private readonly zone: WatchedDirectory) {}

  files(): TrackedFile[] {
    return [...this.holds.keys()];
  }

  /** Holds the file that is at its name now, and notes how it begins. */
  hold(file: TrackedFile): void {
    if (process.platform !== "linux") return;
    try {
      const known = this.holds.get(file);
      if (known && !isSameInode(file.stamp, stampOfOpen(known.descriptor))) this.release(file);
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
    heldInAll--;
    closeSync(hold.descriptor);
  }

  viaOf(file: TrackedFile): string | undefined {
    const hold = this.holds.get(file);
    return hold && viaOf(hold);
  }

  /** How it began, even if it has been truncated since. */
  headOf(file: TrackedFile): Buffer | undefined {
    return this.holds.get(file)?.head;
  }

  /** Gives `undefined` if it is not held, or no longer has the bytes that were read of it. */
  locate(file: TrackedFile): Whereabouts | undefined {
    const hold = this.holds.get(file);
    if (!hold) return undefined;
    const via = viaOf(hold);
    try {
      const stamp = OpenFile.use(via, (opened) => (holdsKnownBytes(file, opened) ? opened.stamp : null));
      const link = readlinkSync(via);
      const path = link.endsWith(REMOVED) ? link.slice(0, -REMOVED.length) : link;
      const isRemoved = path !== link || REMOVED_ON_NFS.test(path) || fstatSync(hold.descriptor).nlink === 0;
      return stamp ? { path, isRemoved, via, stamp } : undefined;
    } catch (error) {
      if (errorCode(error) === undefined) throw error;
      return undefined;
    }
  }

  private open(file: TrackedFile): Hold | undefined {
    if (heldInAll >= Math.min(MAX_HELD, descriptorLimit() / 8) && !this.releaseIdlest()) return undefined;
    const descriptor = openSync(this.zone.pathOf(file.name), constants.O_RDONLY | constants.O_NONBLOCK);
    if (isSameInode(file.stamp, stampOfOpen(descriptor))) {
      heldInAll++;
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

  private noteHead({ offset, print, holeBytes }: TrackedFile, hold: Hold): void {
    if (offset > 0 && hold.head?.length === HEAD_BYTES) return;
    OpenFile.use(viaOf(hold), (opened) => {
      if (opened.continues(offset, print)) hold.head = Buffer.from(opened.bytes(holeBytes, holeBytes + HEAD_BYTES));
    });
  }
}
