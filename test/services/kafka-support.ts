import { afterAll, beforeAll } from "@jest/globals";
import { Context, StreamingContext } from "millrace";
import { testStream } from "millrace/testing";
import { startKafka } from "../../scripts/services/kafka.mjs";
import { Cluster } from "../../sources/kafka/client/cluster.js";
import { library, loadLibrary } from "../../sources/kafka/client/library.js";
import { fetchTopicOffsets } from "../../sources/kafka/offsets.js";
import { clientConfigOf } from "../../sources/kafka/client/options.js";
import { PRODUCE } from "../../sources/kafka/client/protocol/producer-apis.js";
import {
  api,
  array,
  int16,
  int32,
  int8,
  nullableString,
  string,
  struct,
  structs,
} from "../../sources/kafka/client/protocol/types.js";
import { epochEndOf } from "../../sources/kafka/truncation.js";
import { upTo } from "../engine/harness.js";
import { eventually } from "./support.js";

// The client has these only in versions that old brokers lack.
const CREATE_TOPICS = api({
  name: "CreateTopics",
  key: 19,
  versions: [4, 4],
  firstFlexible: 5,
  request: struct({
    topics: structs({
      name: string,
      numPartitions: int32,
      replicationFactor: int16,
      assignments: structs({ partitionIndex: int32, brokerIds: array(int32) }),
      configs: structs({ name: string, value: string }),
    }),
    timeoutMs: int32,
    validateOnly: int8,
  }),
  response: struct({
    throttleTimeMs: int32,
    topics: structs({ name: string, errorCode: int16, errorMessage: nullableString }),
  }),
});
const DELETE_TOPICS = api({
  name: "DeleteTopics",
  key: 20,
  versions: [3, 3],
  firstFlexible: 4,
  request: struct({ names: array(string), timeoutMs: int32 }),
  response: struct({ throttleTimeMs: int32, topics: structs({ name: string, errorCode: int16 }) }),
});

export const numbered = (count: number, from = 0) => upTo(count).map((n) => `record ${from + n}`);

/** Brokers for a test file or a `describe`, and ways to set them up and look into them. */
export function useKafka(optionsOf = () => ({ brokerCount: 2 })) {
  const sc = new Context({ master: "local[2]", logLevel: "error" });
  let [cluster, topicsMade]: [Cluster, number] = [undefined!, 0];
  const warnings = new Set<string>();
  const noteWarning = ({ kind, message }) => kind === "warning" && warnings.add(message);
  sc.events$.subscribe(noteWarning);
  const sendToAnyBroker = (declared, request) =>
    cluster.retrying(declared.name, {}, () => cluster.sendToAnyBroker(declared, request));
  /** Sends one of the client's own requests to broker 1. */
  async function callApi(name: string, ...args) {
    const connection = new (await loadLibrary()).Connection("tests");
    await connection.connect("127.0.0.1", cluster.clientConfig.brokers[0].port);
    const { api: request } = library()[name];
    return request.async(connection, ...args).finally(() => connection.close());
  }

  const kafka = {
    sc,
    server: undefined,
    brokers: "",
    /** `replicas` has the brokers of each partition. */
    async topic({ name = `topic${topicsMade++}`, replicas = [[1]], settings = {} } = {}) {
      const assignments = replicas.map((brokerIds, partitionIndex) => ({ partitionIndex, brokerIds }));
      const configs = Object.entries(settings).map(([key, value]) => ({ name: key, value: String(value) }));
      const topics = [{ name, numPartitions: -1, replicationFactor: -1, assignments, configs }];
      const create = () => sendToAnyBroker(CREATE_TOPICS, { topics, timeoutMs: 60_000, validateOnly: 0 });
      // With ZooKeeper, a deleted topic keeps its name for a moment.
      const unlessTaken = (error) => (/TOPIC_ALREADY_EXISTS/.test(error.message) ? false : Promise.reject(error));
      await eventually(() => create().catch(unlessTaken));
      await kafka.untilKnown(name, replicas.length);
      return name;
    },
    deleteTopic: (name: string) => sendToAnyBroker(DELETE_TOPICS, { names: [name], timeoutMs: 60_000 }),
    /** Each broker hears of a change in its own time. */
    async untilKnown(name: string, partitionCount: number) {
      for (const brokers of kafka.brokers.split(",")) {
        const one = new Cluster(clientConfigOf({ brokers }));
        await eventually(
          async () =>
            (await one.retrying("look", {}, () => fetchTopicOffsets(one, [name])))[0].ends.length === partitionCount,
        );
        await one.close();
      }
    },
    extentOf: async (name: string) => (await cluster.retrying("look", {}, () => fetchTopicOffsets(cluster, [name])))[0],
    callApi,
    /** Only for a partition that broker 1 leads. */
    deleteBefore: (name: string, offset: number) =>
      callApi("deleteRecordsV2", [{ name, partitions: [{ partitionIndex: 0, offset: BigInt(offset) }] }], 60_000),
    /** Plain records, which take one offset each, encoded by the client library. */
    send: (topic: string, values: (string | Buffer)[], fields = {}) =>
      cluster.retrying("send", {}, async () => {
        const records = values.map((value) => ({ topic, partition: 0, value: Buffer.from(value), ...fields }));
        const leader = (await cluster.fetchMetadata([topic]))[0].leaders[records[0].partition];
        const partitions = [{ partition: records[0].partition, bytes: library().createRecordsBatch(records).buffer }];
        await cluster.send(leader, PRODUCE, { transactionalId: null, topics: [{ name: topic, partitions }] });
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
    untilSettled: (name: string) =>
      eventually(async () => {
        const topicOffsets = await kafka.extentOf(name);
        const logEnds = topicOffsets.epochs.map((epoch, partition) =>
          epochEndOf(cluster, topicOffsets, partition, epoch),
        );
        return `${await Promise.all(logEnds)}` === `${topicOffsets.ends}`;
      }),
    async savedValues(topic: string) {
      await kafka.untilSettled(topic);
      return kafka.values(topic);
    },
    /** Runs a stream on what a topic holds now, and gives the values. */
    async readOnce(topics, options = {}, streaming = {}) {
      const ssc = new StreamingContext(sc, streaming);
      ssc.events$.subscribe(noteWarning);
      const values = [];
      const records = ssc.kafkaStream({ brokers: kafka.brokers, topics, ...options });
      records.foreachRDD(async (rdd) => void values.push(await rdd.map(({ value }) => value).collect()));
      await ssc.runOnce();
      return values.flat();
    },
    warningsAbout: (topic: string) => [...warnings].filter((message) => new RegExp(`\\b${topic}\\b`).test(message)),
  };

  beforeAll(async () => {
    kafka.server = await startKafka(optionsOf());
    kafka.brokers = kafka.server.brokers;
    cluster = new Cluster(clientConfigOf({ brokers: kafka.brokers }));
  }, 1_000_000);
  afterAll(async () => {
    await Promise.all([sc.stop(), cluster?.close()]);
    await kafka.server?.stop();
  });
  return kafka;
}
