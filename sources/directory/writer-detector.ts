import { readlinkSync, realpathSync, statfsSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { tryOrUndefined, isRunning, OpenFileTable, type ProcessInfo, writesTo } from "./open-file-table.js";
import type { WriterState } from "./tracked-file.js";

const COPY_BLOCK_BYTES = 4096;
/** The kernel gives its first namespace this fixed number. */
const HOST_PID_NAMESPACE = "pid:[4026531836]";
const MAX_REMEMBERED_WRITERS = 10_000;
/** File systems that other machines write to, by their magic numbers: NFS, SMB, CIFS, SMB2, FUSE, 9P, Ceph, Lustre. */
const SHARED_FILE_SYSTEMS = [0x6969, 0x517b, 0xff534d42, 0xfe534d42, 0x65735546, 0x01021997, 0xc36400, 0x0bd00bd0];
/** These hide their open files, stay for a whole login, and write no data. sshd is one, unless it serves SFTP itself. */
const LOGIN_HELPER = /^(?:\(sd-pam\)|systemd|ssh-agent|gpg-agent|gnome-keyring-d|sshd(?!.*sftp).*)$/;
const UPLOAD_SERVER = /sftp|ftpd|^(?:scp|rsync|smbd)/;

/** Tells whether a process has a file open for writing. Only Linux shows this. */
export class WriterDetector {
  private openFiles: OpenFileTable | undefined;
  /** The link of each writer found. Checking one again is far cheaper than a search. */
  private readonly found = new Map<string, string>();
  private readonly runningByProcess = new Map<ProcessInfo, boolean>();

  /** One search serves every question until this is called. */
  expire(): void {
    this.openFiles = undefined;
    this.runningByProcess.clear();
  }

  of(givenPath: string): WriterState {
    const path = process.platform === "linux" ? tryOrUndefined(() => realpathSync.native(givenPath)) : undefined;
    return path === undefined ? "unknown" : this.at(path);
  }

  /** For a removed file, given our own link to it in /proc. Every link to it reads the same. */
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
   * The processes that may have the file open unseen, as of the last search: those of its owner that were there at its
   * last write. OpenSSH's sftp-server hides its files even from its own user. All of another user's processes are
   * hidden, so there only the servers that take uploads count.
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
    // A volume may be written from inside the container or from outside, so the size has to decide.
    return !(mayBeMidCopy(size) && isContainerVolume(path));
  }
}

/** A copy under way has nearly always written a whole number of blocks. */
export function mayBeMidCopy(sizeBytes: number): boolean {
  return sizeBytes % COPY_BLOCK_BYTES === 0;
}

function isContainerVolume(path: string): boolean {
  return readlinkSync("/proc/self/ns/pid") !== HOST_PID_NAMESPACE && statSync(dirname(path)).dev !== statSync("/").dev;
}
