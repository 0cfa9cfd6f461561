import { expect, test } from "@jest/globals";
import { millrace } from "../cli/millrace.js";
import { resultOf, useMockS3 } from "./s3-mock-support.js";

const mock = useMockS3();
const CHECKPOINT = "s3://bucket/state";

/** Sends each line in a batch of its own, and gives every record that the run was given. */
const run = (lines: string[], keepHistory: string | number = "1h") =>
  resultOf(`
    const { connect } = await import("node:net");
    const ssc = new StreamingContext(sc, {
      batchInterval: "200ms",
      checkpoint: "${CHECKPOINT}",
      deadLetters: "dead",
      keepHistory: ${JSON.stringify(keepHistory)},
    });
    const server = ssc.socketServerStream({ port: 0, withOrigin: true });
    const seen = [];
    let onRecords = () => {};
    ssc.addStreamingListener({ onBatchCompleted: ({ numRecords }) => numRecords > 0 && onRecords() });
    server
      .map(({ value, origin }) => [value[0], origin])
      .foreachRDD(async (rdd, time, batch) => seen.push(...(await rdd.collect())));
    const lines = ${JSON.stringify(lines)};
    if (lines.length === 0) return ssc.runOnce().then(() => seen);
    await ssc.start();
    for (const line of lines) {
      connect(server.address()).end(line.repeat(20_000));
      await new Promise((resolve) => (onRecords = resolve));
    }
    await ssc.stop();
    return seen;`);

test("a socket's history in a bucket is not fetched at a start, is read by a rewind, and goes when turned off", async () => {
  const rewind = () => millrace(["rewind", "--checkpoint", CHECKPOINT, "--to", "0"]);
  const segments = () => [...mock.objects.keys()].filter((key) => key.includes("/source-history/")).sort();
  const first = await run(["a", "b", "c"]);
  const kept = segments();
  expect(kept.length).toBe(3);

  mock.requests = [];
  expect(await run([])).toEqual([]);
  expect(mock.requests.filter(({ method, key }) => method === "GET" && kept.includes(key))).toEqual([]);

  expect(await rewind()).toMatchObject({ code: 0, stdout: expect.stringContaining("all found") });
  expect(await run([])).toEqual(first);
  mock.objects.delete(kept[1]);
  expect(await rewind()).toMatchObject({ code: 1, stderr: expect.stringContaining("byte 20001 to byte 40002") });
  await run([], 0);
  expect(segments()).toEqual([]);
});
