import { checkText, type Source } from "../../src/connectors/index.js";
import { Client } from "./client.js";
import { Listener } from "./listener.js";
import {
  checkPort,
  connectionLimitsOf,
  listenSettingsOf,
  type SocketOptions,
  type SocketServerOptions,
} from "./options.js";
import { type SocketPiece, SocketSource } from "./socket-source.js";

export interface Listening {
  /** Where it listens, while it does. */
  address(): { host: string; port: number } | undefined;
}

/** The lines that a server at `host` and `port` sends. */
export function socketClientSource<Data>(
  host: string,
  port: number,
  options: SocketOptions,
  read: (pieces: readonly SocketPiece[]) => Data,
): Source<Data> {
  const owner = "socketTextStream";
  const client = new Client(checkText(`The host of ${owner}`, host), checkPort(owner, port, 1));
  return new SocketSource(owner, client, connectionLimitsOf(owner, options), read);
}

/** The lines of every sender that connects. */
export function socketServerSource<Data>(
  options: SocketServerOptions,
  read: (pieces: readonly SocketPiece[]) => Data,
  workerCount = 1,
): Source<Data> & Listening {
  const owner = "socketServerStream";
  const listener = new Listener(listenSettingsOf(owner, options), workerCount);
  const source = new SocketSource(owner, listener, connectionLimitsOf(owner, options), read);
  return Object.assign(source, { address: () => listener.address() });
}
