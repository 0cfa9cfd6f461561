// A broker with the limits that a shared cluster has: quotas, short transactions, logins that expire, and ACLs.
import { randomBytes } from "node:crypto";
import { describe, expect, test } from "@jest/globals";
import { Cluster } from "../../sources/kafka/client/cluster.js";
import { clientConfigOf } from "../../sources/kafka/client/options.js";
import { limitsOf } from "../../sinks/kafka/topic-limits.js";
import { MAX_TIMEOUT_MS, Transaction } from "../../sinks/kafka/transaction.js";
import { upTo } from "../engine/harness.js";
import { gather, scriptedSource, streamIn, virtualStream } from "../streaming/support.js";
import { tempDir } from "../support/files.js";
import { numbered, useKafka } from "./kafka-support.js";
import { eventually } from "./support.js";

const LOGIN_MS = 1500;
const kafka = useKafka(() => ({
  settings: {
    "transaction.max.timeout.ms": 45_000,
    "listener.name.sasl_ssl.scram-sha-512.connections.max.reauth.ms": LOGIN_MS,
    "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
    "super.users": "User:ANONYMOUS",
    "allow.everyone.if.no.acl.found": true,
    // A quota then lets through 2 s of its rate at once, in place of 10 s.
    "quota.window.num": 3,
  },
}));

function secure(mechanism: string) {
  const { brokers, ca, username, password } = kafka.server.secure;
  return { brokers, tls: { ca }, sasl: { mechanism, username, password } };
}

async function withCluster(options, work) {
  const cluster = new Cluster(clientConfigOf({ brokers: kafka.brokers, ...options }));
  return work(cluster).finally(() => cluster.close());
}

function setQuota(broker, clientId: string, key: string, value = 1_048_576) {
  const entities = [{ entityType: "client-id", entityName: clientId }];
  return broker.callApi("alterClientQuotasV1", [{ entities, ops: [{ key, value, remove: false }] }], false);
}

describe("a quota", () => {
  const values = upTo(5000).map((n) => `${n} ${randomBytes(500).toString("hex")}`);

  test("on a consumer slows a stream, which says so and reads all, even with no patience for faults", async () => {
    await setQuota(kafka, "slow-reader", "consumer_byte_rate");
    const topic = await kafka.topic({ replicas: [[1], [1]] });
    for (const n of upTo(50)) await kafka.send(topic, values.slice(100 * n, 100 * n + 100), { partition: n % 2 });
    const read = await kafka.readOnce(topic, { clientId: "slow-reader", retryFor: 0 });
    expect(read.sort()).toEqual(values.toSorted());
    expect(kafka.warningsAbout(topic)).toEqual([
      expect.stringMatching(/client slow-reader slows .* consumer_byte_rate/),
    ]);
  });

  test("on a producer slows an output, which says so and writes all", async () => {
    await setQuota(kafka, "slow-writer", "producer_byte_rate");
    const topic = await kafka.topic();
    await kafka.save(topic, [values], { clientId: "slow-writer" });
    expect(await kafka.savedValues(topic)).toEqual(values);
    expect(kafka.warningsAbout(topic)).toEqual([
      expect.stringMatching(/client slow-writer slows .* producer_byte_rate/),
    ]);
  });
});

describe("a broker whose transactions last half a second", () => {
  const hasty = useKafka(() => ({
    settings: {
      "transaction.max.timeout.ms": 500,
      "transaction.abort.timed.out.transaction.cleanup.interval.ms": 100,
      "quota.window.num": 2,
    },
  }));

  test("has a batch that outlasts one named, with its size and both times", async () => {
    await setQuota(hasty, "millrace", "producer_byte_rate", 200_000);
    const values = upTo(2000).map(() => randomBytes(500).toString("hex"));
    await expect(hasty.save(await hasty.topic(), [values])).rejects.toThrow(
      /\)\. The batch's 2000 records were not written after [\d.]+ m?s, and its transaction may last 500 ms\./,
    );
  });
});

