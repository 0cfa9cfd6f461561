import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { describe, expect, test } from "@jest/globals";
import * as v from "valibot";
import { KafkaSink } from "../../sinks/kafka/kafka-sink.js";
import { kafkaSource } from "../../sources/kafka/index.js";
import { directoryWith, millrace, start } from "../cli/millrace.js";
import { failureOf, firstTimes, upTo } from "../engine/harness.js";
import { describeSinkContract, describeSourceContract } from "../support/contracts.js";
import {
  crashAfter,
  gather,
  nextEvent,
  outputsIn,
  scriptedSource,
  streamIn,
  virtualStream,
} from "../streaming/support.js";
import { tempDir } from "../support/files.js";
import { numbered, useKafka } from "./kafka-support.js";
import { countedLines, countingJob, DEATHS, eventually } from "./support.js";

const kafka = useKafka();
const { sc, readOnce, savedValues } = kafka;
const TRANSACTIONS = fileURLToPath(new URL("Transactions.java", import.meta.url));

describeSourceContract(
  "Kafka",
  async () => {
    const topics = await kafka.topic();
    return {
      create: () => kafkaSource({ brokers: kafka.brokers, topics }, 2),
      send: (records) => kafka.send(topics, records),
      textOf: ({ value }) => value,
    };
  },
  { recordBytes: 79 },
);

describeSinkContract(
  "Kafka",
  async () => {
    const topic = await kafka.topic();
    return {
      // As for a user who may not read the topic's limits, so that a record that is too large reaches the broker.
      create: () =>
        Object.assign(new KafkaSink("saveToKafka", { brokers: kafka.brokers, topic }), { mayAskForLimits: false }),
      dataOf: (records) => sc.parallelize(records, 1),
      // The broker refuses the last, after it has taken the others.
      failingAfter: (records) => sc.parallelize([...records, "x".repeat(2_000_000)], 1),
      visible: () => savedValues(topic),
    };
  },
  { namesBatchesByTime: false },
);

describe("with Kafka's own tools", () => {
  test.each(["none", "gzip", "snappy", "lz4", "zstd"])("it reads what the producer wrote with %s", async (codec) => {
    const topic = await kafka.topic();
    const lines = numbered(20_000).map((text, n) => `trace:t${n}\tk${n % 7}\t${text} é`);
    const parsing = ["parse.key=true", "parse.headers=true"].flatMap((each) => ["--reader-property", each]);
    await kafka.server.tool(
      "ConsoleProducer",
      ["--topic", topic, "--compression-codec", codec, "--batch-size", "200000", ...parsing],
      `${lines.join("\n")}\n`,
    );
    const records = await kafka.records(topic);
    expect(
      records.map(
        ({ headers: [header], key, value }) => `${header.key}:${Buffer.from(header.value)}\t${key}\t${value}`,
      ),
    ).toEqual(lines);
    expect(records[12_345]).toMatchObject({
      topic,
      partition: 0,
      offset: 12_345,
      timestamp: expect.closeTo(Date.now(), -6),
    });
  });

  test.each(["none", "gzip", "snappy", "lz4"])("the consumer reads what it wrote with %s", async (compression) => {
    const topic = await kafka.topic();
    const startedAt = Date.now();
    const whole = { key: "k", value: "é", timestamp: 5, headers: [{ key: "h", value: 1 }] };
    await kafka.save(topic, [[whole, ["gone", null], Buffer.from("bytes")], numbered(30_000)], { compression });
    const printing = ["key", "headers", "timestamp"].flatMap((name) => ["--formatter-property", `print.${name}=true`]);
    const reading = [
      "--topic",
      topic,
      "--partition",
      "0",
      "--offset",
      "earliest",
      "--isolation-level",
      "read_committed",
    ];
    const printed = await kafka.server.tool("consumer.ConsoleConsumer", [
      ...reading,
      "--max-messages",
      "30003",
      ...printing,
    ]);
    const lines = printed.split("\n").slice(0, -1);
    expect(lines[0]).toBe("CreateTime:5\th:1\tk\té");
    const [{ timestamp }] = await kafka.records(topic, {
      startingOffsets: { [topic]: [1] },
      endingOffsets: { [topic]: [2] },
    });
    expect(timestamp).toBeGreaterThanOrEqual(startedAt);
    expect(lines[1]).toMatch(`CreateTime:${timestamp}\t`);
    expect(lines.slice(1).map((line) => line.split("\t").slice(2).join())).toEqual(
      ["gone,null", "null,bytes"].concat(numbered(30_000).map((text) => `null,${text}`)),
    );
  });

  test("a key goes to the partition that the producer gives it", async () => {
    const [theirs, ours] = [
      await kafka.topic({ replicas: [[1], [2], [1]] }),
      await kafka.topic({ replicas: [[1], [2], [1]] }),
    ];
    const keys = upTo(50).map((n) => `ключ${"x".repeat(n % 5)}${n}`);
    await kafka.server.tool(
      "ConsoleProducer",
      ["--topic", theirs, "--reader-property", "parse.key=true"],
      keys.map((key) => `${key}\tv\n`).join(""),
    );
    await kafka.save(ours, [keys.map((key) => [key, "v"])]);
    await kafka.untilSettled(ours);
    const placesIn = async (topic) => (await kafka.records(topic)).map(({ key, partition }) => `${partition} ${key}`);
    expect(await placesIn(ours)).toEqual(await placesIn(theirs));
  });

  test("the lag tool sees how far a stream with a groupId has read", async () => {
    const topic = await kafka.topic();
    await kafka.send(topic, numbered(5));
    await readOnce(topic, { groupId: "watched" });
    await kafka.send(topic, numbered(2));
    const table = await kafka.server.tool("consumer.group.ConsumerGroupCommand", ["--describe", "--group", "watched"]);
    expect(table).toMatch(new RegExp(`watched +${topic} +0 +5 +7 +2 `));
  });

  test("it reads only what transactions committed, from any offset", async () => {
    const topic = await kafka.topic();
    const steps =
      "a:begin b:begin a:no1 b:yes1 a:no2 a:abort a:begin a:yes2 b:yes3 b:commit a:commit b:begin b:open a:begin a:later a:commit";
    await kafka.server.runJava([TRANSACTIONS, kafka.brokers, topic, ...steps.split(" ")]);
    await eventually(async () => (await kafka.values(topic)).length >= 3);
    expect(await readOnce(topic)).toEqual(["yes1", "yes2", "yes3"]);
    expect(await kafka.values(topic, { startingOffsets: { [topic]: [2] } })).toEqual(["yes2", "yes3"]);
  });
});

