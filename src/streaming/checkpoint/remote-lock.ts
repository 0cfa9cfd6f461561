import { setTimeout as sleep } from "node:timers/promises";
import { lockName, type NameLock } from "../../storage/name-lock.js";
import { joinPath } from "../../storage/paths.js";
import { bestEffortRemote, remote, type RemoteClient } from "../../storage/remote/gateway.js";
import { textAt } from "../../storage/remote/read.js";
import { checkOwner, inUseError, newOwner, type LockOwner } from "./lock.js";

const HEARTBEAT_MS = 5000;
const HEARTBEATS_WATCHED = 3;

const bytesOf = (value: unknown): Uint8Array => new TextEncoder().encode(JSON.stringify(value));

async function readOwner(path: string, client = remote): Promise<LockOwner | undefined> {
  const text = await textAt(path, client);
  return text.startsWith("{") ? (JSON.parse(text) as LockOwner) : undefined;
}

async function hasHeartbeat(path: string): Promise<boolean> {
  const first = await textAt(path);
  for (let beat = 0; beat < HEARTBEATS_WATCHED; beat++) {
    await sleep(HEARTBEAT_MS);
    if ((await textAt(path)) !== first) return true;
  }
  return false;
}

/**
 * `CheckpointLock` for a remote store. The heartbeat is a separate file, so a late one cannot overwrite a new owner.
 */
export class RemoteLock {
  private readonly heartbeat: NodeJS.Timeout;
  private pendingHeartbeat: Promise<unknown> | undefined;

  private constructor(
    private readonly nameLock: NameLock,
    private readonly path: string,
    private readonly token: string,
  ) {
    const beat = (): Promise<unknown> =>
      bestEffortRemote
        .request("write", `${path}-heartbeat`, bytesOf(Date.now()))
        .catch(() => undefined)
        .finally(() => (this.pendingHeartbeat = undefined));
    this.heartbeat = setInterval(() => void (this.pendingHeartbeat ??= beat()), HEARTBEAT_MS).unref();
  }

  static async acquire(checkpoint: string): Promise<RemoteLock> {
    const path = joinPath(checkpoint, "lock");
    const self = newOwner(checkpoint);
    const nameLock = await lockName(checkpoint);
    try {
      const owner = await readOwner(path);
      if (!nameLock || (owner && owner.arena !== self.arena && (await hasHeartbeat(`${path}-heartbeat`)))) {
        throw inUseError(checkpoint, owner);
      }
      await remote.request("write", path, bytesOf(self));
    } catch (error) {
      await nameLock?.release();
      throw error;
    }
    return new RemoteLock(nameLock, path, self.token);
  }

  async checkHeld(client: RemoteClient): Promise<void> {
    checkOwner(this.path, await readOwner(this.path, client), this.token);
  }

  /** A lock that cannot be removed is taken over when its heartbeat is seen to have stopped. */
  async release(): Promise<void> {
    clearInterval(this.heartbeat);
    await this.pendingHeartbeat;
    const removeIfOwn = async (bytes: Uint8Array | undefined): Promise<unknown> =>
      Buffer.from(bytes ?? []).includes(this.token) &&
      bestEffortRemote.requestEach("removeFile", [[`${this.path}-heartbeat`], [this.path]]);
    await bestEffortRemote
      .request("readAll", this.path)
      .then(removeIfOwn)
      .catch(() => undefined);
    await this.nameLock.release();
  }
}
