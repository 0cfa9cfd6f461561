import { createHash } from "node:crypto";
import { once } from "node:events";
import { existsSync, rmSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { errorCode } from "../support/errors.js";

export interface NameLock {
  release(): Promise<void>;
}

function addressFor(name: string): string {
  const socketName = `millrace-${createHash("sha256").update(name).digest("hex").slice(0, 24)}`;
  if (process.platform === "linux") return `\0${socketName}`;
  return process.platform === "win32" ? `\\\\.\\pipe\\${socketName}` : join(tmpdir(), socketName);
}

async function isAnswered(address: string): Promise<boolean> {
  const socket = connect(address);
  return once(socket, "connect").then(
    () => (socket.destroy(), true),
    () => false,
  );
}

/**
 * Takes a name on this machine, or gives nothing if it is taken. The lock is a listening local socket, which the system
 * frees the moment that its process dies, and keeps however busy the process is.
 */
export async function lockName(name: string): Promise<NameLock | undefined> {
  const address = addressFor(name);
  // Only where the address is a file can it outlive its process.
  if (address.startsWith("/") && existsSync(address) && !(await isAnswered(address))) rmSync(address, { force: true });
  const server = createServer((socket) => socket.destroy()).listen({ path: address, exclusive: true });
  try {
    await once(server, "listening");
  } catch (error) {
    if (errorCode(error) === "EADDRINUSE") return undefined;
    throw error;
  }
  server.unref();
  return { release: async () => void (await once(server.close(), "close")) };
}
