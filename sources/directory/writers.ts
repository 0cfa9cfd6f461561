import { lstatSync, readdirSync, readlinkSync, realpathSync, statfsSync, statSync } from "node:fs";
import { dirname } from "node:path";
import type { Writer } from "./tracked-file.js";

/** The mode of a link in /proc/PID/fd shows how the file was opened. */
const OPEN_FOR_WRITING = 0o200;
const COPY_BLOCK_BYTES = 4096;
/** The kernel gives its first namespace this fixed number. */
const HOST_PID_NAMESPACE = "pid:[4026531836]";
const MAX_REMEMBERED_WRITERS = 10_000;
/** File systems that other machines write to, by their magic numbers: NFS, SMB, CIFS, SMB2, FUSE, 9P, Ceph, Lustre. */
const SHARED_FILE_SYSTEMS = [0x6969, 0x517b, 0xff534d42, 0xfe534d42, 0x65735546, 0x01021997, 0xc36400, 0x0bd00bd0];

/** Processes and files come and go during a search, and those of other users are closed to it. */
function attempt<Result>(action: () => Result): Result | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

function writesTo(link: string, path: string): boolean {
  return attempt(() => (lstatSync(link).mode & OPEN_FOR_WRITING) !== 0 && readlinkSync(link) === path) === true;
}

/** For each open file that can be seen, the links to it in /proc. */
function listOpenFiles(): Map<string, string[]> | undefined {
  const processes = attempt(() => readdirSync("/proc"))?.filter((name) => /^\d+$/.test(name));
  if (!processes?.length) return undefined;
  const links = new Map<string, string[]>();
  for (const id of processes) {
    for (const descriptor of attempt(() => readdirSync(`/proc/${id}/fd`)) ?? []) {
      const link = `/proc/${id}/fd/${descriptor}`;
      const target = attempt(() => readlinkSync(link));
      if (target?.startsWith("/")) links.set(target, [...(links.get(target) ?? []), link]);
    }
  }
  return links;
}

/** Tells whether a process has a file open for writing. Only Linux shows this. */
export class Writers {
  private openFiles: Map<string, string[]> | undefined;
  /** The link of each writer found. Checking one again is far cheaper than a search. */
  private readonly found = new Map<string, string>();

  /** One search serves every question until this is called. */
  expire(): void {
    this.openFiles = undefined;
  }

  of(givenPath: string): Writer {
    const path = process.platform === "linux" ? attempt(() => realpathSync.native(givenPath)) : undefined;
    if (path === undefined) return "unknown";
    const knownLink = this.found.get(path);
    if (knownLink !== undefined && writesTo(knownLink, path)) return "open";
    this.found.delete(path);

    this.openFiles ??= listOpenFiles();
    const link = this.openFiles?.get(path)?.find((candidate) => writesTo(candidate, path));
    if (link === undefined) return this.openFiles && attempt(() => wouldSeeWriter(path)) ? "none" : "unknown";
    if (this.found.size >= MAX_REMEMBERED_WRITERS) this.found.clear();
    this.found.set(path, link);
    return "open";
  }
}

/** A copy under way has nearly always written a whole number of blocks. */
export function mayBeMidCopy(sizeBytes: number): boolean {
  return sizeBytes % COPY_BLOCK_BYTES === 0;
}

function isContainerVolume(path: string): boolean {
  return readlinkSync("/proc/self/ns/pid") !== HOST_PID_NAMESPACE && statSync(dirname(path)).dev !== statSync("/").dev;
}

function wouldSeeWriter(path: string): boolean {
  const { uid, size } = statSync(path);
  const user = process.geteuid?.();
  if ((user !== 0 && user !== uid) || SHARED_FILE_SYSTEMS.includes(statfsSync(path).type)) return false;
  // A volume may be written from inside the container or from outside, so the size has to decide.
  return !(mayBeMidCopy(size) && isContainerVolume(path));
}
