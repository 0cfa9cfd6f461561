import { randomBytes, timingSafeEqual } from "node:crypto";
import { once } from "node:events";
import { createServer, type AddressInfo, type Socket } from "node:net";

export interface PrivatePort {
  readonly port: number;
  readonly secret: string;
  close(): void;
}

/** Listens on loopback for the one connection that starts with the secret. Any other is closed without a reply. */
export async function openPrivatePort(onAccepted: (socket: Socket) => void): Promise<PrivatePort> {
  const secret = randomBytes(32).toString("hex");
  const unauthenticated = new Set<Socket>();
  const close = (): void => {
    server.close();
    for (const socket of unauthenticated) socket.destroy();
  };
  const server = createServer({ noDelay: true }, (socket) => {
    unauthenticated.add(socket.unref());
    socket.on("error", () => socket.destroy()).on("close", () => unauthenticated.delete(socket));
    socket.on("readable", function check() {
      const given = socket.read(secret.length) as Buffer | null;
      if (!given) return;
      if (given.length !== secret.length || !timingSafeEqual(given, Buffer.from(secret))) return void socket.destroy();
      unauthenticated.delete(socket.off("readable", check));
      close();
      onAccepted(socket);
      socket.resume();
    });
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return { port: (server.address() as AddressInfo).port, secret, close };
}
