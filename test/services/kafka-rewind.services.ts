import { readFileSync, statSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { directoryWith, millrace } from "../cli/millrace.js";
import { crashAfter, outputsIn, streamIn } from "../streaming/support.js";
import { tempDir } from "../support/files.js";
import { numbered, useKafka } from "./kafka-support.js";
import { eventually } from "./support.js";

const kafka = useKafka(() => ({
  settings: { "broker.session.timeout.ms": 3000, "broker.heartbeat.interval.ms": 300 },
}));

const rewindOf = (checkpoint: string, to: number, flags: string[] = [], env = {}) =>
  millrace(["rewind", "--checkpoint", checkpoint, "--to", String(to), ...flags], { env });

/** A stream that keeps history. Its first run has two records in each batch, at 1000, 2000 and so on. */
function jobOn(topics: string, sourceOptions = {}) {
  const root = tempDir();
  const checkpoint = join(root, "state");
  const save = (values) => values.saveAsTextFiles(join(root, "out/values"));
  async function run({ output = save, source = {}, ...options } = {}) {
    const { ssc, events } = streamIn(root, { context: kafka.sc, checkpoint, keepHistory: "1h", ...options });
    const records = ssc.kafkaStream({ brokers: kafka.brokers, topics, maxRate: 2, ...sourceOptions, ...source });
    output(records.map(({ value }) => value));
    await ssc.runOnce();
    return events.flatMap(({ kind, message }) => (kind === "warning" ? message : [])).join("\n");
  }
  return {
    checkpoint,
    run,
    save,
    saved: () => Object.values(outputsIn(join(root, "out"))).flat(),
    rewind: (to: number, flags?: string[], env?) => rewindOf(checkpoint, to, flags, env),
  };
}

const refused = (text: string) => ({ code: 1, stderr: expect.stringContaining(text) });

test("old offsets are read again, and the consumer group does not go back", async () => {
  const topic = await kafka.topic({ replicas: [[1], [1]] });
  await kafka.save(topic, [numbered(3), numbered(3, 3)]);
  await kafka.untilSettled(topic);
  const job = jobOn(topic, { groupId: "rewound" });
  await job.run();
  const before = job.saved();
  expect(before.toSorted()).toEqual(numbered(6));
  const groupOffsets = () =>
    kafka.server.tool("consumer.group.ConsumerGroupCommand", ["--describe", "--group", "rewound"]);
  const offsetsBefore = await groupOffsets();
  expect(offsetsBefore).toContain(topic);

  expect(await job.rewind(0)).toMatchObject({ code: 0, stdout: expect.stringContaining("all found") });
  const output = (values) => job.save(values.map((value) => value.toUpperCase()));
  await expect(job.run({ output, ...crashAfter("sourcesCommitted") })).rejects.toThrow("crash");
  expect(await groupOffsets()).toBe(offsetsBefore);
  await job.run({ output });
  expect(job.saved()).toEqual(before.map((value) => value.toUpperCase()));
});

test("offsets that retention removed are named, before the rewind and after it", async () => {
  const topic = await kafka.topic();
  await kafka.send(topic, numbered(8));
  const job = jobOn(topic);
  await job.run();
  await kafka.deleteBefore(topic, 3);
  expect(await job.rewind(0)).toMatchObject(refused(`Offsets 0 to 2 of partition 0 of the Kafka topic ${topic} were`));
  expect((await job.rewind(3000)).code).toBe(0);
  await kafka.deleteBefore(topic, 5);
  await expect(job.run()).rejects.toThrow("Offsets 4 to 4 of partition 0");
  expect((await job.rewind(3000, ["--allow-missing"])).code).toBe(0);
  expect(await job.run()).toContain("Offsets 4 to 4 of partition 0");
  expect(job.saved()).toEqual([...numbered(4), ...numbered(3, 5)]);
});

test("records that compaction removed are counted, and transactions are not taken for them", async () => {
  const settings = { "cleanup.policy": "compact", "segment.ms": 1, "min.cleanable.dirty.ratio": 0 };
  const topic = await kafka.topic({ settings });
  await kafka.save(topic, [[..."abcde"].map((key) => [key, key])]);
  await kafka.untilSettled(topic);
  const job = jobOn(topic);
  await job.run();
  expect((await job.rewind(0, ["--dry-run"])).code).toBe(0);
  const send = (key: string) => kafka.send(topic, ["later"], { key: Buffer.from(key) });
  for (const key of "ad") await send(key);
  const early = () => kafka.values(topic, { endingOffsets: { [topic]: [5] } });
  await eventually(async () => (await send("filler"), (await early()).length === 3));
  const lost = (from: number, count: number) =>
    refused(`Offsets ${from} to 5 of partition 0 of the Kafka topic ${topic} have lost ${count} of their records`);
  expect(await job.rewind(0)).toMatchObject(lost(0, 2));
  expect(await job.rewind(2000)).toMatchObject(lost(2, 1));
  expect((await job.rewind(3000, ["--dry-run"])).code).toBe(0);
  expect((await job.rewind(0, ["--allow-missing"])).code).toBe(0);
  expect(await job.run()).toContain("to compaction");
  expect(job.saved().filter((value) => value !== "later")).toEqual(["b", "c", "e"]);
});

test("a topic that was deleted, or made again, has none of the input", async () => {
  const name = await kafka.topic();
  await kafka.send(name, numbered(4));
  const job = jobOn(name);
  await job.run();
  await kafka.deleteTopic(name);
  const gone = `Offsets 0 to 3 of partition 0 of the Kafka topic ${name} are gone: the topic was deleted`;
  expect(await job.rewind(0)).toMatchObject(refused(`${gone}.`));
  await kafka.topic({ name });
  await kafka.send(name, numbered(6, 100));
  expect(await job.rewind(0)).toMatchObject(refused(`${gone} and made again.`));
  expect((await job.rewind(0, ["--allow-missing"])).code).toBe(0);
  await job.run({ source: { failOnDataLoss: false } });
  expect(job.saved()).toEqual(numbered(6, 100));
});

test("the command takes its login from the environment, and the checkpoint has none", async () => {
  const topic = await kafka.topic();
  await kafka.send(topic, numbered(2));
  const { brokers, ca, username, password } = kafka.server.secure;
  const job = jobOn(topic, { brokers, tls: { ca }, sasl: { mechanism: "SCRAM-SHA-256", username, password } });
  await job.run();
  expect(readFileSync(join(job.checkpoint, "journal"), "utf8")).not.toMatch(new RegExp(`${password}|"${username}"`));
  const login = (given: string) => ({ MILLRACE_KAFKA_USERNAME: username, MILLRACE_KAFKA_PASSWORD: given });
  expect(await job.rewind(0)).toMatchObject(refused("Set MILLRACE_KAFKA_USERNAME and MILLRACE_KAFKA_PASSWORD"));
  expect(await job.rewind(0, [], login("wrong"))).toMatchObject(
    refused("takes its login from MILLRACE_KAFKA_USERNAME"),
  );
  expect((await job.rewind(0, [], login(password))).code).toBe(0);
});

test("a waived output gets each redone batch once more, whenever the process is killed", async () => {
  const [input, topic] = [await kafka.topic(), await kafka.topic()];
  await kafka.send(input, numbered(6));
  const cwd = directoryWith({
    "job.mjs": `
      import { Context, StreamingContext } from "millrace";
      import { AFTER_STEP } from "${new URL("../../dist/src/api/stream/options.js", import.meta.url)}";
      const [version, fatalStep] = process.argv.slice(2);
      const die = (step) => step === fatalStep && process.kill(process.pid, "SIGKILL");
      const sc = new Context({ master: "local[1]" });
      const ssc = new StreamingContext(sc, { checkpoint: "state", keepHistory: "1h", [AFTER_STEP]: die });
      ssc.addStreamingListener({ onBatchCompleted: ({ batchTime, numRecords }) => numRecords && console.log(batchTime) });
      ssc.kafkaStream({ brokers: "${kafka.brokers}", topics: "${input}", maxRate: 2 })
        .map(({ value }) => version + value)
        .saveToKafka({ brokers: "${kafka.brokers}", topic: "${topic}" });
      await ssc.runOnce();
      await sc.stop();`,
  });
  const run = (...args: string[]) => millrace(["run", "job.mjs", ...args], { cwd });
  const rewind = (to: number, flags?: string[]) => rewindOf(join(cwd, "state"), to, flags);
  const times = (await run("a")).stdout.trim().split("\n").map(Number);
  expect(await rewind(times[0])).toMatchObject(refused("Add --waive saveToKafka"));

  // The first two begin at the batch that the topic's marker names.
  const expected = numbered(6).map((value) => `a${value}`);
  for (const [version, batch, deaths] of [
    ["b", 2, ["prepared"]],
    ["c", 2, ["written"]],
    ["d", 0, ["written", "committed", "written", "written"]],
  ] as const) {
    expect((await rewind(times[batch], ["--waive", "saveToKafka"])).code).toBe(0);
    for (const step of deaths) expect((await run(version, step)).code).not.toBe(0);
    expect((await run(version)).code).toBe(0);
    expected.push(...numbered(6 - 2 * batch, 2 * batch).map((value) => version + value));
    expect(await kafka.savedValues(topic)).toEqual(expected);
  }
});

test("a skipped output does not get twice the batch that it had before a crash", async () => {
  const [input, topic] = [await kafka.topic(), await kafka.topic()];
  const job = jobOn(input);
  const output = (values) => values.saveToKafka({ brokers: kafka.brokers, topic });
  await kafka.send(input, numbered(2));
  await job.run({ output });
  await kafka.send(input, numbered(2, 2));
  await expect(job.run({ output, ...crashAfter("written") })).rejects.toThrow("crash");
  expect((await job.rewind(0, ["--skip", "saveToKafka"])).code).toBe(0);
  await job.run({ output });
  expect(await kafka.savedValues(topic)).toEqual(numbered(4));
});

test("brokers that are down are named with the cure, and offsets that a power cut gave to others are missing", async () => {
  const topic = await kafka.topic();
  for (const from of [0, 4]) await kafka.send(topic, numbered(4, from));
  const job = jobOn(topic);
  await job.run();
  await kafka.server.stopBroker(1, "SIGKILL");
  expect(await job.rewind(0)).toMatchObject(refused("If the brokers have moved"));
  const segment = join(kafka.server.logFolderOf(1), `${topic}-0`, "00000000000000000000.log");
  truncateSync(segment, statSync(segment).size / 2);
  await kafka.server.startBroker(1);
  await kafka.send(topic, numbered(6, 100));
  expect(await job.rewind(0)).toMatchObject(
    refused(`Offsets 4 to 7 of partition 0 of the Kafka topic ${topic} were lost`),
  );
  expect((await job.rewind(0, ["--allow-missing"])).code).toBe(0);
  await job.run({ source: { failOnDataLoss: false } });
  expect(job.saved()).toEqual([...numbered(4), ...numbered(6, 100)]);
});