test("a first batch has about 5 MB, however large its records are", async () => {
  const topics = await kafka.topic();
  for (let sent = 0; sent < 1000; sent += 50)
    await kafka.send(
      topics,
      upTo(50).map(() => "x".repeat(10_000)),
    );
  const { ssc, advance, completed } = virtualStream({ context: kafka.sc });
  gather(ssc.kafkaStream({ brokers: kafka.brokers, topics }).map(({ offset }) => offset));
  await ssc.start();
  await advance(1000);
  expect(completed()[0].numRecords).toBeCloseTo(510, -1);
  await ssc.stop();
});

test("a port that needs tls or a login is told from its way of hanging up", async () => {
  const { brokers, tls } = secure("PLAIN");
  await expect(kafka.values("any", { brokers, retryFor: 0 })).rejects.toThrow("that port needs tls.");
  await expect(kafka.values("any", { brokers, tls, retryFor: 0 })).rejects.toThrow("that port needs a login in sasl.");
});

test("a transaction gets all the time that the broker allows", async () => {
  const topic = await kafka.topic();
  await kafka.save(topic, [["a"], ["b"]]);
  expect(await kafka.savedValues(topic)).toEqual(["a", "b"]);
  const transaction = await withCluster({}, (cluster) => Transaction.begin(cluster, topic, "timed", MAX_TIMEOUT_MS));
  expect(transaction.timeoutMs).toBe(45_000);
});

describe("a topic that takes only small batches", () => {
  const values = upTo(3000).map((n) => `${n} ${randomBytes(n % 400).toString("hex")}`);

  test.each(["none", "gzip"])(
    "gets every record in order from a user who may not see its limit, with %s",
    async (compression) => {
      const topic = await kafka.topic({ settings: { "max.message.bytes": 3000 } });
      const [TOPIC, LITERAL, READ, WRITE, ALLOW] = [2, 3, 3, 4, 3];
      const acl = {
        resourceType: TOPIC,
        resourceName: topic,
        resourcePatternType: LITERAL,
        principal: "User:ada",
        host: "*",
      };
      await kafka.callApi(
        "createAclsV3",
        [READ, WRITE].map((operation) => ({ ...acl, operation, permissionType: ALLOW })),
      );
      await withCluster(secure("PLAIN"), (cluster) => eventually(async () => !(await limitsOf(cluster, topic))));
      await kafka.save(topic, [values], { ...secure("PLAIN"), compression });
      expect(await kafka.savedValues(topic)).toEqual(values);
    },
  );

  test("and stores them uncompressed has a record that fits only while compressed as a dead letter", async () => {
    const topic = await kafka.topic({ settings: { "max.message.bytes": 3000, "compression.type": "uncompressed" } });
    const { ssc, letters } = streamIn(tempDir(), { context: kafka.sc });
    const source = { ...scriptedSource(kafka.sc, [["a".repeat(5000), ...numbered(1000)]]), stop() {} };
    ssc.sourceStream(source).saveToKafka({ brokers: kafka.brokers, topic, compression: "gzip" });
    await ssc.runOnce();
    expect(await kafka.savedValues(topic)).toEqual(numbered(1000));
    expect(letters()).toMatchObject([{ reason: expect.stringContaining("max.message.bytes") }]);
  });
});

test("no request fails while logins expire", async () => {
  const topic = await kafka.topic();
  await kafka.send(topic, numbered(10));
  const impatient = { ...secure("SCRAM-SHA-512"), retryFor: 0 };
  const endMs = performance.now() + 3 * LOGIN_MS;
  async function repeat(work) {
    while (performance.now() < endMs) await work();
  }
  await withCluster(impatient, (cluster) => {
    const fetchMetadata = async () =>
      expect(await cluster.retrying("look", {}, () => cluster.fetchMetadata([topic]))).toHaveLength(1);
    const read = async () => expect(await kafka.values(topic, impatient)).toEqual(numbered(10));
    return Promise.all([fetchMetadata, fetchMetadata, read].map(repeat));
  });
});
