import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { findMissingInput } from "../../sources/socket/index.js";
import { MIB } from "../../src/support/units.js";
import { millrace } from "../cli/millrace.js";
import { connectTo, managed, sendTo, startServer } from "../../test/sources/sockets.js";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { crashAfter, outputsIn, streamIn } from "./support.js";

const segmentsIn = (folder: string) =>
  (existsSync(folder) ? readdirSync(folder, { recursive: true }) : [])
    .filter((name) => name.endsWith(".wal"))
    .sort()
    .map((name) => join(folder, name));

/** A line is large enough to end its segment. */
const lineOf = (index: number) => `${index}`.padEnd(19_999, "x");

async function committed(count: number, { firstOffset = 0 } = {}) {
  const driver = await startServer({}, { checkpoint: true, context: { keepsHistory: true } });
  driver.committed = [{ socket: 1, start: 0, end: firstOffset }];
  await driver.restart();
  const socket = await connectTo(driver.source);
  const ranges = [];
  for (let index = 0; index < count; index++) {
    await sendTo(driver.source, socket, `${lineOf(index)}\n`);
    ranges.push(await driver.plan());
    await driver.batch();
  }
  const historyDirectory = () => join(driver.directory, "history");
  async function* inOrder(some) {
    yield* some;
  }
  const findMissing = (some = ranges) =>
    findMissingInput(driver.source.location(), inOrder(some), {
      directory: driver.directory,
      historyDirectory: historyDirectory(),
    });
  return { driver, ranges, findMissing, kept: () => segmentsIn(historyDirectory()) };
}

test("release frees the segments up to a range, across folders, and no later one", async () => {
  const { driver, ranges, kept, findMissing } = await committed(6, { firstOffset: 64 * MIB - 50_000 });
  expect(await findMissing()).toEqual([]);
  for (const [released, left] of [
    [0, 5],
    [0, 5],
    [3, 2],
    [5, 0],
  ]) {
    await driver.source.release(ranges[released]);
    expect(kept().length).toBe(left);
    expect(await findMissing(ranges.slice(released + 1))).toEqual([]);
  }
  expect(await findMissing()).toEqual([
    expect.stringContaining(`from byte ${ranges[0].start} to byte ${ranges[5].end}`),
  ]);
});

test("lost and damaged segments are named, and neither stop a start nor hide the others", async () => {
  const { driver, ranges, kept, findMissing } = await committed(8);
  const [, gone, , flipped, headless, , forged] = kept();
  const change = (path, from, to) => writeFileSync(path, readFileSync(path, "latin1").replace(from, to), "latin1");
  rmSync(gone);
  change(flipped, "xxx", "xyx");
  change(headless, "millrace", "garbage!");
  change(forged, "127.0.0.1", "127.0.0.2");
  await driver.restart();
  const gaps = ["20000 to byte 40000", "60000 to byte 100000", "120000 to byte 140000"];
  expect(await findMissing()).toEqual(gaps.map((gap) => expect.stringContaining(`from byte ${gap}`)));
  const { records, missing } = await driver.reread({ ...ranges[0], end: ranges[7].end });
  expect(records).toEqual([0, 2, 5, 7].map(lineOf));
  expect(missing.length).toBe(3);
});

function job(root: string, options = {}, change = (line) => line) {
  const stream = streamIn(root, { checkpoint: join(root, "state"), keepHistory: "1h", ...options });
  const server = stream.ssc.socketServerStream({ port: 0, withOrigin: true });
  server
    .map(({ value, origin }) => `${change(value.slice(0, 1))} ${origin.address}:${origin.port} ${origin.received}`)
    .saveAsTextFiles(join(root, "out/lines"));
  async function batch(text: string) {
    await once(managed(connect(server.address())).end(text).resume(), "close");
    await stream.advance(1000);
  }
  return { ...stream, batch };
}

sweep("a rewind redoes a socket's batches with the same origins, and refuses once lines are gone", async () => {
  const root = tempDir();
  const rewind = (to: string) => millrace(["rewind", "--checkpoint", join(root, "state"), "--to", to]);
  const lines = () => Object.values(outputsIn(join(root, "out"))).flat();
  const first = job(root);
  await first.ssc.start();
  for (const letter of "abcd") await first.batch(`${letter.repeat(letter < "c" ? 20_000 : 5)}\n`);
  await first.ssc.stop();
  const before = lines();
  expect(await rewind("2000")).toMatchObject({ code: 0, stdout: expect.stringContaining("all found") });
  const mended = (options) => job(root, { startTime: 9000, ...options }, (line) => line.toUpperCase()).ssc.runOnce();
  await expect(mended(crashAfter("written"))).rejects.toThrow("crash");
  await mended({});
  expect(lines()).toEqual([before[0], ...before.slice(1).map((line) => line.toUpperCase())]);

  rmSync(segmentsIn(join(root, "state/source-history"))[1]);
  expect(await rewind("1000")).toMatchObject({ code: 1, stderr: expect.stringContaining("byte 20001 to byte 40002") });
  expect((await rewind("3000")).code).toBe(0);
});

sweep("the kept log stops growing once history is full, and goes when history is turned off", async () => {
  const root = tempDir();
  const kept = () => segmentsIn(join(root, "state/source-history")).length;
  const first = job(root, { keepHistory: "4s" });
  await first.ssc.start();
  for (let index = 0; index < 24; index++) {
    await first.batch(`${lineOf(index)}\n`);
    expect(kept()).toBeGreaterThanOrEqual(Math.min(index + 1, 4));
    expect(kept()).toBeLessThan(10);
  }
  await first.ssc.stop();
  await job(root, { keepHistory: 0, startTime: 30_000 }).ssc.runOnce();
  expect(segmentsIn(join(root, "state"))).toEqual([]);
});
