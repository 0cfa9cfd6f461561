import { once } from "node:events";
import { type AddressInfo, createServer, type Server, type Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import {
  descriptorLimit,
  errorCode,
  errorMessage,
  MillraceError,
  type SourceContext,
} from "../../src/connectors/index.js";
import { type ConnectionQuota, limitConnections } from "./connection-quota.js";
import type { ConnectionManager } from "./connection-manager.js";
import { formatAddress, type ListenSettings, type SocketTlsOptions } from "./options.js";
import { RejectionReporter } from "./rejection-reporter.js";
import type { Receiver } from "./socket-source.js";

const HANDSHAKE_TIMEOUT_MS = 30_000;

const LISTEN_ERRORS = new Map([
  ["EADDRINUSE", "the port is in use. Stop the program that holds it, or choose another port"],
  ["EACCES", "this user may not open the port. Choose one above 1023"],
  ["EADDRNOTAVAIL", "this machine has no such address. Check the host option"],
]);

function peerOf({ remoteAddress, remotePort }: { remoteAddress?: string; remotePort?: number } = {}): string {
  return remoteAddress === undefined ? "a sender" : `sender ${formatAddress(remoteAddress, remotePort ?? 0)}`;
}

/** Accepts connections from many senders. */
export class SocketServer implements Receiver {
  private server: Server | undefined;
  private context: SourceContext | undefined;
  private boundPort: number | undefined;
  /** Every socket, so that a stop also ends those still in their TLS handshake. */
  private readonly sockets = new Set<Socket>();
  private quota: ConnectionQuota | undefined;
  private rejections: RejectionReporter | undefined;
  private isStopped = false;

  constructor(
    private readonly settings: ListenSettings,
    private readonly workerCount: number,
  ) {}

  get description(): string {
    return `socket server ${formatAddress(this.settings.host, this.boundPort ?? this.settings.port)}`;
  }

  address(): { host: string; port: number } | undefined {
    const address = this.server?.address() as AddressInfo | null | undefined;
    return address ? { host: address.address, port: address.port } : undefined;
  }

  async start(connections: ConnectionManager, context: SourceContext): Promise<void> {
    const { host, port, maxConnections, tls } = this.settings;
    const reportError = (message: string, error?: unknown): void => {
      if (!this.isStopped) context.report({ kind: "receiverError", message, error });
    };
    const accept = (socket: Socket): void => {
      const peer = peerOf(socket);
      connections.add(socket, peer, (closeReason) => {
        if (closeReason.kind === "failed")
          reportError(`The connection of ${peer} is closed: ${closeReason.reason}.`, closeReason.error);
      });
    };
    const server = tls
      ? await createTlsServer(tls, accept, reportError)
      : createServer({ allowHalfOpen: true }, accept);
    const rejections = (this.rejections = new RejectionReporter(context));
    server.on("drop", (peer) => rejections.add(peerOf(peer), this.whyFull()));
    server.on("connection", (socket) => {
      this.sockets.add(socket);
      socket.once("close", () => this.sockets.delete(socket));
    });
    try {
      await once(server.listen({ host, port, backlog: Math.max(511, maxConnections) }), "listening");
    } catch (error) {
      const reason = LISTEN_ERRORS.get(errorCode(error) ?? "") ?? errorMessage(error);
      throw new MillraceError(`Cannot listen on ${formatAddress(host, port)}: ${reason}.`, { cause: error });
    }
    if (this.isStopped) return void server.close();
    this.quota = limitConnections(server, this.sockets, maxConnections, this.workerCount);
    server.on("error", (error) => rejections.add("a sender", `${errorMessage(error)}.`, error));
    this.server = server;
    this.context = context;
    this.boundPort = this.address()?.port;
    context.report({ kind: "receiverStarted" });
  }

  stop(): void {
    this.isStopped = true;
    this.server?.close();
    this.quota?.end();
    this.rejections?.end();
    for (const socket of this.sockets) socket.destroy();
    this.context?.report({ kind: "receiverStopped", reason: "The stream stopped." });
  }

  private whyFull(): string {
    const { maxConnections } = this.settings;
    if (this.sockets.size >= maxConnections) {
      return `maxConnections (${maxConnections}) are open. Raise it, or close silent connections with idleTimeout.`;
    }
    return (
      `${this.sockets.size} connections are open, and the stream needs the rest of the ${descriptorLimit()} files that ` +
      `this process may open. Raise that limit (ulimit -n, or LimitNOFILE for systemd), or close silent connections ` +
      `with idleTimeout.`
    );
  }
}

async function createTlsServer(
  { key, cert, ca, passphrase }: SocketTlsOptions,
  accept: (socket: Socket) => void,
  reportError: (message: string, error: unknown) => void,
): Promise<Server> {
  const [tls, { X509Certificate }] = await Promise.all([import("node:tls"), import("node:crypto")]);
  try {
    // Validate `ca`: Node accepts any text there, and then rejects every client certificate.
    if (ca !== undefined) new X509Certificate(ca);
    const pem = { key: Buffer.from(key), cert: Buffer.from(cert), ca: ca && Buffer.from(ca), passphrase };
    const settings = { requestCert: ca !== undefined, allowHalfOpen: true, handshakeTimeout: HANDSHAKE_TIMEOUT_MS };
    return tls.createServer({ ...pem, ...settings }, accept).on("tlsClientError", (error, socket: TLSSocket) => {
      const reason = String(socket.authorizationError ?? errorCode(error) ?? errorMessage(error));
      reportError(`The TLS handshake with ${peerOf(socket)} failed: ${reason}.`, error);
      socket.destroy();
    });
  } catch (error) {
    throw new MillraceError(
      `The tls option of socketServerStream cannot be used: ${errorMessage(error)}. ` +
        `Give key, cert and ca as the contents of PEM files, not as their names.`,
      { cause: error },
    );
  }
}
