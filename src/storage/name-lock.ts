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
 * Acquires a machine-wide lock on a name, or returns `undefined` if it is held. The lock is a listening local socket:
 * the system releases it as soon as the process dies, and it cannot expire while the process is busy.
 */
export async function lockName(name: string): Promise<NameLock | undefined> {
  const address = addressFor(name);
  // On platforms where the socket is a file, a dead process leaves that file behind.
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
