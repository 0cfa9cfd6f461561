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

/** The connection to one broker, with a mutex that keeps one request in flight at a time. */
interface Channel {
  readonly mutex: Mutex;
  connection?: BrokerConnection;
}

type MetadataResponse = ValueOf<typeof METADATA.response>;

const KEY_TYPES = { GROUP: 0, TRANSACTION: 1 };
const MIN_BACKOFF_MS = 10;
const MAX_BACKOFF_MS = 2000;
/** Retries only briefly: at startup, an error is more likely a wrong address than an outage. */
export const STARTUP_RETRY: RetryOptions = { ms: 10_000 };

/** The connections to a cluster's brokers, and a cache of topic metadata. */
export class Cluster {
  private readonly channels = new Map<string, Channel>();
  private readonly topicMetadata = new Map<string, TopicMetadata>();
  /** The known brokers, starting with the one that most recently answered a cluster-wide request. */
  private brokers: readonly BrokerAddress[];
  /** Reveals possible broker restarts, since a restart forces a new connection. */
  connectionsOpened = 0;

  constructor(readonly clientConfig: ClientConfig) {
    this.brokers = clientConfig.brokers;
  }

  /**
   * Runs `work`, retrying retriable errors with exponential backoff. Each error clears the metadata cache. `what`
   * completes "Cannot ..." in the final error message.
   */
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

  /** Throws UnsupportedVersionError if the preferred broker supports no usable version of one of these APIs. */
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
   * Fetches topic metadata, bypassing the cache. Changes reach brokers at different times, so if `isExpected` rejects a
   * response, the other brokers are tried in turn. If it rejects them all, the last response is returned.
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

  /** Returns a topic's cached metadata if `isExpected` accepts it, and otherwise fetches it. */
  async metadataOf(
    topic: string,
    isExpected: (metadata: TopicMetadata) => boolean = () => true,
  ): Promise<TopicMetadata> {
    const known = this.topicMetadata.get(topic);
    return known && isExpected(known) ? known : (await this.fetchMetadata([topic], isExpected))[0];
  }

  /** Finds the group coordinator for a group id, or the transaction coordinator for a transactional id. */
  coordinatorOf(kind: keyof typeof KEY_TYPES, key: string): Promise<BrokerAddress> {
    return this.sendToAnyBroker(FIND_COORDINATOR, { key, keyType: KEY_TYPES[kind] });
  }

  /** Requests in flight fail. A connection that is still opening is closed once its request releases the mutex. */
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

/** Returns this thread's Cluster for a configuration, so that a worker reuses its connections across tasks. */
export function threadCluster(clientConfig: ClientConfig): Cluster {
  const key = JSON.stringify(clientConfig);
  if (!clustersOfThread.has(key)) clustersOfThread.set(key, new Cluster(clientConfig));
  return clustersOfThread.get(key)!;
}
