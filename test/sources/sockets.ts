import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { afterEach } from "@jest/globals";
import {
  socketClientSource,
  type SocketOptions,
  type SocketChunk,
  type SocketServerOptions,
  socketServerSource,
} from "../../sources/socket/create-source.js";
import type { Source } from "../../src/streaming/source.js";
import { Driver, type DriverSettings, until } from "./driver.js";
import { linesOf } from "./directory-driver.js";

type Chunks = readonly SocketChunk[];
type Settings = Pick<DriverSettings<Chunks>, "checkpoint" | "context">;

const cleanups: (() => unknown)[] = [];
afterEach(() => cleanups.splice(0).forEach((cleanup) => cleanup()));

/** Destroys the socket when the test ends, and lets the other side reset it meanwhile. */
export function managed<Kind extends Socket>(socket: Kind) {
  cleanups.push(() => socket.destroy());
  return socket.setNoDelay().on("error", () => {});
}

export const linesIn = (chunks: Chunks) =>
  chunks.flatMap((piece) => linesOf(Buffer.from(piece as Uint8Array).toString()));

export const write = (socket: Socket, data: string | Uint8Array) => new Promise((done) => socket.write(data, done));
export const closed = (socket: Socket) => until(() => socket.resume().destroyed || socket.readableEnded);

/** Writes whole lines, and waits for the source to hold them. */
export async function sendTo(source: Source<unknown>, socket: Socket, text: string) {
  const expectedBytes = source.backlog!().bytes! + Buffer.byteLength(text);
  socket.write(text);
  await until(() => source.backlog!().bytes! >= expectedBytes);
}

/** A server for a client source to connect to. */
export async function feeder(port = 0) {
  const accepted: Socket[] = [];
  const server = createServer((socket) => accepted.push(managed(socket)));
  cleanups.push(() => server.close());
  await once(server.listen(port, "127.0.0.1"), "listening");
  const accept = () => until(() => accepted.length > 0).then(() => accepted.shift()!);
  return { server, accepted, accept, port: (server.address() as AddressInfo).port };
}

export const clientOf = (port: number, options: SocketOptions = {}) =>
  socketClientSource("127.0.0.1", port, options, (chunks) => chunks);

export const serverOf = (options: Partial<SocketServerOptions> = {}) =>
  socketServerSource({ port: 0, ...options }, (chunks) => chunks);

export const portOf = (source: Source<Chunks>) => (source as ReturnType<typeof serverOf>).address()!.port;

export async function connectTo(source: Source<Chunks>) {
  const socket = managed(connect({ host: "127.0.0.1", port: portOf(source), allowHalfOpen: true }));
  await once(socket, "connect");
  return socket;
}

export const startClient = (port: number, options?: SocketOptions, settings?: Settings) =>
  new Driver({ create: () => clientOf(port, options), records: linesIn, ...settings }).start();

export const startServer = (options?: Partial<SocketServerOptions>, settings?: Settings) =>
  new Driver<Chunks>({ create: () => serverOf(options), records: linesIn, ...settings }).start();

/** Lets I/O run until `progress` has stood still for many turns of the event loop. */
export async function stalled(progress: () => unknown) {
  let [last, stillTurns] = [progress(), 0];
  await until(() => {
    stillTurns = progress() === last ? stillTurns + 1 : 0;
    last = progress();
    return stillTurns > 100;
  });
}
