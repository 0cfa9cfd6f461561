import type { Socket } from "node:net";
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Subscription } from "rxjs";
import { KIB, MIB, type SourceContext } from "../../src/connectors/index.js";
import { Connection, type Ending } from "./connection.js";
import type { ConnectionLimits } from "./options.js";

/** Any connection may hold this much of an unended line. */
const SHORT_LINE_BYTES = 64 * KIB;
/** Once longer unended lines add up to this, their senders go on one at a time. */
const LONG_LINES_BUDGET_BYTES = 64 * MIB;
/** How long the sender whose turn it is may be silent while others wait. */
const TURN_SILENCE_MS = 10_000;
const WATCH_INTERVAL_MS = 1000;
/** How much more a stop takes in: more than the system buffers, yet it ends even if the senders never do. */
const DRAIN_BYTES_PER_CONNECTION = 48 * MIB;
const MAX_DRAIN_BYTES = 256 * MIB;
const MAX_DRAIN_MS = 2000;
const QUIET_TURNS = 3;

interface Reading {
  readonly onEnding: (ending: Ending) => void;
  heardAtMs: number;
}

/** The open connections of a source. It decides which of them are read, and so bounds their memory. */
export class Intake {
  private readonly connections = new Map<Connection, Reading>();
  /** The sizes of long unended lines, the oldest first. */
  private readonly longLines = new Map<Connection, number>();
  private longLinesBytes = 0;
  private isFull = false;
  private receivedBytes = 0;
  private packets = 0;
  private watch: Subscription | undefined;

  constructor(
    private readonly limits: ConnectionLimits,
    private readonly context: Pick<SourceContext, "scheduler" | "report">,
    private readonly receive: (lines: Buffer) => void,
  ) {}

  add(socket: Socket, peer: string, onEnding: (ending: Ending) => void): void {
    const connection = new Connection(socket, peer, this.limits.maxLineBytes, {
      receive: (lines) => {
        this.receivedBytes += lines.length;
        this.receive(lines);
      },
      heard: (from) => this.heard(from),
      closed: (from, ending, lost) => this.closed(from, ending, lost),
    });
    this.connections.set(connection, { onEnding, heardAtMs: this.context.scheduler.now() });
    this.packets++;
    this.regulate(connection);
    this.watchSilence();
  }

  setFull(isFull: boolean): void {
    if (isFull === this.isFull) return;
    this.isFull = isFull;
    for (const connection of this.connections.keys()) this.regulate(connection);
  }

  /** Lets in what the system has received already, which the senders believe to be delivered. */
  async drain(): Promise<void> {
    const allowanceBytes = Math.min(MAX_DRAIN_BYTES, Math.max(1, this.connections.size) * DRAIN_BYTES_PER_CONNECTION);
    const enoughBytes = this.receivedBytes + allowanceBytes;
    // Real time, as the turns of the event loop are.
    const deadlineMs = performance.now() + MAX_DRAIN_MS;
    let quietTurns = 0;
    while (quietTurns < QUIET_TURNS && this.receivedBytes < enoughBytes && performance.now() < deadlineMs) {
      const packets = this.packets;
      await nextTurn();
      quietTurns = this.packets === packets ? quietTurns + 1 : 0;
    }
  }

  closeAll(): void {
    for (const connection of this.connections.keys()) connection.close({ kind: "stopped" });
  }

  private heard(connection: Connection): void {
    this.packets++;
    const reading = this.connections.get(connection);
    if (reading) reading.heardAtMs = this.context.scheduler.now();
    this.account(connection, connection.unendedBytes);
    this.regulate(connection);
  }

  private closed(connection: Connection, ending: Ending, lost: string | undefined): void {
    const reading = this.connections.get(connection);
    this.connections.delete(connection);
    this.account(connection, 0);
    if (this.connections.size === 0) this.watch?.unsubscribe();
    if (lost) this.context.report({ kind: "setAside", origin: connection.peer, reason: lost });
    reading?.onEnding(ending);
  }

  private account(connection: Connection, unendedBytes: number): void {
    const before = this.longLines.get(connection) ?? 0;
    const after = unendedBytes > SHORT_LINE_BYTES ? unendedBytes : 0;
    this.longLinesBytes += after - before;
    if (after < before) this.longLines.delete(connection);
    if (after > 0) this.longLines.set(connection, after);
    if (after < before) for (const waiting of this.longLines.keys()) this.regulate(waiting);
    if (this.isContended) this.watchSilence();
  }

  private get isContended(): boolean {
    return this.longLinesBytes > LONG_LINES_BUDGET_BYTES && this.longLines.size > 1;
  }

  private hasTurn(connection: Connection): boolean {
    return this.longLines.keys().next().value === connection;
  }

  private regulate(connection: Connection): void {
    const mustWait = this.isContended && this.longLines.has(connection) && !this.hasTurn(connection);
    const shouldPause = this.isFull || mustWait;
    const reading = this.connections.get(connection);
    // A peer is not silent while it is we who do not listen.
    if (reading && connection.isPaused && !shouldPause) reading.heardAtMs = this.context.scheduler.now();
    connection.setPaused(shouldPause);
  }

  private watchSilence(): void {
    const { idleTimeoutMs } = this.limits;
    const isNeeded = this.connections.size > 0 && (idleTimeoutMs > 0 || this.isContended);
    if (!isNeeded || this.watch?.closed === false) return;
    const delayMs = Math.min(WATCH_INTERVAL_MS, idleTimeoutMs || Infinity);
    this.watch = this.context.scheduler.schedule(() => {
      this.watch?.unsubscribe();
      this.closeSilent();
      this.watchSilence();
    }, delayMs);
  }

  private closeSilent(): void {
    const { idleTimeoutMs } = this.limits;
    for (const [connection, { heardAtMs }] of this.connections) {
      if (connection.isPaused) continue;
      const silentMs = this.context.scheduler.now() - heardAtMs;
      if (idleTimeoutMs > 0 && silentMs >= idleTimeoutMs) {
        connection.close({ kind: "failed", reason: `it was silent for idleTimeout (${idleTimeoutMs} ms)` });
      } else if (silentMs >= TURN_SILENCE_MS && this.isContended && this.hasTurn(connection)) {
        connection.close({ kind: "failed", reason: "it stalled in a long line while other senders waited for memory" });
      }
    }
  }
}
