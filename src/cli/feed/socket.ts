import { once, setMaxListeners } from "node:events";
import { type AddressInfo, createServer, isIPv6, type Server } from "node:net";
import { pipeline } from "node:stream/promises";
import { errorCode, errorMessage, MillraceError } from "../../support/errors.js";
import { LINE_FEED, type Pace, type FeedChunk, replay } from "./replay.js";

export interface SocketFeed {
  readonly host: string;
  readonly port: number;
}

/** Ends each chunk with a line feed, or a file's last line would run into the first line of its next copy. */
async function* bytesOf(feedChunks: AsyncIterable<FeedChunk>): AsyncGenerator<Buffer> {
  for await (const feedChunk of feedChunks) {
    let lastByte = LINE_FEED;
    for await (const chunk of feedChunk) {
      lastByte = chunk[chunk.length - 1];
      yield chunk;
    }
    if (lastByte !== LINE_FEED) yield Buffer.of(LINE_FEED);
  }
}

async function listen(server: Server, { host, port }: SocketFeed, signal: AbortSignal): Promise<string> {
  try {
    await once(server.listen({ host, port, signal }), "listening", { signal });
  } catch (error) {
    const reason = errorCode(error) === "EADDRINUSE" ? "the port is in use. Choose another" : errorMessage(error);
    throw new MillraceError(`Cannot listen on ${host}:${port}: ${reason}.`, { cause: error });
  }
  const bound = server.address() as AddressInfo;
  return `${isIPv6(bound.address) ? `[${bound.address}]` : bound.address}:${bound.port}`;
}

/**
 * Each client gets the whole replay. Once one client has received all of it, the server stops accepting connections.
 */
export async function feedSocket(file: string, options: Pace & SocketFeed, signal: AbortSignal): Promise<void> {
  setMaxListeners(0, signal);
  // A client such as `nc` may half-close the connection at once, and still be reading.
  const server = createServer({ allowHalfOpen: true }, (client) => {
    pipeline(bytesOf(replay(file, options, signal)), client.resume(), { signal }).then(
      () => {
        server.close();
        client.destroySoon();
      },
      (error: unknown) => {
        if (!signal.aborted) console.error(`warning: A client did not get it all (${errorMessage(error)}).`);
      },
    );
  });
  console.log(await listen(server, options, signal));
  await once(server, "close");
}
