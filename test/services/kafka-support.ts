import { afterAll, beforeAll } from "@jest/globals";
import { Context } from "millrace";
import { testStream } from "millrace/testing";
import { startKafka } from "../../scripts/services/kafka.mjs";
import { Cluster } from "../../src/kafka/cluster.js";
import { library } from "../../src/kafka/library.js";
import { extentsOf } from "../../src/kafka/offsets.js";
import { accessFrom } from "../../src/kafka/options.js";
import { eventually } from "./support.js";

/** Two brokers for a whole test file, and ways to set them up and look into them. */
export function useKafka() {
  const sc = new Context({ master: "local[2]", logLevel: "error" });
  let [cluster, topicsMade]: [Cluster, number] = [undefined!, 0];
  const ask = (api: string, ...args) =>
    cluster.retrying(api, {}, () => cluster.askAny((connection) => library()[api].api.async(connection, ...args)));

  const kafka = {
    sc,
    server: undefined,
    brokers: "",
    /** `replicas` has the brokers of each partition. */
    async topic({ name = `topic${topicsMade++}`, replicas = [[1]], settings = {} } = {}) {
      const assignments = replicas.map((brokerIds, partitionIndex) => ({ partitionIndex, brokerIds }));
      const configs = Object.entries(settings).map(([key, value]) => ({ name: key, value: String(value) }));
      await ask(
        "createTopicsV7",
        [{ name, numPartitions: -1, replicationFactor: -1, assignments, configs }],
        60_000,
        false,
      );
      await kafka.untilKnown(name, replicas.length);
      return name;
    },
    /** Each broker hears of a change in its own time. */
    async untilKnown(name: string, partitionCount: number) {
      for (const brokers of kafka.brokers.split(",")) {
        const one = new Cluster(accessFrom({ brokers }));
        await eventually(
          async () => (await one.retrying("look", {}, () => extentsOf(one, [name])))[0].ends.length === partitionCount,
        );
        await one.close();
      }
    },
    extentOf: async (name: string) => (await cluster.retrying("look", {}, () => extentsOf(cluster, [name])))[0],
    ask,
    /** Only for a partition that broker 1 leads. */
    deleteBefore: (name: string, offset: number) =>
      cluster.ask(cluster.access.brokers[0], (connection) =>
        library().deleteRecordsV2.api.async(
          connection,
          [{ name, partitions: [{ partitionIndex: 0, offset: BigInt(offset) }] }],
          60_000,
        ),
      ),
    /** Plain records, which take one offset each, written by the client library itself. */
    send: (topic: string, values: (string | Buffer)[], fields = {}) =>
      cluster.retrying("send", {}, async () => {
        const records = values.map((value) => ({ topic, partition: 0, value: Buffer.from(value), ...fields }));
        const leader = (await cluster.lookUp([topic]))[0].leaders[records[0].partition];
        await cluster.ask(leader, (connection) => library().produceV9.api.async(connection, -1, 60_000, records));
      }),
    /** Writes batches with `saveToKafka`. */
    async save(topic: string, batches: unknown[][], options = {}) {
      const build = (stream) => (stream.saveToKafka({ brokers: kafka.brokers, topic, ...options }), stream.count());
      await testStream(batches, build, { context: sc, batchInterval: "1s" }).stop();
    },
    records: async (topics: string | string[], options = {}) =>
      (await sc.kafkaRDD({ brokers: kafka.brokers, topics, ...options })).collect(),
    values: async (topics: string | string[], options = {}) =>
      (await kafka.records(topics, options)).map(({ value }) => value),
    /** A transaction's last marks are written after its commit has been answered. */
    async untilSettled(name: string) {
      const { leaders } = await kafka.extentOf(name);
      const endsAt = (isolation: number) =>
        Promise.all(
          leaders.map(async (leader, partitionIndex) => {
            const topics = [{ name, partitions: [{ partitionIndex, currentLeaderEpoch: -1, timestamp: -1n }] }];
            const answer = await cluster.ask(leader, (connection) =>
              library().listOffsetsV7.api.async(connection, -1, isolation, topics),
            );
            return answer.topics[0].partitions[0].offset;
          }),
        );
      await eventually(async () => `${await endsAt(0)}` === `${await endsAt(1)}`);
    },
  };

  beforeAll(async () => {
    kafka.server = await startKafka({ brokerCount: 2 });
    kafka.brokers = kafka.server.brokers;
    cluster = new Cluster(accessFrom({ brokers: kafka.brokers }));
  }, 1_000_000);
  afterAll(async () => {
    await Promise.all([sc.stop(), cluster?.close()]);
    await kafka.server?.stop();
  });
  return kafka;
}