test("it passes over the gaps that compaction leaves", async () => {
  const settings = { "cleanup.policy": "compact", "segment.ms": 1, "min.cleanable.dirty.ratio": 0 };
  const topic = await kafka.topic({ settings });
  let sent = 0;
  const send = (key: string) => kafka.send(topic, [`${key}${sent++}`], { key: Buffer.from(key) });
  for (const key of "abbbbab") await send(key);
  const early = () => kafka.values(topic, { endingOffsets: { [topic]: [7] } });
  await eventually(async () => (await send("filler"), (await early()).length === 2));
  expect(await early()).toEqual(["a5", "b6"]);
  expect((await readOnce(topic, { maxRate: 2 })).slice(0, 2)).toEqual(["a5", "b6"]);
});

test("a bounded read goes by offsets or times, over several topics, and shares a long partition out", async () => {
  const [topic, other] = [await kafka.topic({ replicas: [[1], [2]] }), await kafka.topic()];
  const now = Date.now();
  for (const n of upTo(4)) await kafka.send(topic, [`a${n}`], { timestamp: BigInt(now + 1000 * n) });
  await kafka.send(topic, ["b0", "b1"], { partition: 1, timestamp: BigInt(now) });
  for (const from of [0, 25_000]) await kafka.send(other, numbered(25_000, from));
  expect(
    await kafka.values(topic, { startingOffsets: { [topic]: { 0: 1 } }, endingOffsets: { [topic]: [3, 1] } }),
  ).toEqual(["a1", "a2", "b0"]);
  expect(
    await kafka.values(topic, { startingOffsets: new Date(now + 500), endingOffsets: new Date(now + 2500) }),
  ).toEqual(["a1", "a2"]);
  const both = await sc.kafkaRDD({ brokers: kafka.brokers, topics: [other, topic] });
  expect(both.getNumPartitions()).toBe(4);
  expect((await both.collect()).map(({ value }) => value)).toEqual([
    ...numbered(50_000),
    "a0",
    "a1",
    "a2",
    "a3",
    "b0",
    "b1",
  ]);
  await expect(kafka.values(topic, { startingOffsets: { [topic]: [9] } })).rejects.toThrow(
    "ends at offset 4 in partition 0",
  );
});

