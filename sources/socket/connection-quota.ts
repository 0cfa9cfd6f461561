// Shares the process's descriptors among its socket servers, and keeps back enough for the stream itself.
import type { Server, Socket } from "node:net";
import { descriptorLimit, openDescriptorCount, sumOf } from "../../src/connectors/index.js";

/** Followed logs are held open, up to this share of the limit. */
const FOLLOWED_LOGS_SHARE = 1 / 8;
/** For what is not open yet: the journal, outputs, the monitor's clients, and each worker's thread and files. */
const HEADROOM = 96;
const HEADROOM_PER_WORKER = 16;
const MAX_HEADROOM_SHARE = 1 / 3;
/** Kept for each server, so that a crowd at one does not lock out the senders of another. */
const RESERVED_PER_SERVER = 16;
/** Where the system does not say what is open. */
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
/** The descriptors that are not senders', as last counted. */
let others = { count: 0, atMs: -Infinity };

/**
 * Keeps the server's `maxConnections` at what the process can afford. Node then closes a further connection as soon as
 * it accepts it, before any TLS handshake. `sockets` must be the server's open ones, and be updated by earlier listeners.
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
    // Node 20 takes 0 for no limit.
    const affordable = Math.max(1, reserved, claimOf(entry) + unclaimed);
    entry.server.maxConnections = Math.min(entry.maxConnections, affordable);
  }
}

function senderBudget(all: readonly ServerEntry[]): number {
  const limit = descriptorLimit();
  // Real time, since it bounds real work.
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
