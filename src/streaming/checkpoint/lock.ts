import { createHash, randomUUID } from "node:crypto";
import { once } from "node:events";
import { existsSync, readFileSync, readlinkSync, realpathSync, rmSync, statSync, utimes, writeFileSync } from "node:fs";
import { connect, createServer, type Server } from "node:net";
import { hostname, tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { errorCode, MillraceError } from "../../support/errors.js";

const HEARTBEAT_MS = 1000;
const HEARTBEATS_WATCHED = 3;

interface Owner {
  readonly token: string;
  readonly pid: number;
  readonly host: string;
  /** Owners that have the same one compete for the same socket. */
  readonly arena: string;
}

const digest = (text: string): string => createHash("sha256").update(text).digest("hex").slice(0, 24);

function addressFor(directory: string): string {
  const name = `millrace-${digest(realpathSync(directory))}`;
  if (process.platform === "linux") return `\0${name}`;
  return process.platform === "win32" ? `\\\\.\\pipe\\${name}` : join(tmpdir(), name);
}

async function isAnswered(address: string): Promise<boolean> {
  const socket = connect(address);
  return once(socket, "connect").then(
    () => (socket.destroy(), true),
    () => false,
  );
}

async function listenOn(address: string): Promise<Server | undefined> {
  // Only where the address is a file can it outlive its process.
  if (address.startsWith("/") && existsSync(address) && !(await isAnswered(address))) rmSync(address, { force: true });
  const server = createServer((socket) => socket.destroy()).listen({ path: address, exclusive: true });
  try {
    await once(server, "listening");
    return server.unref();
  } catch (error) {
    if (errorCode(error) === "EADDRINUSE") return undefined;
    throw error;
  }
}

function readOwner(path: string): Owner | undefined {
  try {
    return JSON.parse(readFileSync(path, "utf8")) as Owner;
  } catch {
    return undefined;
  }
}

async function isBeating(path: string): Promise<boolean> {
  const touchedAt = (): number | undefined => statSync(path, { throwIfNoEntry: false })?.mtimeMs;
  const first = touchedAt();
  for (let beat = 0; beat < HEARTBEATS_WATCHED && touchedAt() === first; beat++) await sleep(HEARTBEAT_MS);
  return touchedAt() !== undefined && touchedAt() !== first;
}

/**
 * Gives a checkpoint to one process. The lock is a listening socket, which the system frees the moment that its process
 * dies, and keeps however busy the process is. Another machine or container cannot see the socket, so for those the
 * owner also touches a file each second.
 */
export class CheckpointLock {
  private readonly heartbeat: NodeJS.Timeout;

  private constructor(
    private readonly server: Server,
    private readonly path: string,
    private readonly token: string,
  ) {
    this.heartbeat = setInterval(() => utimes(path, new Date(), new Date(), () => undefined), HEARTBEAT_MS).unref();
  }

  static async acquire(directory: string): Promise<CheckpointLock> {
    const path = join(directory, "lock");
    const address = addressFor(directory);
    const network = existsSync("/proc/self/ns/net") ? readlinkSync("/proc/self/ns/net") : "";
    const self: Owner = {
      token: randomUUID(),
      pid: process.pid,
      host: hostname(),
      arena: digest(hostname() + network + address),
    };
    const server = await listenOn(address);
    const owner = readOwner(path);
    try {
      if (!server || (owner && owner.arena !== self.arena && (await isBeating(path)))) throw inUse(directory, owner);
      writeFileSync(path, JSON.stringify(self));
    } catch (error) {
      server?.close();
      throw error;
    }
    return new CheckpointLock(server, path, self.token);
  }

  /** A process elsewhere takes over from an owner that stalls. That owner must then write no more. */
  confirm(): void {
    const owner = readOwner(this.path);
    if (owner?.token === this.token) return;
    const cause = owner ? `process ${owner.pid} on ${owner.host} has taken it over` : "it has been removed or changed";
    throw new MillraceError(
      `The stream no longer holds the lock ${this.path}: ${cause}. Run one stream for each checkpoint.`,
    );
  }

  async release(): Promise<void> {
    clearInterval(this.heartbeat);
    if (readOwner(this.path)?.token === this.token) rmSync(this.path, { force: true });
    await once(this.server.close(), "close");
  }
}

function inUse(directory: string, owner: Owner | undefined): MillraceError {
  const holder = owner ? `process ${owner.pid} on ${owner.host}` : "another process";
  return new MillraceError(
    `The checkpoint ${directory} is in use: it is locked by ${holder}. Stop that stream, or give this one its own checkpoint.`,
  );
}
