import type { Connection } from "@platformatic/kafka";
import type { Cluster, Patience } from "./cluster.js";
import { library } from "./library.js";

export interface Producer {
  readonly transactionalId: string;
  readonly producerId: bigint;
  readonly producerEpoch: number;
}

/** The most that brokers allow by default. A transaction that a dead stream left holds up readers for this long. */
const TIMEOUT_MS = 15 * 60_000;
const FOR_ABORT: Patience = { ms: 5000 };
const MARKED_PARTITION = 0;

/**
 * One try at writing a batch. With the records it commits a mark, as the note on an offset of the consumer group that
 * has the producer's name. So after a crash the mark says whether the batch was written.
 */
export class Transaction {
  private constructor(
    private readonly cluster: Cluster,
    private readonly topic: string,
    readonly producer: Producer,
  ) {}

  /** Ends what an earlier try left open, and shuts out its tasks. */
  static async begin(
    cluster: Cluster,
    topic: string,
    transactionalId: string,
    patience: Patience,
  ): Promise<Transaction> {
    const { producerId, producerEpoch } = await cluster.retrying(`write to the topic ${topic}`, patience, async () =>
      cluster.ask(await cluster.coordinatorOf("TRANSACTION", transactionalId), (connection) =>
        library().initProducerIdV4.api.async(connection, transactionalId, TIMEOUT_MS, -1n, -1),
      ),
    );
    return new Transaction(cluster, topic, { transactionalId, producerId, producerEpoch });
  }

  async lastMark(): Promise<string | null> {
    const topics = [{ name: this.topic, partitionIndexes: [MARKED_PARTITION] }];
    const group = { groupId: this.producer.transactionalId, memberEpoch: -1, topics };
    const { groups } = await this.ask("GROUP", (connection) =>
      library().offsetFetchV8.api.async(connection, [group], true),
    );
    return groups[0].topics[0]?.partitions[0]?.metadata ?? null;
  }

  async addPartitions(partitions: number[]): Promise<void> {
    const transaction = { ...this.producer, verifyOnly: false, topics: [{ name: this.topic, partitions }] };
    await this.ask("TRANSACTION", (connection) => library().addPartitionsToTxnV3.api.async(connection, [transaction]));
  }

  async commit(mark: string): Promise<void> {
    const { transactionalId: name, producerId: id, producerEpoch: epoch } = this.producer;
    const { addOffsetsToTxnV3, txnOffsetCommitV3 } = library();
    const offset = { partitionIndex: MARKED_PARTITION, committedOffset: 0n, committedLeaderEpoch: -1 };
    const topics = [{ name: this.topic, partitions: [{ ...offset, committedMetadata: mark }] }];
    await this.ask("TRANSACTION", (connection) => addOffsetsToTxnV3.api.async(connection, name, id, epoch, name));
    await this.ask("GROUP", (connection) =>
      txnOffsetCommitV3.api.async(connection, name, name, id, epoch, -1, "", null, topics),
    );
    await this.end(true, {});
  }

  /** If this fails too, the next try or the timeout does it. */
  async abort(): Promise<void> {
    await this.end(false, FOR_ABORT).catch(() => undefined);
  }

  private end(commits: boolean, patience: Patience): Promise<unknown> {
    const { transactionalId: name, producerId: id, producerEpoch: epoch } = this.producer;
    return this.ask(
      "TRANSACTION",
      (connection) => library().endTxnV3.api.async(connection, name, id, epoch, commits),
      patience,
    );
  }

  private ask<Answer>(
    coordinator: "GROUP" | "TRANSACTION",
    request: (connection: Connection) => Promise<Answer>,
    patience: Patience = {},
  ): Promise<Answer> {
    const { cluster, topic, producer } = this;
    return cluster.retrying(`write to the topic ${topic}`, patience, async () =>
      cluster.ask(await cluster.coordinatorOf(coordinator, producer.transactionalId), request),
    );
  }
}
