// Divides the process's file descriptors among its socket servers, and reserves enough for the stream itself.
import type { Server, Socket } from "node:net";
import { descriptorLimit, openDescriptorCount, sumOf } from "../../src/connectors/index.js";

/** The share of the descriptor limit reserved for the log files that directory sources keep open. */
const FOLLOWED_LOGS_SHARE = 1 / 8;
/** Descriptors reserved for later use: the journal, outputs, the monitor's clients, and each worker's files. */
const HEADROOM = 96;
const HEADROOM_PER_WORKER = 16;
const MAX_HEADROOM_SHARE = 1 / 3;
/** Connections reserved for each server, so that one busy server cannot starve another. */
const RESERVED_PER_SERVER = 16;
/** The assumed number of other open descriptors, on systems where they cannot be counted. */
const ASSUMED_OTHERS = 64;
const RECOUNT_INTERVAL_MS = 1000;

export interface ConnectionQuota {
  end(): void;
}

interface ServerEntry {
  readonly server: Server;
  readonly sockets: ReadonlySet<Socket>;
  readonly maxConnections: number;
  readonly workerCount: number;
}

const servers = new Set<ServerEntry>();
/** The latest count of open descriptors other than senders' connections. */
let others = { count: 0, atMs: -Infinity };

/**
 * Keeps the server's `maxConnections` within the process's descriptor limit. Node then closes an excess connection as
 * soon as it accepts it, before any TLS handshake. `sockets` must hold the server's open sockets, and be updated by
 * event listeners that were registered before this call.
 */
export function limitConnections(
  server: Server,
  sockets: ReadonlySet<Socket>,
  maxConnections: number,
  workerCount: number,
): ConnectionQuota {
  const entry = { server, sockets, maxConnections, workerCount };
  servers.add(entry);
  server.on("drop", rebalance);
  server.on("connection", (socket) => {
    socket.once("close", rebalance);
    rebalance();
  });
  rebalance();
  return {
    end() {
      servers.delete(entry);
      rebalance();
    },
  };
}

function rebalance(): void {
  if (servers.size === 0) return;
  const all = [...servers];
  const budget = senderBudget(all);
  const reserved = Math.min(RESERVED_PER_SERVER, Math.floor(budget / (2 * all.length)));
  const claimOf = ({ sockets, maxConnections }: ServerEntry): number =>
    Math.max(sockets.size, Math.min(reserved, maxConnections));
  const unclaimed = budget - sumOf(all, claimOf);
  for (const entry of all) {
    // At least 1, because Node 20 treats 0 as no limit.
    const affordable = Math.max(1, reserved, claimOf(entry) + unclaimed);
    entry.server.maxConnections = Math.min(entry.maxConnections, affordable);
  }
}

function senderBudget(all: readonly ServerEntry[]): number {
  const limit = descriptorLimit();
  // Use real time, not the scheduler's clock, because this throttles real system calls.
  const nowMs = performance.now();
  if (nowMs - others.atMs >= RECOUNT_INTERVAL_MS) {
    const open = openDescriptorCount();
    const count = open === undefined ? ASSUMED_OTHERS : open - sumOf(all, ({ sockets }) => sockets.size);
    others = { count, atMs: nowMs };
  }
  const workerCount = Math.max(...all.map((entry) => entry.workerCount));
  const headroom = Math.min(HEADROOM + HEADROOM_PER_WORKER * workerCount, limit * MAX_HEADROOM_SHARE);
  return Math.floor(limit * (1 - FOLLOWED_LOGS_SHARE) - headroom - others.count);
}
