import type { Socket } from "node:net";
import { errorMessage, formatSize } from "../../src/connectors/index.js";
import { LineAssembler } from "./line-assembler.js";

const KEEP_ALIVE_MS = 30_000;

/** Why a connection closed: the peer ended it, the stream stopped, or it failed. */
export type CloseReason =
  | { readonly kind: "ended" }
  | { readonly kind: "stopped" }
  | { readonly kind: "failed"; readonly reason: string; readonly error?: unknown };

export interface ConnectionOwner {
  receive(lines: Buffer): void;
  /** Called after each packet. */
  onData(connection: Connection): void;
  /** Called once. If a partial or oversized line was discarded, `lost` says why. */
  closed(connection: Connection, closeReason: CloseReason, lost: string | undefined): void;
}

/** Reads the lines of one socket, which must allow half-open connections. */
export class Connection {
  private readonly assembler: LineAssembler;
  private isClosed = false;

  constructor(
    private readonly socket: Socket,
    readonly peer: string,
    private readonly maxLineBytes: number,
    private readonly owner: ConnectionOwner,
  ) {
    this.assembler = new LineAssembler(maxLineBytes, (lines) => owner.receive(lines));
    // TCP keep-alive detects a peer that has lost power or its network.
    socket.setKeepAlive(true, KEEP_ALIVE_MS);
    socket.on("data", (packet: Buffer) => this.take(packet));
    socket.on("end", () => this.peerEnded());
    socket.on("error", (error) => this.fail(error));
  }

  get partialLineBytes(): number {
    return this.assembler.partialLineBytes;
  }

  get isPaused(): boolean {
    return this.socket.isPaused();
  }

  setPaused(shouldPause: boolean): void {
    if (shouldPause) this.socket.pause();
    else if (this.isPaused) this.socket.resume();
  }

  close(closeReason: CloseReason): void {
    if (this.isClosed) return;
    this.isClosed = true;
    // Read out the data that a paused socket has buffered.
    this.socket.removeAllListeners("data");
    for (let packet; (packet = this.socket.read() as Buffer | null);) this.assembler.push(packet);
    if (closeReason.kind === "ended") this.assembler.finish();
    this.socket.destroy();
    this.owner.closed(this, closeReason, this.lostLine());
  }

  private lostLine(): string | undefined {
    if (this.assembler.overflowed) return `A line is longer than maxRecordSize (${formatSize(this.maxLineBytes)}).`;
    if (this.partialLineBytes === 0) return undefined;
    return `The connection was cut ${formatSize(this.partialLineBytes)} into a line.`;
  }

  private take(packet: Buffer): void {
    this.assembler.push(packet);
    if (!this.assembler.overflowed) return this.owner.onData(this);
    const reason = `it sent a line longer than maxRecordSize (${formatSize(this.maxLineBytes)})`;
    this.close({ kind: "failed", reason });
  }

  private peerEnded(): void {
    if (this.isClosed) return;
    // Node reports a reset that directly follows data as a normal end. An empty write fails only after a reset.
    this.socket.write("", (error) => (error ? this.fail(error) : this.close({ kind: "ended" })));
  }

  private fail(error: unknown): void {
    this.close({ kind: "failed", reason: errorMessage(error), error });
  }
}
