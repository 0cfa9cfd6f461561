// Not `fetch`, which fails on the "100 Continue" that a data node sends unasked.
import { request as plainRequest, type IncomingHttpHeaders } from "node:http";
import { request as secureRequest } from "node:https";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";

export interface Reply {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly body: Buffer;
}

const SILENCE_MS = 60_000;

export function exchange(url: string, method: string, body?: AsyncIterable<Uint8Array>): Promise<Reply> {
  return new Promise((resolve, reject) => {
    const headers = body ? { "content-type": "application/octet-stream", "transfer-encoding": "chunked" } : {};
    const send = url.startsWith("https:") ? secureRequest : plainRequest;
    const request = send(url, { method, headers, timeout: SILENCE_MS }, (reply) => {
      buffer(reply).then(
        (bytes) => resolve({ status: reply.statusCode!, headers: reply.headers, body: bytes }),
        reject,
      );
    });
    request.on("error", reject).on("timeout", () => request.destroy(new Error(`silent for ${SILENCE_MS / 1000} s`)));
    if (!body) return void request.end();
    Readable.from(body, { highWaterMark: 1 })
      .on("error", (error) => request.destroy(error))
      .pipe(request);
  });
}
