import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { type FileHandle, open } from "node:fs/promises";
import { join } from "node:path";
import { afterEach, describe, expect, jest, test } from "@jest/globals";
import { MIB } from "../../src/support/units.js";
import { sweep } from "../support/sweep.js";
import { until } from "./driver.js";
import { connectTo, sendTo, stalled, startServer, write } from "./sockets.js";

afterEach(() => void jest.restoreAllMocks());

async function logging() {
  const driver = await startServer({}, { checkpoint: true });
  const socket = await connectTo(driver.source);
  const segments = () => readdirSync(driver.directory!).map((name) => join(driver.directory!, name));
  const loggedBytes = () => segments().reduce((sum, path) => sum + statSync(path).size, 0);
  const send = (text: string) => sendTo(driver.source, socket, text);
  /** Sends one frame, which no range names. */
  const log = (text: string) =>
    send(text).then(() => until(() => segments().some((path) => readFileSync(path, "latin1").endsWith(text))));
  return { driver, socket, segments, loggedBytes, send, log };
}

/** Every port that the system hands out has five digits, so frames of the same lines have the same size. */
async function frameBytesOf(text: string) {
  const { log, loggedBytes } = await logging();
  await log(text);
  return loggedBytes() - "millrace socket log 2\n".length;
}

async function fileHandles(): Promise<FileHandle> {
  const handle = await open(process.execPath);
  await handle.close();
  return Object.getPrototypeOf(handle);
}

const diskFull = Object.assign(new Error("ENOSPC: no space left on device"), { code: "ENOSPC" });

test("lines are logged as they come, without waiting for a batch", async () => {
  const { driver, log } = await logging();
  await log("1\n2\n");
  await driver.restart();
  expect(await driver.batch()).toEqual(["1", "2"]);
});

sweep.scaled("a torn tail is cut off at any byte, and the log goes on", { quick: 5, full: 1 }, async (step) => {
  const frameBytes = await frameBytesOf("torn\n");
  for (let missing = frameBytes; missing > 0; missing -= step) {
    const { driver, segments, log } = await logging();
    await log("whole\n");
    await log("torn\n");
    await driver.crash();
    const content = readFileSync(segments()[0]);
    writeFileSync(
      segments()[0],
      (frameBytes - missing) % 2 === 0 ? content.subarray(0, -missing) : content.fill(0, content.length - missing),
    );
    await driver.start();
    expect(driver.eventsOf("warning").length).toBe(missing < frameBytes ? 1 : 0);
    await sendTo(driver.source, await connectTo(driver.source), "next\n");
    await driver.plan();
    await driver.restart();
    expect(await driver.stop()).toEqual(["whole", "next"]);
  }
});

test.each([
  ["a frame that a range needs", "line", "LINE", /\.wal is damaged: it ends at byte 0, and a batch needs it up to 5/],
  ["its header", "millrace", "garbage!", /\.wal is damaged/],
  ["a newer version", "log 2", "log 3", /\.wal has format version 3/],
])("a log is refused, and left as it is, for %s", async (_, from, to, message) => {
  const { driver, segments, send } = await logging();
  await send("line\n");
  await driver.plan();
  await driver.crash();
  const damaged = readFileSync(segments()[0], "latin1").replace(from, to);
  writeFileSync(segments()[0], damaged, "latin1");
  await expect(driver.start()).rejects.toThrow(message);
  await driver.close();
  expect(readFileSync(segments()[0], "latin1")).toBe(damaged);
});

test("a newer range is refused by name", async () => {
  const { driver } = await logging();
  driver.committed = [{ socket: 2 }];
  await expect(driver.restart()).rejects.toThrow(/checkpoint of socket server .* has format version 2/);
});

test("the log is trimmed after commits, and emptied by a clean end", async () => {
  const { driver, send, loggedBytes } = await logging();
  for (let batch = 0; batch < 30; batch++) {
    await send(`${"x".repeat(5000)}\n`);
    await driver.batch();
    expect(loggedBytes()).toBeLessThan(20_000);
  }
  await driver.close();
  expect(loggedBytes()).toBe(0);
});

sweep("a range is recovered from across segments", async () => {
  const { driver, send, segments } = await logging();
  await driver.batch();
  await send(`${"x".repeat(MIB / 2 - 1)}\n`.repeat(140));
  await driver.batch({ maxBytes: 60 * MIB });
  await driver.plan();
  expect(segments().length).toBe(2);
  await driver.restart();
  expect((await driver.stop()).map((line) => line.length)).toEqual(Array(20).fill(MIB / 2 - 1));
});

describe.each(["write", "datasync"] as const)("a disk that is full at %s", (call) => {
  test("pauses the sockets, is reported once, and loses nothing", async () => {
    const { driver, socket, send } = await logging();
    await send("1\n");
    await driver.batch();
    const failing = jest.spyOn(await fileHandles(), call).mockRejectedValue(diskFull as never);
    await send("2\n");
    expect((await driver.batches(3)).flat()).toEqual([]);
    await write(socket, "3\n");
    await stalled(() => driver.source.backlog!().bytes);
    expect(driver.source.backlog!().bytes).toBe(2);
    expect(driver.eventsOf("receiverError")).toMatchObject([{ message: expect.stringContaining("no space left") }]);

    failing.mockRestore();
    driver.advance(1000);
    await until(() => driver.source.backlog!().bytes === 4);
    await driver.plan();
    await driver.restart();
    expect(await driver.stop()).toEqual(["2", "3"]);
  });

  test("fails a stop that cannot finish", async () => {
    const { driver, send } = await logging();
    jest.spyOn(await fileHandles(), call).mockRejectedValue(diskFull as never);
    await send("1\n");
    await expect(driver.stop()).rejects.toThrow(/last 2 B from socket server .* cannot be logged/);
  });
});

test("the log stays small under a sender that is always ahead of the commit", async () => {
  const { driver, loggedBytes, send, log } = await logging();
  const lineOf = (index: number) => `${index}`.padEnd(10_000, "x");
  await send(`${lineOf(0)}\n`);
  for (let index = 0; index < 40; index++) {
    await driver.plan();
    await log(`${lineOf(index + 1)}\n`);
    expect(await driver.batch()).toEqual([lineOf(index)]);
    expect(loggedBytes()).toBeLessThan(100_000);
  }
  await driver.restart();
  expect(await driver.batch()).toEqual([lineOf(40)]);
});