test("a checkpoint remembers what latest was, and takes in new partitions from their start", async () => {
  const [topic, checkpoint] = [await kafka.topic(), tempDir()];
  const again = () => readOnce(topic, { startingOffsets: "latest" }, { checkpoint });
  await kafka.send(topic, ["old"]);
  expect(await again()).toEqual([]);
  await kafka.callApi(
    "createPartitionsV3",
    [{ name: topic, count: 2, assignments: [{ brokerIds: [1] }] }],
    60_000,
    false,
  );
  await kafka.untilKnown(topic, 2);
  for (const partition of [0, 1]) await kafka.send(topic, [`new in ${partition}`], { partition });
  expect(await again()).toEqual(["new in 0", "new in 1"]);
  expect(await again()).toEqual([]);
});

test("a batch has no more than maxRate allows, from all partitions", async () => {
  const topics = await kafka.topic({ replicas: [[1], [2]] });
  await Promise.all([kafka.send(topics, numbered(30)), kafka.send(topics, numbered(10), { partition: 1 })]);
  const { ssc, advance, completed } = virtualStream({ context: sc });
  const batches = gather(
    ssc.kafkaStream({ brokers: kafka.brokers, topics, maxRate: 8 }).map(({ partition }) => partition),
  );
  await ssc.start();
  await advance(1000);
  expect([batches[0][1], completed()[0].sources[0].backlog]).toEqual([[0, 0, 0, 0, 0, 0, 1, 1], { records: 32 }]);
  await ssc.stop();
  expect(batches.flatMap(([, records]) => records)).toHaveLength(40);
});

test("what a topic would refuse is a dead letter, once, and the rest is written", async () => {
  const settings = { "max.message.bytes": 2000, "cleanup.policy": "compact", "message.timestamp.after.max.ms": 60_000 };
  const [topic, root] = [await kafka.topic({ settings }), tempDir()];
  const good = [["packs well", "a".repeat(9000)], ...upTo(50).map((n) => [`k${n}`, randomBytes(50).toString("hex")])];
  const bad = [["large", randomBytes(3000)], "no key", { key: "k", value: "v", timestamp: 9e12 }, { id: 1 }];
  const run = (options) => {
    const stream = streamIn(root, { context: sc, checkpoint: join(root, "state"), ...options });
    const source = { ...scriptedSource(sc, [[...bad, ...good]]), stop() {} };
    stream.ssc.sourceStream(source).saveToKafka({ brokers: kafka.brokers, topic, compression: "gzip" });
    return stream.ssc.runOnce().then(stream.letters);
  };
  await expect(run(crashAfter("written"))).rejects.toThrow("crash");
  const reasons = (await run({})).map(
    ({ reason }) => /no key|max.message.bytes|after.max.ms|cannot write/.exec(reason)[0],
  );
  expect(reasons.sort()).toEqual(["after.max.ms", "cannot write", "max.message.bytes", "no key"]);
  await kafka.untilSettled(topic);
  expect(await kafka.values(topic)).toEqual(good.map(([, value]) => value));
});

describe("records that are gone", () => {
  test("are an error, unless the user opts out", async () => {
    const [topic, checkpoint] = [await kafka.topic(), tempDir()];
    await kafka.send(topic, numbered(2));
    await readOnce(topic, {}, { checkpoint });
    await kafka.send(topic, numbered(4, 2));
    const [strict, lenient] = await Promise.all(
      [true, false].map((failOnDataLoss) => sc.kafkaRDD({ brokers: kafka.brokers, topics: topic, failOnDataLoss })),
    );
    await kafka.deleteBefore(topic, 5);
    await expect(readOnce(topic, {}, { checkpoint })).rejects.toThrow(
      `Offsets 2 to 4 of partition 0 of ${topic} were removed`,
    );
    expect(await readOnce(topic, { failOnDataLoss: false }, { checkpoint })).toEqual(["record 5"]);
    await expect(strict.count()).rejects.toThrow(/Offsets 0 to 4 .* pass \{ failOnDataLoss: false \}/);
    expect(await lenient.count()).toBe(1);
  });

  test("include those of a topic that was made again", async () => {
    const [name, checkpoint] = [await kafka.topic(), tempDir()];
    await kafka.send(name, numbered(2));
    await readOnce(name, {}, { checkpoint });
    await kafka.deleteTopic(name);
    await kafka.topic({ name, replicas: [[1], [1]] });
    await kafka.send(name, numbered(3, 10));
    await expect(readOnce(name, {}, { checkpoint })).rejects.toThrow("was deleted and made again");
    expect(await readOnce(name, { failOnDataLoss: false }, { checkpoint })).toEqual(numbered(3, 10));
  });
});

