import { isIP } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import type { Connection, ConnectionOptions, Reader, Writer } from "@platformatic/kafka";
import { isNetworkError, NetworkError, UnsupportedVersionError } from "./errors.js";
import { library } from "./library.js";
import { authenticate } from "./sasl.js";
import { formatBrokerAddress, type ClientConfig, type BrokerAddress } from "./options.js";
import { API_VERSIONS } from "./protocol/cluster-apis.js";
import { checkResponse } from "./protocol/errors.js";
import type { Api, RequestFields } from "./protocol/types.js";

const CONNECT_TIMEOUT_MS = 10_000;
const REQUEST_TIMEOUT_MS = 60_000;
/** Load balancers silently drop a connection that has been idle for a few minutes. */
const KEEP_ALIVE_MS = 60_000;
/** Reconnect after this share of the SASL session's lifetime: a broker disconnects on a request that arrives later. */
const SESSION_RENEWAL_FRACTION = 0.8;

/** One socket to a broker. The caller must send one request at a time; a broker handles them in sequence anyway. */
export class BrokerConnection {
  private brokerVersions: ReadonlyMap<number, readonly [number, number]> = new Map([[API_VERSIONS.key, [0, 0]]]);
  private timeoutMs = CONNECT_TIMEOUT_MS;
  private expiresAtMs = Infinity;
  private throttledUntilMs = 0;
  private responses = 0;

  private constructor(
    private readonly address: BrokerAddress,
    private readonly clientConfig: ClientConfig,
    private readonly transport: Connection,
  ) {}

  static async open(address: BrokerAddress, clientConfig: ClientConfig): Promise<BrokerConnection> {
    const { clientId, tls, sasl } = clientConfig;
    // SASL is not left to the library, which would reauthenticate on a timer, in the middle of other requests.
    const transport = new (library().Connection)(clientId, {
      connectTimeout: CONNECT_TIMEOUT_MS,
      ...(tls && { tls: tls as NonNullable<ConnectionOptions["tls"]>, tlsServerName: isIP(address.host) === 0 }),
    });
    // Pending requests receive the same error through their callbacks.
    transport.on("error", () => undefined);
    const connection = new BrokerConnection(address, clientConfig, transport);
    try {
      await transport.connect(address.host, address.port);
      transport.socket.setKeepAlive(true, KEEP_ALIVE_MS);
      const { apis } = await connection.send(API_VERSIONS, {});
      connection.brokerVersions = new Map(apis.map(({ key, oldest, newest }) => [key, [oldest, newest]]));
      connection.timeoutMs = REQUEST_TIMEOUT_MS;
      const beganAtMs = Date.now();
      if (sasl) connection.expiresAtMs = beganAtMs + SESSION_RENEWAL_FRACTION * (await authenticate(connection, sasl));
      return connection;
    } catch (error) {
      connection.close();
      throw error;
    }
  }

  /** False once the connection is closed, as brokers do to idle ones, or its SASL session is about to expire. */
  get isUsable(): boolean {
    return this.transport.isConnected() && !this.transport.socket.destroyed && Date.now() < this.expiresAtMs;
  }

  /** A broker does not read from a throttled connection, so a request sent before the throttle ends could time out. */
  async waitOutThrottle(signal: AbortSignal | undefined): Promise<void> {
    const leftMs = this.throttledUntilMs - performance.now();
    if (leftMs > 0) await sleep(leftMs, undefined, { signal });
  }

  /** Sends a request at the newest version that both sides support. Throws for any error code in the response. */
  async send<Request, Response extends object>(
    api: Api<Request, Response>,
    request: RequestFields<Request>,
    signal?: AbortSignal,
  ): Promise<Response> {
    const response = await this.exchange(api, request as Request, signal);
    this.throttledUntilMs = performance.now() + ((response as { throttleTimeMs?: number }).throttleTimeMs ?? 0);
    checkResponse(response);
    return response;
  }

  close(): void {
    this.transport.socket?.destroy();
  }

  versionOf({ name, key, versions: ours }: Api<unknown, unknown>): number {
    const theirs = this.brokerVersions.get(key);
    const version = Math.min(ours[1], theirs?.[1] ?? -1);
    if (theirs && version >= Math.max(ours[0], theirs[0])) return version;
    throw new UnsupportedVersionError(formatBrokerAddress(this.address), name, ours, theirs);
  }

  /** A broker gives no reason for disconnecting, but the number of responses so far points to missing TLS or SASL. */
  private withLikelyCause(error: Error): Error {
    const closed = `${formatBrokerAddress(this.address)} closed the connection`;
    if (!isNetworkError(error)) return error;
    if (this.responses === 0 && !this.clientConfig.tls) {
      return new NetworkError(`${closed} at once. If it is a broker that is running, that port needs tls`);
    }
    if (this.responses === 1 && !this.clientConfig.sasl) {
      return new NetworkError(`${closed} at the first request. If it is running, that port needs a login in sasl`);
    }
    return error;
  }

  private exchange<Request, Response>(
    api: Api<Request, Response>,
    request: Request,
    signal: AbortSignal | undefined,
  ): Promise<Response> {
    signal?.throwIfAborted();
    const version = this.versionOf(api);
    const encoding = { version, isFlexible: version >= api.firstFlexible };
    const write = (): Writer => {
      const writer = library().Writer.create();
      api.request.write(writer, request, encoding);
      return writer;
    };
    // Concatenate the socket's chunks first, because the library's Reader would search the list for every field.
    const read = (_id: number, _key: number, _version: number, { buffer: chunks }: Reader): Response =>
      api.response.read(library().Reader.from(chunks.buffer), encoding);

    return new Promise((resolve, reject) => {
      // A pending response cannot be skipped, so abandoning a request closes the connection.
      const closeAndReject = (reason: unknown): void => (this.close(), reject(reason));
      const timeoutMessage = `${formatBrokerAddress(this.address)} did not answer in ${this.timeoutMs / 1000} s. Check that it is a broker, and can be reached`;
      const timer = setTimeout(() => closeAndReject(new NetworkError(timeoutMessage)), this.timeoutMs);
      const abort = (): void => closeAndReject(signal!.reason);
      signal?.addEventListener("abort", abort);
      this.transport.send(
        api.key,
        version,
        write,
        read,
        encoding.isFlexible,
        encoding.isFlexible,
        (error, response) => {
          clearTimeout(timer);
          signal?.removeEventListener("abort", abort);
          if (error) return closeAndReject(this.withLikelyCause(error));
          this.responses++;
          resolve(response);
        },
      );
    });
  }
}
