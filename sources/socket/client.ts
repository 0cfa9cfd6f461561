import { connect, type Socket } from "node:net";
import type { Subscription } from "rxjs";
import { errorCode, errorMessage, type SourceContext } from "../../src/connectors/index.js";
import type { CloseReason } from "./connection.js";
import type { ConnectionManager } from "./connection-manager.js";
import { formatAddress } from "./options.js";
import type { Receiver } from "./socket-source.js";

const FIRST_BACKOFF_MS = 100;
const MAX_BACKOFF_MS = 5000;
/**
 * The delay after a clean close, as in Spark. Without it, a server that sends its data and closes would be read again
 * ten times a second.
 */
const AFTER_END_MS = 2000;

/** Keeps one connection to a server, and reconnects with exponential backoff whenever it closes. */
export class SocketClient implements Receiver {
  readonly description: string;
  private readonly address: string;
  private backoffMs = FIRST_BACKOFF_MS;
  private connecting: Socket | undefined;
  private retry: Subscription | undefined;
  private isStopped = false;

  constructor(
    private readonly host: string,
    private readonly port: number,
  ) {
    this.address = formatAddress(host, port);
    this.description = `socket ${this.address}`;
  }

  start(connections: ConnectionManager, context: SourceContext): void {
    const socket = (this.connecting = connect({ host: this.host, port: this.port, allowHalfOpen: true }));
    const reconnect = (minWaitMs = 0): void => {
      // Reset the backoff only if data arrived, so that it still grows for a server that accepts and closes at once.
      if (socket.bytesRead > 0) this.backoffMs = FIRST_BACKOFF_MS;
      if (this.isStopped) return;
      this.retry = context.scheduler.schedule(
        () => this.start(connections, context),
        Math.max(this.backoffMs, minWaitMs),
      );
      this.backoffMs = Math.min(MAX_BACKOFF_MS, 2 * this.backoffMs);
    };
    const onConnectError = (error: unknown): void => {
      reconnect();
      // When every address of a host name fails, Node's AggregateError has a code but no message.
      const message = `Cannot connect to ${this.address} (${errorCode(error) ?? errorMessage(error)}). Trying again.`;
      context.report({ kind: "receiverError", message, error });
    };
    socket.on("error", onConnectError);
    socket.once("connect", () => {
      // TCP self-connect: with no listener, the OS can pick the target port as the local port, and the connect
      // succeeds.
      if (socket.localPort === socket.remotePort && socket.localAddress === socket.remoteAddress) {
        socket.destroy(new Error("nothing listens there"));
        return;
      }
      socket.off("error", onConnectError);
      this.connecting = undefined;
      connections.add(socket, this.description, (closeReason) => {
        reconnect(closeReason.kind === "ended" && socket.bytesRead > 0 ? AFTER_END_MS : 0);
        this.reportClose(closeReason, context);
      });
      context.report({ kind: "receiverStarted" });
    });
  }

  stop(): void {
    this.isStopped = true;
    this.retry?.unsubscribe();
    this.connecting?.destroy();
  }

  private reportClose(closeReason: CloseReason, context: SourceContext): void {
    if (closeReason.kind === "failed") {
      const message = `The connection to ${this.address} is lost: ${closeReason.reason}. Connecting again.`;
      context.report({ kind: "receiverError", message, error: closeReason.error });
    } else {
      const reason = closeReason.kind === "ended" ? `${this.address} ended the connection.` : "The stream stopped.";
      context.report({ kind: "receiverStopped", reason });
    }
  }
}
