import { setTimeout as sleep } from "node:timers/promises";
import { Mutex } from "../../../src/connectors/index.js";
import { BrokerConnection } from "./connection.js";
import { toUserError, isNetworkError, isRetriable } from "./errors.js";
import type { TopicMetadata } from "./topic-metadata.js";
import { loadLibrary } from "./library.js";
import { formatBrokerAddress, type ClientConfig, type BrokerAddress } from "./options.js";
import { FIND_COORDINATOR, METADATA, NO_TOPIC_ID } from "./protocol/cluster-apis.js";
import type { Api, RequestFields, ValueOf } from "./protocol/types.js";

export interface RetryOptions {
  readonly ms?: number;
  readonly signal?: AbortSignal;
}

/** The requests that wait for one broker, and the connection that they take turns on. */
interface Channel {
  readonly mutex: Mutex;
  connection?: BrokerConnection;
}

type MetadataResponse = ValueOf<typeof METADATA.response>;

const KEY_TYPES = { GROUP: 0, TRANSACTION: 1 };
const MIN_BACKOFF_MS = 10;
const MAX_BACKOFF_MS = 2000;
/** Before anything has worked, a fault is more likely a wrong address than an outage. */
export const STARTUP_RETRY: RetryOptions = { ms: 10_000 };

/** Connections to a cluster's brokers, and what is known of its topics. */
export class Cluster {
  private readonly channels = new Map<string, Channel>();
  private readonly topicMetadata = new Map<string, TopicMetadata>();
  /** The one that answered last is first. */
  private brokers: readonly BrokerAddress[];
  /** While it stays the same, no broker that has answered has restarted. */
  connectionsOpened = 0;

  constructor(readonly clientConfig: ClientConfig) {
    this.brokers = clientConfig.brokers;
  }

  /** Tries `work` again, with pauses and with the leaders looked up anew, while its faults may pass. */
  async retrying<Result>(
    what: string,
    { ms = Infinity, signal }: RetryOptions,
    work: () => Promise<Result>,
  ): Promise<Result> {
    await loadLibrary();
    const deadline = performance.now() + Math.min(ms, this.clientConfig.retryMs);
    for (let backoffMs = MIN_BACKOFF_MS; ; backoffMs = Math.min(2 * backoffMs, MAX_BACKOFF_MS)) {
      try {
        return await work();
      } catch (error) {
        this.topicMetadata.clear();
        if (!isRetriable(error) || performance.now() + backoffMs > deadline)
          throw toUserError(error, what, this.clientConfig);
      }
      await sleep(backoffMs, undefined, { signal });
    }
  }

  send<Request, Response extends object>(
    broker: BrokerAddress,
    api: Api<Request, Response>,
    request: RequestFields<Request>,
    signal?: AbortSignal,
  ): Promise<Response> {
    return this.withConnection(broker, (connection) => connection.send(api, request, signal), signal);
  }

  /** Fails, with its name, if the broker that answered last has no usable version of one of these requests. */
  async checkVersions(apis: readonly Api<unknown, unknown>[]): Promise<void> {
    await this.withConnection(this.brokers[0], (connection) => apis.map((api) => connection.versionOf(api)));
  }

  async sendToAnyBroker<Request, Response extends object>(
    api: Api<Request, Response>,
    request: RequestFields<Request>,
  ): Promise<Response> {
    let firstError: unknown;
    for (const broker of this.brokers) {
      try {
        const response = await this.send(broker, api, request);
        this.prefer(broker);
        return response;
      } catch (error) {
        if (!isNetworkError(error)) throw error;
        firstError ??= error;
      }
    }
    throw firstError;
  }

  /**
   * Asks the brokers, whatever is known already. Each hears of a change in its own time, so layouts that are not what
   * the caller expects are given only when no broker has the expected ones.
   */
  async fetchMetadata(
    topics: readonly string[],
    isExpected: (metadata: TopicMetadata) => boolean = () => true,
  ): Promise<TopicMetadata[]> {
    const request = { topics: topics.map((name) => ({ name })) };
    const first = await this.sendToAnyBroker(METADATA, request);
    const advertised = first.brokers.map(({ host, port }) => ({ host, port }));
    this.prefer(this.brokers[0], [...advertised, ...this.clientConfig.brokers]);
    let topicMetadata = topicMetadataIn(first, topics);
    for (const broker of advertised) {
      if (topicMetadata.every(isExpected)) break;
      topicMetadata = topicMetadataIn(await this.send(broker, METADATA, request), topics);
      this.prefer(broker);
    }
    for (const metadata of topicMetadata) this.topicMetadata.set(metadata.name, metadata);
    return topicMetadata;
  }

  /** What is remembered of a topic, if that is as expected. */
  async metadataOf(
    topic: string,
    isExpected: (metadata: TopicMetadata) => boolean = () => true,
  ): Promise<TopicMetadata> {
    const known = this.topicMetadata.get(topic);
    return known && isExpected(known) ? known : (await this.fetchMetadata([topic], isExpected))[0];
  }

  /** The broker that keeps a group's offsets, or a producer's transactions. */
  coordinatorOf(kind: keyof typeof KEY_TYPES, key: string): Promise<BrokerAddress> {
    return this.sendToAnyBroker(FIND_COORDINATOR, { key, keyType: KEY_TYPES[kind] });
  }

  /** A request that is on its way fails. A connection that is still opening is closed after its turn. */
  async close(): Promise<void> {
    const channels = [...this.channels.values()];
    this.channels.clear();
    for (const { connection } of channels) connection?.close();
    await Promise.all(channels.map((channel) => channel.mutex.runExclusive(() => channel.connection?.close())));
  }

  private withConnection<Result>(
    broker: BrokerAddress,
    use: (connection: BrokerConnection) => Result | Promise<Result>,
    signal?: AbortSignal,
  ): Promise<Result> {
    const key = formatBrokerAddress(broker);
    const channel = this.channels.get(key) ?? { mutex: new Mutex() };
    this.channels.set(key, channel);
    return channel.mutex.runExclusive(async () => {
      await channel.connection?.waitOutThrottle(signal);
      if (!channel.connection?.isUsable) {
        channel.connection?.close();
        channel.connection = await BrokerConnection.open(broker, this.clientConfig);
        this.connectionsOpened++;
      }
      return use(channel.connection);
    });
  }

  private prefer(first: BrokerAddress, others = this.brokers): void {
    this.brokers = [...new Map([first, ...others].map((broker) => [formatBrokerAddress(broker), broker])).values()];
  }
}

function topicMetadataIn(response: MetadataResponse, topics: readonly string[]): TopicMetadata[] {
  const addresses = new Map(response.brokers.map(({ nodeId, host, port }) => [nodeId, { host, port }]));
  return topics.map((name) => {
    const { id = NO_TOPIC_ID, partitions } = response.topics.find((topic) => topic.name === name)!;
    const leaders = partitions
      .toSorted((a, b) => a.partition - b.partition)
      .map(({ leaderId, leaderEpoch: epoch }) =>
        addresses.has(leaderId) ? { ...addresses.get(leaderId)!, epoch } : undefined,
      );
    return { name, id, leaders };
  });
}

const clustersOfThread = new Map<string, Cluster>();

/** A worker keeps its connections from one task to the next. */
export function threadCluster(clientConfig: ClientConfig): Cluster {
  const key = JSON.stringify(clientConfig);
  if (!clustersOfThread.has(key)) clustersOfThread.set(key, new Cluster(clientConfig));
  return clustersOfThread.get(key)!;
}
