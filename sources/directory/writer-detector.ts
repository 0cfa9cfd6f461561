import { readlinkSync, realpathSync, statfsSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { tryOrUndefined, isRunning, OpenFileTable, type ProcessInfo, writesTo } from "./open-file-table.js";
import type { WriterState } from "./tracked-file.js";

const COPY_BLOCK_BYTES = 4096;
/** The kernel gives the initial pid namespace this fixed inode number. */
const HOST_PID_NAMESPACE = "pid:[4026531836]";
const MAX_REMEMBERED_WRITERS = 10_000;
/** File systems that other machines write to, by their magic numbers: NFS, SMB, CIFS, SMB2, FUSE, 9P, Ceph, Lustre. */
const SHARED_FILE_SYSTEMS = [0x6969, 0x517b, 0xff534d42, 0xfe534d42, 0x65735546, 0x01021997, 0xc36400, 0x0bd00bd0];
/**
 * Processes that hide their descriptors and last a whole login, but write no data. That includes sshd, unless it serves
 * SFTP.
 */
const LOGIN_HELPER = /^(?:\(sd-pam\)|systemd|ssh-agent|gpg-agent|gnome-keyring-d|sshd(?!.*sftp).*)$/;
const UPLOAD_SERVER = /sftp|ftpd|^(?:scp|rsync|smbd)/;

/** Detects whether any process has a file open for writing. This works only on Linux, through /proc. */
export class WriterDetector {
  private openFiles: OpenFileTable | undefined;
  /** The /proc link of each writer found, by path. Rechecking a link is far cheaper than searching all processes. */
  private readonly found = new Map<string, string>();
  private readonly runningByProcess = new Map<ProcessInfo, boolean>();

  /** Discards the cached search of /proc, which answers every query until this is called. */
  expire(): void {
    this.openFiles = undefined;
    this.runningByProcess.clear();
  }

  of(givenPath: string): WriterState {
    const path = process.platform === "linux" ? tryOrUndefined(() => realpathSync.native(givenPath)) : undefined;
    return path === undefined ? "unknown" : this.at(path);
  }

  /**
   * Like `of`, for a deleted file, given our own /proc link to it. Every process's link to that file has the same
   * target.
   */
  ofRemoved(ownLink: string): WriterState {
    const path = tryOrUndefined(() => readlinkSync(ownLink));
    return path === undefined ? "unknown" : this.at(path);
  }

  private at(path: string): WriterState {
    const knownLink = this.found.get(path);
    if (knownLink !== undefined && writesTo(knownLink, path)) return "open";
    this.found.delete(path);

    this.openFiles ??= OpenFileTable.search();
    const link = this.openFiles?.writerLinkOf(path);
    if (link === undefined) return tryOrUndefined(() => this.wouldSeeWriter(path)) ? "none" : "unknown";
    if (this.found.size >= MAX_REMEMBERED_WRITERS) this.found.clear();
    this.found.set(path, link);
    return "open";
  }

  /**
   * The processes that may have the file open undetected, as of the last search: those of the file's owner whose
   * descriptors cannot be read, and which had started by the file's last change. OpenSSH's sftp-server hides its
   * descriptors even from its own user. All of another user's processes are unreadable, so among those only upload
   * servers count.
   */
  hiddenWritersOf(path: string): ProcessInfo[] {
    const stats = tryOrUndefined(() => statSync(path));
    return stats ? this.hiddenWriters(stats.uid, stats.ctimeMs) : [];
  }

  isRunning(hidden: ProcessInfo): boolean {
    const running = this.runningByProcess.get(hidden) ?? isRunning(hidden);
    this.runningByProcess.set(hidden, running);
    return running;
  }

  private hiddenWriters(owner: number, changedMs: number): ProcessInfo[] {
    const isOurs = owner === process.geteuid?.();
    const mayWrite = ({ name }: ProcessInfo): boolean =>
      isOurs && owner !== 0 ? !LOGIN_HELPER.test(name) : UPLOAD_SERVER.test(name);
    return this.openFiles?.hiddenProcessesOf(owner, changedMs).filter(mayWrite) ?? [];
  }

  private wouldSeeWriter(path: string): boolean {
    if (!this.openFiles?.listsAllProcesses) return false;
    const { uid, size, ctimeMs } = statSync(path);
    const user = process.geteuid?.();
    if ((user !== 0 && user !== uid) || SHARED_FILE_SYSTEMS.includes(statfsSync(path).type)) return false;
    if (this.hiddenWriters(uid, ctimeMs).length > 0) return false;
    // A container cannot see writers outside it, so on a volume a file whose size suggests a copy in progress may have
    // one.
    return !(mayBeMidCopy(size) && isContainerVolume(path));
  }
}

/** A copy in progress has nearly always written a whole number of blocks. */
export function mayBeMidCopy(sizeBytes: number): boolean {
  return sizeBytes % COPY_BLOCK_BYTES === 0;
}

function isContainerVolume(path: string): boolean {
  return readlinkSync("/proc/self/ns/pid") !== HOST_PID_NAMESPACE && statSync(dirname(path)).dev !== statSync("/").dev;
}
