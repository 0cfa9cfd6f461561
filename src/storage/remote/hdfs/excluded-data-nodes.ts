// A name node keeps redirecting clients to a dead data node for over ten minutes, unless they exclude that node.
import { lookup } from "node:dns/promises";
import { isIPv4 } from "node:net";
import type { DataNodeInfo } from "./blocks.js";

/** After this long, the name node has itself marked the data node as dead. */
const EXCLUSION_MS = 630_000;

export interface ExcludedDataNode {
  /** The data node's web address. */
  readonly origin: string;
  /** For `excludedatanodes`. */
  readonly names: readonly string[];
  readonly sinceMs: number;
}

/**
 * The names by which to exclude a data node. A redirect has its host name and web port, but a name node matches only
 * `ip` or `ip:xferPort`. A block's `replicas` map one form to the other. Without them the host is looked up in DNS,
 * which may return another address than the name node knows. So this client's own address is excluded too, because a
 * data node on the client's machine is the only one that the name node would choose every time.
 */
async function namesOf(location: URL, replicas: readonly DataNodeInfo[], ownAddress = ""): Promise<string[]> {
  const port = Number(location.port);
  const replica = replicas.find(
    ({ hostName, infoPort, infoSecurePort }) =>
      hostName.toLowerCase() === location.hostname && [infoPort, infoSecurePort].includes(port),
  );
  if (replica && isIPv4(replica.ipAddr)) return [`${replica.ipAddr}:${replica.xferPort}`];
  const found = await lookup(location.hostname, { all: true }).catch(() => []);
  // IPv6 addresses are left out, because a name node reads the first colon as the start of a port.
  return [...found.map(({ address }) => address), ownAddress].filter((address) => isIPv4(address));
}

/** The data nodes that recently failed to answer. */
export class ExcludedDataNodes {
  private readonly byOrigin = new Map<string, ExcludedDataNode>();

  /** Oldest first. */
  current(): ExcludedDataNode[] {
    for (const { origin, sinceMs } of this.byOrigin.values()) {
      if (performance.now() - sinceMs > EXCLUSION_MS) this.forget(origin);
    }
    return [...this.byOrigin.values()];
  }

  async add(
    location: URL,
    replicas: readonly DataNodeInfo[],
    ownAddress: string | undefined,
  ): Promise<ExcludedDataNode> {
    const { origin } = location;
    const exclusion = { origin, names: await namesOf(location, replicas, ownAddress), sinceMs: performance.now() };
    this.forget(origin);
    this.byOrigin.set(origin, exclusion);
    return exclusion;
  }

  forget(origin: string): void {
    this.byOrigin.delete(origin);
  }
}
