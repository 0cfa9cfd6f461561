import { isIP } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import type { Connection, ConnectionOptions } from "@platformatic/kafka";
import { explained, isOfNetwork, isPassing, PassingFault } from "./faults.js";
import { library, loadLibrary } from "./library.js";
import { textOfAddress, type Access, type Address } from "./options.js";

export interface Leader extends Address {
  readonly epoch: number;
}

export interface TopicLayout {
  readonly name: string;
  /** A topic that is made again under the same name has another. */
  readonly id: string;
  /** By partition. One that has none just now is absent. */
  readonly leaders: readonly (Leader | undefined)[];
}

export interface Patience {
  readonly ms?: number;
  readonly signal?: AbortSignal;
}

const CONNECT_TIMEOUT_MS = 10_000;
const REQUEST_TIMEOUT_MS = 60_000;
const FIRST_PAUSE_MS = 10;
const LONGEST_PAUSE_MS = 2000;
/** Before anything has worked, a fault is more likely a wrong address than an outage. */
export const AT_START: Patience = { ms: 10_000 };

/** Connections to a cluster's brokers, and what is known of its topics. */
export class Cluster {
  private readonly connections = new Map<string, Promise<Connection>>();
  private readonly layouts = new Map<string, TopicLayout>();
  /** The one that answered last is first. */
  private brokers: readonly Address[];

  constructor(readonly access: Access) {
    this.brokers = access.brokers;
  }

  /** Tries `work` again, with pauses and with the leaders looked up anew, while its faults may pass. */
  async retrying<Result>(
    what: string,
    { ms = Infinity, signal }: Patience,
    work: () => Promise<Result>,
  ): Promise<Result> {
    await loadLibrary();
    const deadline = performance.now() + Math.min(ms, this.access.retryMs);
    for (let pauseMs = FIRST_PAUSE_MS; ; pauseMs = Math.min(2 * pauseMs, LONGEST_PAUSE_MS)) {
      try {
        return await work();
      } catch (error) {
        this.layouts.clear();
        if (!isPassing(error) || performance.now() + pauseMs > deadline) throw explained(error, what, this.access);
      }
      await sleep(pauseMs, undefined, { signal });
    }
  }

  async ask<Answer>(broker: Address, request: (connection: Connection) => Promise<Answer>): Promise<Answer> {
    const key = textOfAddress(broker);
    if (!this.connections.has(key)) this.connections.set(key, this.connect(broker));
    const connecting = this.connections.get(key)!;
    let connection: Connection | undefined;
    try {
      return await request((connection = await connecting));
    } catch (error) {
      if ((!connection || isOfNetwork(error)) && this.connections.get(key) === connecting) {
        this.connections.delete(key);
        connection?.socket.destroy();
      }
      throw error;
    }
  }

  async askAny<Answer>(request: (connection: Connection) => Promise<Answer>): Promise<Answer> {
    let fault: unknown;
    for (const broker of this.brokers) {
      try {
        const answer = await this.ask(broker, request);
        this.brokers = [broker, ...this.brokers.filter((other) => other !== broker)];
        return answer;
      } catch (error) {
        if (!isOfNetwork(error)) throw error;
        fault ??= error;
      }
    }
    throw fault;
  }

  /** Asks the brokers, whatever is known already. */
  async lookUp(topics: readonly string[]): Promise<TopicLayout[]> {
    const answer = await this.askAny((connection) =>
      library()
        .metadataV12.api.async(connection, [...topics], false, false)
        .catch(unlessOnlyOfPartitions),
    );
    const addresses = new Map(answer.brokers.map(({ nodeId, host, port }) => [nodeId, { host, port }]));
    const known = [this.brokers[0], ...addresses.values(), ...this.access.brokers];
    this.brokers = [...new Map(known.map((broker) => [textOfAddress(broker), broker])).values()];
    return topics.map((name) => {
      const { topicId: id, partitions } = answer.topics.find((topic) => topic.name === name)!;
      const leaders = partitions
        .toSorted((a, b) => a.partitionIndex - b.partitionIndex)
        .map(({ leaderId, leaderEpoch: epoch }) =>
          addresses.has(leaderId) ? { ...addresses.get(leaderId)!, epoch } : undefined,
        );
      this.layouts.set(name, { name, id, leaders });
      return { name, id, leaders };
    });
  }

  /** What is remembered of a topic, unless that is of another topic of its name. */
  async layoutOf(topic: string, id?: string): Promise<TopicLayout> {
    const known = this.layouts.get(topic);
    return known && (id ?? known.id) === known.id ? known : (await this.lookUp([topic]))[0];
  }

  /** The broker that keeps a group's offsets, or a producer's transactions. */
  async coordinatorOf(kind: "GROUP" | "TRANSACTION", key: string): Promise<Address> {
    const { findCoordinatorV4, FindCoordinatorKeyTypes } = library();
    const { coordinators } = await this.askAny((connection) =>
      findCoordinatorV4.api.async(connection, FindCoordinatorKeyTypes[kind], [key]),
    );
    return coordinators[0];
  }

  async close(): Promise<void> {
    const open = [...this.connections.values()];
    this.connections.clear();
    await Promise.allSettled(open.map(async (connecting) => (await connecting).close()));
  }

  private async connect({ host, port }: Address): Promise<Connection> {
    const { tls, sasl } = this.access;
    const connection = new (library().Connection)("millrace", {
      connectTimeout: CONNECT_TIMEOUT_MS,
      requestTimeout: REQUEST_TIMEOUT_MS,
      ...(tls && { tls: tls as NonNullable<ConnectionOptions["tls"]>, tlsServerName: isIP(host) === 0 }),
      ...(sasl && { sasl }),
    });
    // Each request hears of the fault too.
    connection.on("error", () => undefined);
    try {
      await connection.connect(host, port);
      return connection;
    } catch (error) {
      connection.socket?.destroy();
      throw error;
    }
  }
}

export function leaderOf({ name, leaders }: TopicLayout, partition: number): Leader {
  const leader = leaders[partition];
  if (leader) return leader;
  throw new PassingFault(`partition ${partition} of ${name} has no leader`);
}

type Metadata = Awaited<ReturnType<ReturnType<typeof library>["metadataV12"]["api"]["async"]>>;

/** A partition with no leader must not stop a task that reads another. */
function unlessOnlyOfPartitions(error: unknown): Metadata {
  const { response } = error as { response?: Metadata };
  if (response?.topics.every(({ errorCode }) => errorCode === 0)) return response;
  throw error;
}

const ofThread = new Map<string, Cluster>();

/** A worker keeps its connections from one task to the next. */
export function threadCluster(access: Access): Cluster {
  const key = JSON.stringify(access);
  if (!ofThread.has(key)) ofThread.set(key, new Cluster(access));
  return ofThread.get(key)!;
}
