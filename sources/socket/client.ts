import { connect, type Socket } from "node:net";
import type { Subscription } from "rxjs";
import { errorCode, errorMessage, type SourceContext } from "../../src/connectors/index.js";
import type { Ending } from "./connection.js";
import type { Intake } from "./intake.js";
import { formatAddress } from "./options.js";
import type { Receiver } from "./socket-source.js";

const FIRST_BACKOFF_MS = 100;
const MAX_BACKOFF_MS = 5000;
/** As in Spark. A server that has said all it has would otherwise be asked to say it again ten times a second. */
const AFTER_END_MS = 2000;

/** Keeps one connection to a server, and makes it again whenever it ends. */
export class Client implements Receiver {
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

  start(intake: Intake, context: SourceContext): void {
    const socket = (this.connecting = connect({ host: this.host, port: this.port, allowHalfOpen: true }));
    const tryAgain = (leastWaitMs = 0): void => {
      // A server that accepts and hangs up at once has not earned a short wait.
      if (socket.bytesRead > 0) this.backoffMs = FIRST_BACKOFF_MS;
      if (this.isStopped) return;
      this.retry = context.scheduler.schedule(() => this.start(intake, context), Math.max(this.backoffMs, leastWaitMs));
      this.backoffMs = Math.min(MAX_BACKOFF_MS, 2 * this.backoffMs);
    };
    const refused = (error: unknown): void => {
      tryAgain();
      // When every address of a name fails, the error has a code and no message.
      const message = `Cannot connect to ${this.address} (${errorCode(error) ?? errorMessage(error)}). Trying again.`;
      context.report({ kind: "receiverError", message, error });
    };
    socket.on("error", refused);
    socket.once("connect", () => {
      // With nobody listening, the system can pick the same port for our end, and join the socket to itself.
      if (socket.localPort === socket.remotePort && socket.localAddress === socket.remoteAddress) {
        socket.destroy(new Error("nothing listens there"));
        return;
      }
      socket.off("error", refused);
      this.connecting = undefined;
      intake.add(socket, this.description, (ending) => {
        tryAgain(ending.kind === "ended" && socket.bytesRead > 0 ? AFTER_END_MS : 0);
        this.reportEnding(ending, context);
      });
      context.report({ kind: "receiverStarted" });
    });
  }

  stop(): void {
    this.isStopped = true;
    this.retry?.unsubscribe();
    this.connecting?.destroy();
  }

  private reportEnding(ending: Ending, context: SourceContext): void {
    if (ending.kind === "failed") {
      const message = `The connection to ${this.address} is lost: ${ending.reason}. Connecting again.`;
      context.report({ kind: "receiverError", message, error: ending.error });
    } else {
      const reason = ending.kind === "ended" ? `${this.address} ended the connection.` : "The stream stopped.";
      context.report({ kind: "receiverStopped", reason });
    }
  }
}
