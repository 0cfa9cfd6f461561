import type { Cluster, RetryOptions } from "../../sources/kafka/client/cluster.js";
import { brokerErrorName } from "../../sources/kafka/client/errors.js";
import { OFFSET_FETCH } from "../../sources/kafka/client/protocol/consumer-apis.js";
import {
  ADD_OFFSETS_TO_TXN,
  ADD_PARTITIONS_TO_TXN,
  END_TXN,
} from "../../sources/kafka/client/protocol/producer-apis.js";
import { INIT_PRODUCER_ID, PRODUCE, TXN_OFFSET_COMMIT } from "../../sources/kafka/client/protocol/producer-apis.js";
import type { Api, RequestFields } from "../../sources/kafka/client/protocol/types.js";

export interface Producer {
  readonly transactionalId: string;
  readonly producerId: bigint;
  readonly producerEpoch: number;
}

/**
 * The brokers' default `transaction.max.timeout.ms`. A transaction left open by a crashed stream blocks read_committed
 * consumers for up to this long.
 */
export const MAX_TIMEOUT_MS = 15 * 60_000;
export const TRANSACTION_APIS = [
  INIT_PRODUCER_ID,
  OFFSET_FETCH,
  ADD_PARTITIONS_TO_TXN,
  PRODUCE,
  ADD_OFFSETS_TO_TXN,
  TXN_OFFSET_COMMIT,
  END_TXN,
];
const ABORT_RETRY: RetryOptions = { ms: 5000 };
const MARKER_PARTITION = 0;

/**
 * Gets a producer id with the longest transaction timeout, up to `wantedMs`, that the brokers accept. The limit is
 * found by binary search, because their error does not state it and reading it needs a cluster-wide permission.
 */
async function initProducer(
  cluster: Cluster,
  transactionalId: string,
  wantedMs: number,
): Promise<{ readonly producer: Producer; readonly timeoutMs: number }> {
  const coordinator = await cluster.coordinatorOf("TRANSACTION", transactionalId);
  let producer: Producer | undefined;
  let [acceptedMs, rejectedMs] = [0, wantedMs + 1];
  for (let timeoutMs = wantedMs; timeoutMs > acceptedMs; timeoutMs = Math.floor((acceptedMs + rejectedMs) / 2)) {
    try {
      const granted = await cluster.send(coordinator, INIT_PRODUCER_ID, { transactionalId, timeoutMs });
      producer = { transactionalId, producerId: granted.producerId, producerEpoch: granted.producerEpoch };
      acceptedMs = timeoutMs;
    } catch (error) {
      if (brokerErrorName(error) !== "INVALID_TRANSACTION_TIMEOUT" || timeoutMs === 1) throw error;
      rejectedMs = timeoutMs;
    }
  }
  return { producer: producer!, timeoutMs: acceptedMs };
}

/**
 * One attempt to write a batch. The transaction also commits a marker that identifies the batch, stored as the metadata
 * of an offset in the consumer group named after the transactional id. After a crash, the marker shows whether the
 * batch was already written.
 */
export class Transaction {
  private constructor(
    private readonly cluster: Cluster,
    private readonly topic: string,
    readonly producer: Producer,
    readonly timeoutMs: number,
  ) {}

  /** Bumps the producer epoch, which aborts a transaction left open by an earlier attempt and fences its tasks. */
  static async begin(cluster: Cluster, topic: string, transactionalId: string, wantedMs: number): Promise<Transaction> {
    const { producer, timeoutMs } = await cluster.retrying(`write to the topic ${topic}`, {}, () =>
      initProducer(cluster, transactionalId, wantedMs),
    );
    return new Transaction(cluster, topic, producer, timeoutMs);
  }

  async lastMarker(): Promise<string | null> {
    const { topics } = await this.send("GROUP", OFFSET_FETCH, {
      groupId: this.producer.transactionalId,
      topics: [{ name: this.topic, partitions: [MARKER_PARTITION] }],
    });
    return topics[0]?.partitions[0]?.metadata ?? null;
  }

  async addPartitions(partitions: number[]): Promise<void> {
    const topics = [{ name: this.topic, partitions }];
    await this.send("TRANSACTION", ADD_PARTITIONS_TO_TXN, { ...this.producer, topics });
  }

  async commit(marker: string): Promise<void> {
    const ofGroup = { ...this.producer, groupId: this.producer.transactionalId };
    const topics = [{ name: this.topic, partitions: [{ partition: MARKER_PARTITION, offset: 0, metadata: marker }] }];
    await this.send("TRANSACTION", ADD_OFFSETS_TO_TXN, ofGroup);
    await this.send("GROUP", TXN_OFFSET_COMMIT, { ...ofGroup, topics });
    await this.send("TRANSACTION", END_TXN, { ...this.producer, commits: true });
  }

  /** Ignores errors: the next `begin`, or the transaction timeout, also aborts the transaction. */
  async abort(): Promise<void> {
    await this.send("TRANSACTION", END_TXN, { ...this.producer, commits: false }, ABORT_RETRY).catch(() => undefined);
  }

  private send<Request, Response extends object>(
    coordinator: "GROUP" | "TRANSACTION",
    api: Api<Request, Response>,
    request: RequestFields<Request>,
    retryOptions: RetryOptions = {},
  ): Promise<Response> {
    const { cluster, topic, producer } = this;
    return cluster.retrying(`write to the topic ${topic}`, retryOptions, async () =>
      cluster.send(await cluster.coordinatorOf(coordinator, producer.transactionalId), api, request),
    );
  }
}