test("a value that is not UTF-8 is a dead letter, or an error in a job, unless it is read as bytes", async () => {
  const [topic, deadLetters] = [await kafka.topic(), tempDir()];
  await kafka.send(topic, ["\uFFFD", Buffer.of(0xff, 0), ""]);
  expect(await readOnce(topic, {}, { deadLetters })).toEqual(["\uFFFD", ""]);
  expect(Object.values(outputsIn(deadLetters)).flat().map(JSON.parse)).toMatchObject([
    { origin: `${topic}/0@1`, text: "/wA=" },
  ]);
  await expect(kafka.values(topic)).rejects.toThrow('Read it with { valueFormat: "bytes" }');
  expect([...(await kafka.values(topic, { valueFormat: "bytes" }))[1]]).toEqual([0xff, 0]);
});

test("validate replaces each value, lets a tombstone pass, and names a bad record by its offset", async () => {
  const [topic, deadLetters] = [await kafka.topic(), tempDir()];
  await kafka.send(topic, ['{"n":1}', '{"n":"x"}']);
  await kafka.save(topic, [[{ key: "gone", value: null }]]);
  await kafka.untilSettled(topic);
  const validate = v.pipe(v.string(), v.parseJson(), v.object({ n: v.number("no number") }));
  expect(await readOnce(topic, { validate }, { deadLetters })).toEqual([{ n: 1 }, null]);
  expect(Object.values(outputsIn(deadLetters)).flat().map(JSON.parse)).toMatchObject([
    { origin: `${topic}/0@1`, reason: "it fails validation (n: no number)", text: '{"n":"x"}' },
  ]);
  await expect(kafka.values(topic, { validate })).rejects.toThrow(`Bad record at ${topic}/0@1: it fails validation`);
});

test("a task that dies while it is writing leaves one copy", async () => {
  const [topic, isFirst] = [await kafka.topic({ replicas: [[1], [2]] }), firstTimes(1)];
  const { ssc } = virtualStream({ context: sc });
  const dying = (text) => (text === "record 7" && isFirst() ? process.exit(3) : text);
  ssc
    .queueStream([numbered(100)])
    .map(dying)
    .saveToKafka({ brokers: kafka.brokers, topic });
  await ssc.runOnce();
  expect((await savedValues(topic)).sort()).toEqual(numbered(100).sort());
});

describe("a login over TLS", () => {
  const secure = ({ password = kafka.server.secure.password, mechanism = "PLAIN" } = {}) => {
    const { brokers, ca, username } = kafka.server.secure;
    return { brokers, tls: { ca }, sasl: { mechanism, username, password } };
  };

  test.each(["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"])(
    "works with %s, and no checkpoint has it",
    async (mechanism) => {
      const [topic, checkpoint] = [await kafka.topic(), tempDir()];
      await kafka.save(topic, [["a"]], secure({ mechanism }));
      await kafka.untilSettled(topic);
      expect(await readOnce(topic, secure({ mechanism }), { checkpoint })).toEqual(["a"]);
      expect(readFileSync(join(checkpoint, "journal"), "utf8")).not.toContain(kafka.server.secure.password);
    },
  );

  test.each(["PLAIN", "SCRAM-SHA-512"])("that is wrong is refused with %s", async (mechanism) => {
    const error = await failureOf(kafka.values("any", secure({ mechanism, password: "not-this" })));
    expect(error.message).toMatch(/^Cannot read any at 127.*Check the username, the password and the mechanism/);
    expect(`${error.stack} ${JSON.stringify(error)}`).not.toContain("not-this");
  });

  test("needs a certificate that is trusted", async () => {
    await expect(kafka.values("any", { ...secure(), tls: true })).rejects.toThrow(/certificate.*Give tls the ca/);
  });

  test("is how millrace stream --kafka can connect", async () => {
    const topic = await kafka.topic();
    await kafka.send(topic, ['{"item":"a","n":1}', '{\n"item":"a","n":2}', "{"]);
    const { brokers, caPath, username, password } = kafka.server.secure;
    const env = { NODE_EXTRA_CA_CERTS: caPath, MILLRACE_KAFKA_USERNAME: username, MILLRACE_KAFKA_PASSWORD: password };
    const query = ["--format", "json", "--query", "SELECT item, sum(n) AS n FROM batch GROUP BY item"];
    const cwd = tempDir();
    const output = ["--out", "out/sums", "--out-format", "json", "--once"];
    const result = await millrace(
      ["stream", "--kafka", brokers, "--kafka-tls", "--topic", topic, ...query, ...output],
      { cwd, env },
    );
    expect(result).toMatchObject({ code: 0, stderr: expect.stringContaining("1 dead letter") });
    expect(Object.values(outputsIn(join(cwd, "out")))).toEqual([['{"item":"a","n":3}']]);
  });
});

