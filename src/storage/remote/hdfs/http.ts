// Uses node:http, because `fetch` fails on the unrequested "100 Continue" that a data node sends.
import { request as plainRequest, type IncomingHttpHeaders } from "node:http";
import { request as secureRequest } from "node:https";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { errorCode } from "../../../support/errors.js";

export interface HttpReply {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly body: Buffer;
  /** The IP address of the client's end of the connection. */
  readonly ownAddress: string | undefined;
}

/** A host that is switched off never rejects a connection, so connecting needs a timeout. */
const CONNECT_TIMEOUT_MS = 10_000;
const IDLE_TIMEOUT_MS = 60_000;

export function exchange(url: string, method: string, body?: AsyncIterable<Uint8Array>): Promise<HttpReply> {
  return new Promise((resolve, reject) => {
    const headers = body ? { "content-type": "application/octet-stream", "transfer-encoding": "chunked" } : {};
    const send = url.startsWith("https:") ? secureRequest : plainRequest;
    const request = send(url, { method, headers, timeout: CONNECT_TIMEOUT_MS }, (reply) => {
      const ownAddress = reply.socket.localAddress;
      buffer(reply).then(
        (bytes) => resolve({ status: reply.statusCode!, headers: reply.headers, body: bytes, ownAddress }),
        reject,
      );
    });
    // This idle timeout replaces the connect timeout once the socket is connected.
    request.setTimeout(IDLE_TIMEOUT_MS, () => {
      const timeoutMs = request.socket?.connecting ? CONNECT_TIMEOUT_MS : IDLE_TIMEOUT_MS;
      request.destroy(new Error(`silent for ${timeoutMs / 1000} s`));
    });
    request.on("error", (error) => {
      // HttpFS silently drops a keep-alive connection after a failed read. The next GET on it is safe to resend.
      const wasStale = method === "GET" && request.reusedSocket && errorCode(error) === "ECONNRESET";
      if (wasStale) resolve(exchange(url, method));
      else reject(error);
    });
    if (!body) return void request.end();
    Readable.from(body, { highWaterMark: 1 })
      .on("error", (error) => request.destroy(error))
      .pipe(request);
  });
}
