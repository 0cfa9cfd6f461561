import { checkText, type Source } from "../../src/connectors/index.js";
import { SocketClient } from "./client.js";
import { SocketServer } from "./server.js";
import {
  checkPort,
  connectionLimitsOf,
  listenSettingsOf,
  type SocketOptions,
  type SocketServerOptions,
} from "./options.js";
import { type ChunkReader, SocketSource } from "./socket-source.js";

type OriginChoice = { readonly withOrigin?: boolean | undefined };

export interface Listening {
  /** The bound address, or undefined while the server is not listening. */
  address(): { host: string; port: number } | undefined;
}

/** Creates a source that connects to `host` and `port` and reads lines. */
export function socketClientSource<Data>(
  host: string,
  port: number,
  options: SocketOptions & OriginChoice,
  read: ChunkReader<Data>,
): Source<Data> {
  const owner = "socketTextStream";
  const client = new SocketClient(checkText(`The host of ${owner}`, host), checkPort(owner, port, 1));
  return new SocketSource(owner, client, connectionLimitsOf(owner, options), read, options.withOrigin === true);
}

/** Creates a source that listens, and reads lines from every sender that connects. */
export function socketServerSource<Data>(
  options: SocketServerOptions & OriginChoice,
  read: ChunkReader<Data>,
  workerCount = 1,
): Source<Data> & Listening {
  const owner = "socketServerStream";
  const server = new SocketServer(listenSettingsOf(owner, options), workerCount);
  const source = new SocketSource(owner, server, connectionLimitsOf(owner, options), read, options.withOrigin === true);
  return Object.assign(source, { address: () => server.address() });
}
