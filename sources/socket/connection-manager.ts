import type { Socket } from "node:net";
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Subscription } from "rxjs";
import { KIB, MIB, type SourceContext } from "../../src/connectors/index.js";
import type { Sender } from "./arrivals.js";
import { Connection, type CloseReason } from "./connection.js";
import type { ConnectionLimits } from "./options.js";

/** A partial line up to this size does not count against the budget for long lines. */
const SHORT_LINE_BYTES = 64 * KIB;
/** Once long partial lines total more than this, only the connection with the oldest one is read. */
const LONG_LINES_BUDGET_BYTES = 64 * MIB;
/** How long the connection with the oldest long line may be idle, while others are paused, before it is closed. */
const LONG_LINE_STALL_MS = 10_000;
const IDLE_CHECK_INTERVAL_MS = 1000;
/** How much `drain` reads at most: more than the kernel buffers, but bounded in case the senders never pause. */
const DRAIN_BYTES_PER_CONNECTION = 48 * MIB;
const MAX_DRAIN_BYTES = 256 * MIB;
const MAX_DRAIN_MS = 2000;
const DRAIN_IDLE_ITERATIONS = 3;

interface ConnectionState {
  readonly onClose: (closeReason: CloseReason) => void;
  lastDataAtMs: number;
}

/**
 * A server that listens on `::` sees an IPv4 sender as `::ffff:10.0.0.1`, which must be the same sender as on `0.0.0.0`.
 * The system no longer knows the peer of a connection that was reset before it was accepted.
 */
function senderOf({ remoteAddress = "", remotePort = 0 }: Socket): Sender {
  return { address: remoteAddress.replace(/^::ffff:(?=\d+\.)/, ""), port: remotePort };
}

/** The open connections of a socket source. It pauses and resumes them to bound memory, and closes idle ones. */
export class ConnectionManager {
  private readonly connections = new Map<Connection, ConnectionState>();
  /** The size of each connection's long partial line, oldest line first. */
  private readonly longLines = new Map<Connection, number>();
  private longLinesBytes = 0;
  private isFull = false;
  private receivedBytes = 0;
  private packets = 0;
  private idleCheck: Subscription | undefined;

  constructor(
    private readonly limits: ConnectionLimits,
    private readonly context: Pick<SourceContext, "scheduler" | "report">,
    private readonly receive: (lines: Buffer, sender: Sender) => void,
  ) {}

  add(socket: Socket, peer: string, onClose: (closeReason: CloseReason) => void): void {
    const sender = senderOf(socket);
    const connection = new Connection(socket, peer, this.limits.maxLineBytes, {
      receive: (lines) => {
        this.receivedBytes += lines.length;
        this.receive(lines, sender);
      },
      onData: (from) => this.onData(from),
      closed: (from, closeReason, lost) => this.closed(from, closeReason, lost),
    });
    this.connections.set(connection, { onClose, lastDataAtMs: this.context.scheduler.now() });
    this.packets++;
    this.updateBackpressure(connection);
    this.scheduleIdleCheck();
  }

  setFull(isFull: boolean): void {
    if (isFull === this.isFull) return;
    this.isFull = isFull;
    for (const connection of this.connections.keys()) this.updateBackpressure(connection);
  }

  /** Before a stop, reads the data already in the kernel's buffers, which the senders consider delivered. */
  async drain(): Promise<void> {
    const allowanceBytes = Math.min(MAX_DRAIN_BYTES, Math.max(1, this.connections.size) * DRAIN_BYTES_PER_CONNECTION);
    const enoughBytes = this.receivedBytes + allowanceBytes;
    // Use real time, not the scheduler's clock, because this loop waits for real I/O.
    const deadlineMs = performance.now() + MAX_DRAIN_MS;
    let idleIterations = 0;
    while (
      idleIterations < DRAIN_IDLE_ITERATIONS &&
      this.receivedBytes < enoughBytes &&
      performance.now() < deadlineMs
    ) {
      const packets = this.packets;
      await nextTurn();
      idleIterations = this.packets === packets ? idleIterations + 1 : 0;
    }
  }

  closeAll(): void {
    for (const connection of this.connections.keys()) connection.close({ kind: "stopped" });
  }

  private onData(connection: Connection): void {
    this.packets++;
    const state = this.connections.get(connection);
    if (state) state.lastDataAtMs = this.context.scheduler.now();
    this.trackLongLine(connection, connection.partialLineBytes);
    this.updateBackpressure(connection);
  }

  private closed(connection: Connection, closeReason: CloseReason, lost: string | undefined): void {
    const state = this.connections.get(connection);
    this.connections.delete(connection);
    this.trackLongLine(connection, 0);
    if (this.connections.size === 0) this.idleCheck?.unsubscribe();
    if (lost) this.context.report({ kind: "setAside", origin: connection.peer, reason: lost });
    state?.onClose(closeReason);
  }

  private trackLongLine(connection: Connection, partialLineBytes: number): void {
    const before = this.longLines.get(connection) ?? 0;
    const after = partialLineBytes > SHORT_LINE_BYTES ? partialLineBytes : 0;
    this.longLinesBytes += after - before;
    if (after < before) this.longLines.delete(connection);
    if (after > 0) this.longLines.set(connection, after);
    if (after < before) for (const waiting of this.longLines.keys()) this.updateBackpressure(waiting);
    if (this.isContended) this.scheduleIdleCheck();
  }

  private get isContended(): boolean {
    return this.longLinesBytes > LONG_LINES_BUDGET_BYTES && this.longLines.size > 1;
  }

  private hasOldestLongLine(connection: Connection): boolean {
    return this.longLines.keys().next().value === connection;
  }

  private updateBackpressure(connection: Connection): void {
    const mustWait = this.isContended && this.longLines.has(connection) && !this.hasOldestLongLine(connection);
    const shouldPause = this.isFull || mustWait;
    const state = this.connections.get(connection);
    // Time spent paused does not count towards the idle timeout.
    if (state && connection.isPaused && !shouldPause) state.lastDataAtMs = this.context.scheduler.now();
    connection.setPaused(shouldPause);
  }

  private scheduleIdleCheck(): void {
    const { idleTimeoutMs } = this.limits;
    const isNeeded = this.connections.size > 0 && (idleTimeoutMs > 0 || this.isContended);
    if (!isNeeded || this.idleCheck?.closed === false) return;
    const delayMs = Math.min(IDLE_CHECK_INTERVAL_MS, idleTimeoutMs || Infinity);
    this.idleCheck = this.context.scheduler.schedule(() => {
      this.idleCheck?.unsubscribe();
      this.closeIdle();
      this.scheduleIdleCheck();
    }, delayMs);
  }

  private closeIdle(): void {
    const { idleTimeoutMs } = this.limits;
    for (const [connection, { lastDataAtMs }] of this.connections) {
      if (connection.isPaused) continue;
      const idleMs = this.context.scheduler.now() - lastDataAtMs;
      if (idleTimeoutMs > 0 && idleMs >= idleTimeoutMs) {
        connection.close({ kind: "failed", reason: `it was silent for idleTimeout (${idleTimeoutMs} ms)` });
      } else if (idleMs >= LONG_LINE_STALL_MS && this.isContended && this.hasOldestLongLine(connection)) {
        connection.close({ kind: "failed", reason: "it stalled in a long line while other senders waited for memory" });
      }
    }
  }
}
