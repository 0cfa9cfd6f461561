import { once } from "node:events";
import { cpSync } from "node:fs";
import { connect } from "node:net";
import { networkInterfaces } from "node:os";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import fc from "fast-check";
import { Context } from "millrace";
import * as v from "valibot";
import { readBytes, textFormat } from "../../src/formats/index.js";
import { socketServerSource } from "../../sources/socket/create-source.js";
import { Driver, until } from "../../test/sources/driver.js";
import { linesOf } from "../../test/sources/directory-driver.js";
import { connectTo, feeder, managed, sendTo } from "../../test/sources/sockets.js";
import { projectRoot, tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { crashAfter, gather, nextEvent, recordsOf, streamIn } from "./support.js";

const hasIpv6 = Object.values(networkInterfaces()).some((all) => all.some(({ address }) => address === "::1"));

/** Resolves to the sender's port, once the server has taken its last line. */
async function sendAll(address, text) {
  const socket = managed(connect(address));
  await once(socket, "connect");
  const { localPort } = socket;
  await once(socket.end(text).resume(), "close");
  return localPort;
}

const from = (port, received, address = "127.0.0.1") => ({ address, port, received });

test("each line has its sender and its time, and validate sees only the line", async () => {
  const { ssc, advance, letters } = streamIn(tempDir());
  const validate = v.pipe(v.string(), v.digits(), v.transform(Number));
  const server = ssc.socketServerStream({ port: 0, withOrigin: true, validate });
  const batches = gather(server);
  await ssc.start();
  await advance(100);
  const first = await sendAll(server.address(), "1\nbad\r\n2");
  await advance(200);
  const second = await sendAll(server.address(), "worse\r3\r");
  await ssc.stop();
  expect(recordsOf(batches)).toEqual([
    { value: 1, origin: from(first, 100) },
    { value: 2, origin: from(first, 100) },
    { value: 3, origin: from(second, 300) },
  ]);
  expect(letters()).toMatchObject([
    { text: "bad", redrive: { origin: from(first, 100) } },
    { text: "worse", redrive: { origin: from(second, 300) } },
  ]);
});

sweep.allButFirst([
  [false, false],
  [false, true],
  [true, true],
])("dead letters have their sender (withOrigin: %s, checkpoint: %s)", async (withOrigin, hasCheckpoint) => {
  const root = tempDir();
  const { ssc, advance, letters } = streamIn(root, { checkpoint: hasCheckpoint ? join(root, "state") : undefined });
  const server = ssc.socketServerStream({ port: 0, withOrigin, validate: v.pipe(v.string(), v.maxLength(3)) });
  gather(server.tryMap((line) => JSON.parse(line.value ?? line)));
  await ssc.start();
  const name = `socket server 127.0.0.1:${server.address().port}`;
  const first = `127.0.0.1:${await sendAll(server.address(), "1\r\nx\nlong\r")}`;
  const second = `127.0.0.1:${await sendAll(server.address(), "longer\n2\ny")}`;
  await advance(1000);
  await ssc.stop();
  const sentBy = (sender) => expect.stringMatching(new RegExp(`^tryMap at .*, on ${name}, sent by ${sender}$`));
  const numbered = expect.stringMatching(new RegExp(`^${name}:\\d$`));
  expect(letters().sort((a, b) => (a.input ?? a.text).localeCompare(b.input ?? b.text))).toMatchObject([
    { sender: first, origin: numbered, text: "long" },
    { sender: second, origin: numbered, text: "longer" },
    { sender: first, origin: sentBy(first) },
    { sender: second, origin: sentBy(second) },
  ]);
});

sweep.each([true, false])("an error names the sender (withOrigin: %s)", async (withOrigin) => {
  const { ssc } = streamIn(tempDir());
  const server = ssc.socketServerStream({ port: 0, withOrigin });
  gather(server.map((line) => JSON.parse(line.value ?? line)));
  await ssc.start();
  const { port } = server.address();
  await sendAll(server.address(), "1\n2\n");
  const sender = await sendAll(server.address(), "3\nzz\n");
  const ended = ssc.awaitTermination().catch((error) => error);
  await ssc.stop().catch(() => {});
  expect((await ended).message).toContain(`It came from socket server 127.0.0.1:${port}, sent by 127.0.0.1:${sender}`);
});

test("a client's lines come from the server, also through a split and a search", async () => {
  const { ssc } = streamIn(tempDir(), { startTime: 70 });
  const { port, accept } = await feeder();
  const lines = ssc.socketTextStream("127.0.0.1", port, { withOrigin: true });
  const found = gather(lines.filter(({ value }) => value.includes("b")));
  const words = gather(lines.flatMap(({ value }) => value.split(" ")));
  const ended = nextEvent(ssc, "receiverStopped");
  await ssc.start();
  (await accept()).end("a b\nc\n");
  await ended;
  await ssc.stop();
  expect(recordsOf(found)).toEqual([{ value: "a b", origin: from(port, 70) }]);
  expect(recordsOf(words)).toEqual(["a", "b", "c"]);
});

sweep.each([true, false])("searches, splits and errors see the right sender (optimize: %s)", async (optimize) => {
  const context = new Context({ master: "local[1]", optimize, logLevel: "error" });
  async function run(build) {
    const { ssc } = streamIn(tempDir(), { context });
    const server = ssc.socketServerStream({ port: 0, withOrigin: true });
    const batches = gather(build(server));
    await ssc.start();
    const ports = [];
    for (const [at, filler] of [9000, 1, 500].entries()) {
      ports.push(await sendAll(server.address(), `${"some hay\n".repeat(filler)}needle ${at}\n`));
    }
    await Promise.all([ssc.awaitTermination(), ssc.stop()]);
    return { ports, records: recordsOf(batches) };
  }
  const found = await run((lines) => lines.filter(({ value }) => value.includes("needle")));
  expect(found.records).toEqual(found.ports.map((port, at) => ({ value: `needle ${at}`, origin: from(port, 0) })));
  const counted = await run((lines) => lines.flatMap(({ value }) => value.split(" ")).countByValue());
  expect(Object.fromEntries(counted.records)).toEqual({ some: 9501, hay: 9501, needle: 3, 0: 1, 1: 1, 2: 1 });
  const failing = (lines) => lines.map(({ value }) => (value === "needle 1" ? JSON.parse(value) : 0));
  await expect(run(failing)).rejects.toThrow(/needle 1[^]*port/);
  await context.stop();
});

(hasIpv6 ? test : test.skip).each([
  ["::1", "::1", "::1"],
  ["::ffff:127.0.0.1", "127.0.0.1", "127.0.0.1"],
])("a server on %s that is reached at %s sees %s", async (host, reached, seen) => {
  const { ssc } = streamIn(tempDir());
  const server = ssc.socketServerStream({ port: 0, host, withOrigin: true });
  const batches = gather(server);
  await ssc.start();
  const port = await sendAll({ host: reached, port: server.address().port }, "a\n");
  await ssc.stop();
  expect(recordsOf(batches)).toEqual([{ value: "a", origin: from(port, 0, seen) }]);
});

test("withOrigin must be a boolean, and its near miss is named", () => {
  const { ssc } = streamIn(tempDir());
  expect(() => ssc.socketServerStream({ port: 0, withOrigin: "yes" })).toThrow(/withOrigin must be/);
  expect(() => ssc.socketTextStream("127.0.0.1", 1, { withOrigins: true })).toThrow(/Did you mean "withOrigin"/);
});

test("a repeated batch has the same origins, whether or not the run that received it asked for them", async () => {
  const root = tempDir();
  const define = (withOrigin, options) => {
    const { ssc, advance } = streamIn(root, { checkpoint: join(root, "state"), ...options });
    const server = ssc.socketServerStream({ port: 0, maxRate: 2, withOrigin });
    return { ssc, advance, server, batches: gather(server) };
  };
  const first = define(false, crashAfter("written"));
  await first.ssc.start();
  await first.advance(250);
  const port = await sendAll(first.server.address(), "a\nb\nc\n");
  await expect(first.advance(750)).rejects.toThrow("crash");

  const second = define(true, { startTime: 5000, ...crashAfter("sourcesCommitted") });
  await expect(second.ssc.runOnce()).rejects.toThrow("crash");
  expect(second.batches).toEqual([[1000, ["a", "b"].map((value) => ({ value, origin: from(port, 250) }))]]);
  const third = define(false, { startTime: 9000 });
  await third.ssc.runOnce();
  expect(recordsOf(third.batches)).toEqual(["c"]);
});

/** Keeps every line of some chunks, as a search that matched them all would, and refuses the others. */
function scanLines(utf8: Buffer, keep) {
  if (!keep || utf8.length % 3 === 0) return undefined;
  const lines = linesOf(utf8.toString());
  for (const line of lines) keep(line, 0);
  return lines.length;
}

async function decode(bytes, arrivals, options = {}) {
  const report = { bytesRead() {}, warn() {}, badRecord() {}, scanLines };
  const records = [];
  const format = textFormat("test", { onBadRecord: "skip", ...options });
  for await (const chunk of readBytes(bytes, "test", format, report, arrivals)) records.push(...chunk);
  return records;
}

sweep.scaled(
  "lines keep their arrivals, whatever their ends, lengths and bytes",
  { quick: 60, full: 600 },
  (numRuns) => {
    const unit = fc.constantFrom(
      "a",
      "\xc3\xa9",
      "\xe9",
      "\x82\xa0",
      "\n",
      "\r",
      "\r\n",
      "x".repeat(3000),
      "x".repeat(70_000),
    );
    const texts = fc.array(fc.string({ unit, maxLength: 6 }), { minLength: 1, maxLength: 6 });
    const options = fc.constantFrom({}, { encoding: "shift_jis" }, { encoding: "latin1" }, { maxRecordSize: 5 });
    const same = fc.asyncProperty(texts, options, fc.constantFrom("\n", "\r"), async (sent, settings, lastEnd) => {
      const parts = sent.map((text, at) => Buffer.from(text + (at === sent.length - 1 ? lastEnd : "\n"), "latin1"));
      const expected = [];
      for (const [port, part] of parts.entries()) {
        for (const value of await decode(part, undefined, settings)) expected.push({ value, origin: from(port, 5) });
      }
      const arrivals = parts.map(({ length }, port) => [length, "127.0.0.1", port, 5]);
      expect(await decode(Buffer.concat(parts), arrivals, settings)).toEqual(expected);
    });
    return fc.assert(same, { seed: 4, numRuns });
  },
);

const originDriver = () =>
  new Driver({
    create: () => socketServerSource({ port: 0, withOrigin: true }, (chunks, arrivals) => ({ chunks, arrivals })),
    records: async ({ chunks, arrivals }) =>
      (await Promise.all(chunks.map((chunk, at) => decode(chunk, arrivals[at])))).flat(),
    checkpoint: true,
    context: { keepsHistory: true },
  });

sweep.scaled(
  "interleaved senders keep their lines, across ranges, crashes and a reread",
  { quick: 5, full: 150 },
  async (count) => {
    const driver = await originDriver().start();
    const sockets = [];
    while (sockets.length < count) sockets.push(await connectTo(driver.source));
    const expected = [];
    // Each packet ends one line, has a whole one, and begins another.
    for (const socket of sockets) socket.write("0");
    for (let round = 0; round < 4; round++) {
      for (const socket of sockets) {
        driver.advance(round % 2);
        const text = `${round} of ${socket.localPort}\n${"é".repeat(round * 900)}\r\n`;
        const bytes = driver.source.backlog().bytes + Buffer.byteLength(text);
        socket.write(`${text.slice(1)}${round + 1}`);
        await until(() => driver.source.backlog().bytes === bytes);
        const origin = from(socket.localPort, driver.scheduler.now());
        expected.push(...linesOf(text).map((value) => ({ value, origin })));
      }
    }
    const [ranges, read] = [[], []];
    for (let range; (range = await driver.plan({ maxRecords: count + 2 }));) {
      if (ranges.push(range) % 2) await driver.restart();
      read.push(...(await driver.batch()));
    }
    expect(read).toEqual(expected);
    await driver.close();
    await driver.start();
    const again = [];
    for (const range of ranges) again.push(...(await driver.reread(range)).records);
    expect(again).toEqual(expected);
  },
);

const UNKNOWN = from(0, 0, "");
test.each([
  [1, [UNKNOWN, UNKNOWN, UNKNOWN], 1],
  [2, [from(40001, 1700000000000), from(40001, 1700000000000), from(40002, 1700000000500, "::1")], 0],
])("a stored log of version %i opens, and goes on", async (version, origins, warningCount) => {
  const driver = originDriver();
  cpSync(join(projectRoot, `test/sources/stored/socket/${version}`), driver.directory, { recursive: true });
  await driver.start();
  expect(driver.eventsOf("warning").length).toBe(warningCount);
  const socket = await connectTo(driver.source);
  await sendTo(driver.source, socket, "new\n");
  const expected = [
    ...["one", "twö", "three"].map((value, at) => ({ value, origin: origins[at] })),
    { value: "new", origin: from(socket.localPort, 0) },
  ];
  const range = await driver.plan();
  await driver.restart();
  expect(await driver.batch()).toEqual(expected);
  expect(await driver.reread(range)).toEqual({ records: expected, missing: [] });
});
