import { randomUUID } from "node:crypto";
import { existsSync, readFileSync, readlinkSync, realpathSync, rmSync, statSync, utimes, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { lockName, type NameLock } from "../../storage/name-lock.js";
import { FinalError, MillraceError } from "../../support/errors.js";

const HEARTBEAT_MS = 1000;
const HEARTBEATS_WATCHED = 3;
const NO_OWNER = "it has been removed or changed";

export interface LockOwner {
  readonly token: string;
  readonly pid: number;
  readonly host: string;
  /** The host, network namespace and checkpoint name. Owners with the same value compete for the same OS-level lock. */
  readonly arena: string;
}

export function newOwner(name: string): LockOwner {
  const network = existsSync("/proc/self/ns/net") ? readlinkSync("/proc/self/ns/net") : "";
  return { token: randomUUID(), pid: process.pid, host: hostname(), arena: [hostname(), network, name].join(" ") };
}

function readOwner(path: string): LockOwner | undefined {
  try {
    return JSON.parse(readFileSync(path, "utf8")) as LockOwner;
  } catch {
    return undefined;
  }
}

async function hasHeartbeat(path: string): Promise<boolean> {
  const touchedAt = (): number | undefined => statSync(path, { throwIfNoEntry: false })?.mtimeMs;
  const first = touchedAt();
  for (let beat = 0; beat < HEARTBEATS_WATCHED && touchedAt() === first; beat++) await sleep(HEARTBEAT_MS);
  return touchedAt() !== undefined && touchedAt() !== first;
}

/**
 * Gives one process exclusive use of a checkpoint. The OS-level lock is invisible to other machines and containers, so
 * the owner also touches the lock file each second as a heartbeat.
 */
export class CheckpointLock {
  private readonly heartbeat: NodeJS.Timeout;

  private constructor(
    private readonly nameLock: NameLock,
    private readonly path: string,
    private readonly token: string,
  ) {
    this.heartbeat = setInterval(() => utimes(path, new Date(), new Date(), () => undefined), HEARTBEAT_MS).unref();
  }

  static async acquire(directory: string): Promise<CheckpointLock> {
    const path = join(directory, "lock");
    const name = realpathSync(directory);
    const self = newOwner(name);
    const nameLock = await lockName(name);
    const owner = readOwner(path);
    try {
      if (!nameLock || (owner && owner.arena !== self.arena && (await hasHeartbeat(path))))
        throw inUseError(directory, owner);
      writeFileSync(path, JSON.stringify(self));
    } catch (error) {
      await nameLock?.release();
      throw error;
    }
    return new CheckpointLock(nameLock, path, self.token);
  }

  /** Throws if the lock was lost. Another machine takes over from a stalled owner, which must then stop writing. */
  checkHeld(): void {
    const owner = readOwner(this.path);
    // Retriable rather than fatal: the disk may be only temporarily unreadable, with the lock still ours.
    if (!owner) throw new MillraceError(lockLostMessage(this.path, NO_OWNER));
    checkOwner(this.path, owner, this.token);
  }

  async release(): Promise<void> {
    clearInterval(this.heartbeat);
    if (readOwner(this.path)?.token === this.token) rmSync(this.path, { force: true });
    await this.nameLock.release();
  }
}

const lockLostMessage = (path: string, cause: string): string =>
  `The stream no longer holds the lock ${path}: ${cause}. Run one stream for each checkpoint.`;

export const takenOverError = (path: string, cause: string): FinalError => new FinalError(lockLostMessage(path, cause));

export function checkOwner(path: string, owner: LockOwner | undefined, token: string): void {
  if (owner?.token === token) return;
  throw takenOverError(path, owner ? `process ${owner.pid} on ${owner.host} has taken it over` : NO_OWNER);
}

export class CheckpointInUseError extends MillraceError {
  constructor(
    directory: string,
    readonly holder: string,
  ) {
    super(
      `The checkpoint ${directory} is in use: it is locked by ${holder}. Stop that stream, or give this one its own checkpoint.`,
    );
  }
}

export function inUseError(directory: string, owner: LockOwner | undefined): MillraceError {
  return new CheckpointInUseError(directory, owner ? `process ${owner.pid} on ${owner.host}` : "another process");
}
