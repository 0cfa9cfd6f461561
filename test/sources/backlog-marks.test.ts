import { closeSync, openSync, rmSync, utimesSync, writeSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "@jest/globals";
import { takeOffsets, markedPartOf, offsetCountOf } from "../../sources/kafka/range.js";
import { markWhenReachable } from "../../src/connectors/mark-when-reachable.js";
import { RemoteFileTracker } from "../../sources/directory/remote/remote-file-tracker.js";
import { DirectoryDriver } from "./directory-driver.js";

describe("a directory's mark", () => {
  /** Its first batch has read `first.txt`, and has had no room for the other files. */
  async function behind(files, options = {}) {
    const landing = new DirectoryDriver({ maxFilesPerBatch: 1, ...options });
    landing.write("first.txt", "0\n");
    utimesSync(landing.path("first.txt"), 1, 1);
    for (const [name, content] of Object.entries(files)) landing.write(name, content);
    await landing.start();
    expect(await landing.batch()).toEqual(["0"]);
    const isRead = landing.source.markBacklog();
    expect(isRead()).toBe(false);
    return { landing, isRead };
  }

  test("is reached before older files that come later", async () => {
    const { landing, isRead } = await behind({ "a.txt": "1\n" });
    landing.deliver("old.txt", "2\n");
    utimesSync(landing.path("old.txt"), 2, 2);
    expect([await landing.batch(), isRead()]).toEqual([["1"], true]);
  });

  test("is not held by a file that has gone", async () => {
    const { landing, isRead } = await behind({ "a.txt": "1\n" });
    rmSync(landing.path("a.txt"));
    await landing.batch();
    expect(isRead()).toBe(true);
  });

  test("is not held by half a line", async () => {
    const { landing, isRead } = await behind({ "a.log": "1\n2" }, { follow: true });
    expect([await landing.batch(), isRead(), landing.source.markBacklog()()]).toEqual([["1"], true, true]);
  });

  test("waits for a new file whose whole lines are put off for a moment", async () => {
    const landing = await new DirectoryDriver().start();
    const writer = openSync(landing.path("a.txt"), "w");
    writeSync(writer, "1\n2");
    expect(await landing.batch()).toEqual([]);
    const isRead = landing.source.markBacklog();
    expect([isRead(), await landing.batch(), isRead()]).toEqual([false, ["1"], true]);
    closeSync(writer);
  });

  test("waits for a compressed file to settle, but not while it grows", async () => {
    const bytes = gzipSync("1\n");
    const { landing, isRead } = await behind({ "a.gz": bytes.subarray(0, 12) }, { settle: "1m" });
    expect([await landing.batch(), isRead()]).toEqual([[], false]);
    landing.append("a.gz", bytes.subarray(12));
    expect([await landing.batch(), isRead()]).toEqual([[], true]);
    await landing.batch();
    const isReadNow = landing.source.markBacklog();
    expect(isReadNow()).toBe(false);
    landing.advance(60_000);
    expect([await landing.batch(), isReadNow()]).toEqual([["1"], true]);
  });
});

describe("a remote directory's mark", () => {
  const ANY = { maxBytes: Infinity, maxRecords: Infinity };
  const entry = (name, size, modifiedMs) => ({ name, path: `r/${name}`, identity: name, id: name, size, modifiedMs });
  const trackerOf = (config) => new RemoteFileTracker({ root: "r", maxFilesPerBatch: 1, ...config }, "lines", () => {});

  test("is reached before older files that come later, and is not held by one that has gone", () => {
    const tracker = trackerOf({});
    tracker.observe([entry("a", 5, 10), entry("b", 5, 20), entry("gone", 5, 30)], 0);
    const isRead = tracker.markBacklog(false, 0);
    tracker.observe([entry("old", 5, 1), entry("a", 5, 10), entry("b", 5, 20)], 1);
    const steps = [1, 2].map((nowMs) => [tracker.take(ANY, nowMs)[0][0], isRead()]);
    expect(steps).toEqual([
      ["a", false],
      ["b", true],
    ]);
  });

  test("waits for a file to settle, but not while it grows, nor under runOnce", () => {
    const tracker = trackerOf({ settleMs: 3_600_000 });
    tracker.observe([entry("a", 5, Date.now())], 0);
    expect(tracker.markBacklog(true, 0)()).toBe(true);
    const isRead = tracker.markBacklog(false, 0);
    expect([tracker.take(ANY, 1), isRead()]).toEqual([[], false]);
    tracker.observe([entry("a", 6, Date.now())], 2);
    expect([tracker.take(ANY, 2), isRead()]).toEqual([[], true]);
  });
});

test("a quiet Kafka partition gets past its mark while a busy one grows", () => {
  const marked = [{ name: "t", id: "1", from: [0, 0], until: [25, 5] }];
  let waiting = marked;
  for (let batch = 0; batch < 3; batch++) {
    waiting = [{ ...waiting[0], until: [waiting[0].until[0] + 1000, 5] }];
    waiting = [{ ...waiting[0], from: takeOffsets(waiting, 11, marked)[0].until }];
  }
  expect([waiting[0].from, offsetCountOf(markedPartOf(waiting, marked))]).toEqual([[28, 5], 0]);
});

test("a mark made in an outage covers what is found when it ends", () => {
  let [isAway, received, named] = [true, 0, 0];
  const mark = () =>
    (
      (end) => () =>
        named >= end
    )(received);
  const isRead = markWhenReachable(() => isAway, mark);
  expect(isRead()).toBe(false);
  [isAway, received] = [false, 5];
  expect(isRead()).toBe(false);
  [received, named] = [9, 5];
  expect(isRead()).toBe(true);
});