test("millrace stream --kafka keeps to --max-rate", async () => {
  const [topic, cwd] = [await kafka.topic(), tempDir()];
  await kafka.send(topic, numbered(5));
  const limits = ["--client-id", "shell", "--max-rate", "3"];
  await millrace(
    [
      "stream",
      "--kafka",
      kafka.brokers,
      "--topic",
      topic,
      ...limits,
      "--out",
      "out/lines",
      "--out-format",
      "json",
      "--once",
    ],
    {
      cwd,
    },
  );
  expect(Object.values(outputsIn(join(cwd, "out"))).map((lines) => lines.length)).toEqual([3, 2]);
});

test("a topic that does not exist is named", async () => {
  await expect(kafka.values("absent", { retryFor: 0 })).rejects.toThrow(
    /^Cannot read absent at .*Check the topic's name/,
  );
});

test("a stream goes on when the leader changes, and says when a partition has none", async () => {
  const [topic, lonely] = [await kafka.topic({ replicas: [[2, 1]] }), await kafka.topic({ replicas: [[2]] })];
  const { ssc, advance, events } = virtualStream({ context: sc });
  const [copied, alone] = [topic, lonely].map((topics) =>
    gather(ssc.kafkaStream({ brokers: kafka.brokers, topics }).map(({ value }) => value)),
  );
  const valuesIn = (batches) => batches.flatMap(([, values]) => values);
  const until = (condition) => eventually(async () => (await advance(1000), condition()));
  await kafka.send(topic, ["before"]);
  await ssc.start();
  await until(() => valuesIn(copied).length > 0);

  const leaderBefore = (await kafka.extentOf(topic)).leaders[0].port;
  await kafka.server.stopBroker(2);
  await eventually(async () => (await kafka.extentOf(topic)).leaders[0].port !== leaderBefore);
  await kafka.send(topic, ["after"]);
  await until(() => valuesIn(copied).length > 1);
  expect(events).toContainEqual(
    expect.objectContaining({ kind: "receiverError", message: expect.stringContaining(`of ${lonely} has no leader`) }),
  );

  const isBack = nextEvent(ssc, "receiverStarted", ({ name }) => name.endsWith(lonely));
  await kafka.server.startBroker(2);
  await kafka.untilKnown(lonely, 1);
  await kafka.send(lonely, ["back"]);
  await until(() => valuesIn(alone).length > 0);
  await Promise.all([isBack, ssc.stop()]);
  expect([valuesIn(copied), valuesIn(alone)]).toEqual([["before", "after"], ["back"]]);
});

test("a stateful job loses and repeats nothing through kill -9 of itself and of a broker", async () => {
  const [input, output] = [await kafka.topic({ replicas: [[1], [2]] }), await kafka.topic({ replicas: [[1], [2]] })];
  const keys = upTo(100).map((n) => `key${n}`);
  for (const round of upTo(20)) await kafka.send(input, keys, { partition: round % 2 });
  const job = countingJob({
    source: `ssc.kafkaStream({ brokers: "${kafka.brokers}", topics: "${input}", maxRate: 100 }).map(({ value }) => value)`,
    checkpoint: "state",
    output: `counts.saveToKafka({ brokers: "${kafka.brokers}", topic: "${output}" }); counts.saveAsTextFiles("out/counts")`,
  });
  const cwd = directoryWith({ "job.mjs": job });
  for (const death of DEATHS)
    expect(await millrace(["run", "job.mjs", ...death], { cwd })).toMatchObject({ signal: "SIGKILL" });

  const last = start(["run", "job.mjs"], { cwd });
  await last.printed(/batch/);
  await kafka.server.stopBroker(1, "SIGKILL");
  await kafka.server.startBroker(1);
  expect(await last.ended).toMatchObject({ code: 0 });
  expect(
    Object.values(outputsIn(join(cwd, "out")))
      .flat()
      .sort(),
  ).toEqual(countedLines(keys, 20));
  expect((await savedValues(output)).sort()).toEqual(countedLines(keys, 20));
});
