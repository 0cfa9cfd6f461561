import { setTimeout as sleep } from "node:timers/promises";
import { Mutex } from "../../../src/connectors/index.js";
import { BrokerConnection } from "./connection.js";
import { explained, isOfNetwork, isPassing } from "./faults.js";
import type { TopicLayout } from "./layout.js";
import { loadLibrary } from "./library.js";
import { textOfAddress, type Access, type Address } from "./options.js";
import { FIND_COORDINATOR, METADATA, NO_TOPIC_ID } from "./protocol/cluster-apis.js";
import type { Api, Given, ValueOf } from "./protocol/types.js";

export interface Patience {
  readonly ms?: number;
  readonly signal?: AbortSignal;
}

/** The requests that wait for one broker, and the connection that they take turns on. */
interface Channel {
  readonly turns: Mutex;
  connection?: BrokerConnection;
}

type Metadata = ValueOf<typeof METADATA.response>;

const KEY_TYPES = { GROUP: 0, TRANSACTION: 1 };
const FIRST_PAUSE_MS = 10;
const LONGEST_PAUSE_MS = 2000;
/** Before anything has worked, a fault is more likely a wrong address than an outage. */
export const AT_START: Patience = { ms: 10_000 };

/** Connections to a cluster's brokers, and what is known of its topics. */
export class Cluster {
  private readonly channels = new Map<string, Channel>();
  private readonly layouts = new Map<string, TopicLayout>();
  /** The one that answered last is first. */
  private brokers: readonly Address[];
  /** While it stays the same, no broker that has answered has restarted. */
  connectionsOpened = 0;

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

  ask<Request, Response extends object>(
    broker: Address,
    api: Api<Request, Response>,
    request: Given<Request>,
    signal?: AbortSignal,
  ): Promise<Response> {
    return this.withConnection(broker, (connection) => connection.send(api, request, signal), signal);
  }

  /** Fails, with its name, if the broker that answered last has no usable version of one of these requests. */
  async checkVersions(apis: readonly Api<unknown, unknown>[]): Promise<void> {
    await this.withConnection(this.brokers[0], (connection) => apis.map((api) => connection.versionOf(api)));
  }

  async askAny<Request, Response extends object>(
    api: Api<Request, Response>,
    request: Given<Request>,
  ): Promise<Response> {
    let fault: unknown;
    for (const broker of this.brokers) {
      try {
        const response = await this.ask(broker, api, request);
        this.prefer(broker);
        return response;
      } catch (error) {
        if (!isOfNetwork(error)) throw error;
        fault ??= error;
      }
    }
    throw fault;
  }

  /**
   * Asks the brokers, whatever is known already. Each hears of a change in its own time, so layouts that are not what
   * the caller expects are given only when no broker has the expected ones.
   */
  async lookUp(
    topics: readonly string[],
    isExpected: (layout: TopicLayout) => boolean = () => true,
  ): Promise<TopicLayout[]> {
    const request = { topics: topics.map((name) => ({ name })) };
    const first = await this.askAny(METADATA, request);
    const advertised = first.brokers.map(({ host, port }) => ({ host, port }));
    this.prefer(this.brokers[0], [...advertised, ...this.access.brokers]);
    let layouts = layoutsIn(first, topics);
    for (const broker of advertised) {
      if (layouts.every(isExpected)) break;
      layouts = layoutsIn(await this.ask(broker, METADATA, request), topics);
      this.prefer(broker);
    }
    for (const layout of layouts) this.layouts.set(layout.name, layout);
    return layouts;
  }

  /** What is remembered of a topic, if that is as expected. */
  async layoutOf(topic: string, isExpected: (layout: TopicLayout) => boolean = () => true): Promise<TopicLayout> {
    const known = this.layouts.get(topic);
    return known && isExpected(known) ? known : (await this.lookUp([topic], isExpected))[0];
  }

  /** The broker that keeps a group's offsets, or a producer's transactions. */
  coordinatorOf(kind: keyof typeof KEY_TYPES, key: string): Promise<Address> {
    return this.askAny(FIND_COORDINATOR, { key, keyType: KEY_TYPES[kind] });
  }

  /** A request that is on its way fails. A connection that is still opening is closed after its turn. */
  async close(): Promise<void> {
    const channels = [...this.channels.values()];
    this.channels.clear();
    for (const { connection } of channels) connection?.close();
    await Promise.all(channels.map((channel) => channel.turns.runExclusive(() => channel.connection?.close())));
  }

  private withConnection<Result>(
    broker: Address,
    use: (connection: BrokerConnection) => Result | Promise<Result>,
    signal?: AbortSignal,
  ): Promise<Result> {
    const key = textOfAddress(broker);
    const channel = this.channels.get(key) ?? { turns: new Mutex() };
    this.channels.set(key, channel);
    return channel.turns.runExclusive(async () => {
      await channel.connection?.waitOutThrottle(signal);
      if (!channel.connection?.isUsable) {
        channel.connection?.close();
        channel.connection = await BrokerConnection.open(broker, this.access);
        this.connectionsOpened++;
      }
      return use(channel.connection);
    });
  }

  private prefer(first: Address, others = this.brokers): void {
    this.brokers = [...new Map([first, ...others].map((broker) => [textOfAddress(broker), broker])).values()];
  }
}

function layoutsIn(metadata: Metadata, topics: readonly string[]): TopicLayout[] {
  const addresses = new Map(metadata.brokers.map(({ nodeId, host, port }) => [nodeId, { host, port }]));
  return topics.map((name) => {
    const { id = NO_TOPIC_ID, partitions } = metadata.topics.find((topic) => topic.name === name)!;
    const leaders = partitions
      .toSorted((a, b) => a.partition - b.partition)
      .map(({ leaderId, leaderEpoch: epoch }) =>
        addresses.has(leaderId) ? { ...addresses.get(leaderId)!, epoch } : undefined,
      );
    return { name, id, leaders };
  });
}

const ofThread = new Map<string, Cluster>();

/** A worker keeps its connections from one task to the next. */
export function threadCluster(access: Access): Cluster {
  const key = JSON.stringify(access);
  if (!ofThread.has(key)) ofThread.set(key, new Cluster(access));
  return ofThread.get(key)!;
}
