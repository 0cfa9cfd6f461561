import { closeSync, cpSync, linkSync, mkdirSync, openSync, rmSync, utimesSync, writeSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "@jest/globals";
import fc from "fast-check";
import { sweep } from "../support/sweep.js";
import { DirectoryDriver } from "./directory-driver.js";

const testOnLinux = process.platform === "linux" ? test : test.skip;
const durable = (options: ConstructorParameters<typeof DirectoryDriver>[0] = {}) =>
  new DirectoryDriver(options, { checkpoint: true });

describe("a restart", () => {
  test.each([false, true])("reads what changed meanwhile and no more (compacted: %s)", async (compacted) => {
    const landing = await durable().start();
    for (const name of ["grown", "kept", "removed", "renamed", "rewritten"]) landing.write(name, `${name}\n`);
    await landing.batch();
    if (compacted) landing.compact();
    await landing.crash();
    landing.append("grown", "1\n");
    rmSync(landing.path("removed"));
    landing.write("reborn", "removed\n");
    landing.rename("renamed", "other");
    landing.write("rewritten", "REWRITTEN\n");
    await landing.start();
    expect((await landing.soon()).sort()).toEqual(["1", "REWRITTEN", "removed"]);
  });

  test("with newFilesOnly reads what came while it was down, even before any batch", async () => {
    const landing = durable({ newFilesOnly: true });
    landing.write("old", "old\n");
    await (await landing.start()).crash();
    landing.write("new", "new\n");
    expect(await (await landing.start()).soon()).toEqual(["new"]);
    landing.compact();
    await landing.restart();
    expect(await landing.soon()).toEqual([]);
  });

  test.each([true, false])("knows a directory restored from a copy (times kept: %s)", async (preserveTimestamps) => {
    const landing = await durable().start();
    for (const name of ["a", "b", "c"]) landing.write(name, `${name}\n`);
    await landing.batch();
    landing.write("d", "d\n");
    await landing.plan();
    await landing.crash();
    cpSync(landing.root, landing.path("../backup"), { recursive: true });
    rmSync(landing.root, { recursive: true });
    cpSync(landing.path("../backup"), landing.root, { recursive: true, preserveTimestamps });
    landing.append("a", "more\n");
    landing.write("b", "B\n");
    await landing.start();
    expect(await landing.batches(2)).toEqual([["d"], ["more", "B"]]);
    await landing.restart();
    expect(await landing.soon()).toEqual([]);
  });

  test("knows one file put back from a backup by its bytes and its time", async () => {
    const landing = await durable().start();
    for (const expected of [["1"], []]) {
      landing.write("../a", "1\n");
      utimesSync(landing.path("../a"), 9, 9);
      landing.rename("../a", "a");
      expect(await landing.soon()).toEqual(expected);
    }
  });

  test.each(["rename", "copy"])("finds a pending range in a log that was rotated by %s", async (way) => {
    const landing = await durable({ follow: true, glob: "*.log" }).start();
    landing.write("app.log", "1\n");
    await landing.batch();
    landing.append("app.log", "2\n");
    await landing.plan();
    await landing.crash();
    landing.append("app.log", "3\n");
    if (way === "rename") landing.rename("app.log", "app.log.1");
    else cpSync(landing.path("app.log"), landing.path("app.log.1"));
    landing.write("app.log", "4\n5\n6\n7\n");
    await landing.start();
    expect(await landing.batches(2)).toEqual([["2"], ["3", "4", "5", "6", "7"]]);
    await landing.restart();
    expect(await landing.soon()).toEqual([]);
  });

  test("does not take other bytes for a pending range whose file was overwritten", async () => {
    const landing = await durable().start();
    landing.write("a", "old\n");
    await landing.plan();
    await landing.crash();
    landing.write("a", "newer\n");
    await landing.start();
    expect(await landing.batches(3)).toEqual([[], ["newer"], []]);
    expect(landing.eventsOf("setAside")).toMatchObject([{ origin: landing.path("a") }]);
  });

  test.each(["before it", "after the claim", "after the link"])("ends an archiving cut off %s", async (point) => {
    const landing = await durable((outside) => ({ afterRead: { archive: join(outside, "archive") } })).start();
    landing.write("a", "1\n");
    await landing.plan();
    landing.markCommitted();
    await landing.crash();
    mkdirSync(landing.path("../archive"));
    if (point !== "before it") landing.rename("a", ".millrace-0-a");
    if (point === "after the link") linkSync(landing.path(".millrace-0-a"), landing.path("../archive/a"));
    await landing.start();
    expect((await landing.batches(12)).flat()).toEqual([]);
    expect([landing.names(), landing.names("../archive")]).toEqual([[], ["a"]]);
  });

  test("reads a file that afterRead had claimed in place of another", async () => {
    const landing = durable({ afterRead: "delete", glob: "*.txt" });
    landing.write(".millrace-0-a.txt", "1\n");
    expect((await (await landing.start()).batches(12)).flat()).toEqual(["1"]);
  });

  test("refuses a newer format by name", async () => {
    const landing = await durable().start();
    landing.write("a", "1\n");
    await landing.batch();
    landing.committed = [{ ...(landing.committed[0] as object), directory: 3 }];
    await expect(landing.restart()).rejects.toThrow(/checkpoint of directory .*landing has format version 3/);
  });

  sweep.scaled(
    "gives each line once, whatever is done to the files between crashes",
    { quick: 8, full: 60 },
    async (numRuns) => {
      const verbs = ["append", "append", "rename", "rotate", "name", "batch", "batch", "compact", "crash"] as const;
      const steps = fc.array(fc.tuple(fc.constantFrom(...verbs), fc.constantFrom("a", "b")), {
        minLength: 20,
        maxLength: 40,
      });
      const eachOnce = fc.asyncProperty(steps, async (script) => {
        const landing = await durable({ follow: true }).start();
        const [written, seen]: string[][] = [[], []];
        for (const name of ["a", "b"]) landing.write(`${name}.log`, "");
        for (const [index, [verb, name]] of script.entries()) {
          const [log, rotated] = [`${name}.log`, `${name}.log.${index}`];
          if (verb === "append") landing.append(log, `${written[written.push(`line ${100 + index}`) - 1]}\n`);
          if (verb === "rename") landing.rename(log, rotated);
          if (verb === "rotate") cpSync(landing.path(log), landing.path(rotated));
          if (verb === "rename" || verb === "rotate") landing.write(log, "");
          if (verb === "name") await landing.plan({ maxRecords: 2 });
          if (verb === "batch" || verb === "compact") {
            // An overwrite in place between a range and its reading is only found by a look, as a restart makes.
            if (landing.pending) await landing.restart();
            seen.push(...(await landing.batch({ maxRecords: 2 })));
          }
          if (verb === "compact") landing.compact();
          if (verb === "crash") await landing.restart();
        }
        await landing.restart();
        expect([...seen, ...(await landing.stop())].sort()).toEqual(written);
        await landing.close();
      });
      await fc.assert(eachOnce, { seed: 11, numRuns });
    },
  );
});

describe("the end of a run", () => {
  testOnLinux("once takes all that is there with no wait, and nothing that comes later", async () => {
    const landing = new DirectoryDriver({ afterRead: "delete" }, { context: { once: true, batchIntervalMs: 0 } });
    landing.write("a", "1\n2");
    landing.write("b", "3\n");
    await (
      await landing.start()
    ).source.stop!();
    landing.append("b", "late\n");
    landing.write("c", "late\n");
    expect(await landing.drain()).toEqual([["1", "2", "3"]]);
    expect(landing.names()).toEqual(["b", "c"]);
  });

  testOnLinux("a stop leaves the half line of a copy to the next run", async () => {
    const landing = await durable().start();
    const copy = openSync(landing.path("a"), "w");
    writeSync(copy, "one\ntw");
    expect(await landing.stop()).toEqual(["one"]);
    writeSync(copy, "o");
    closeSync(copy);
    await landing.restart();
    expect((await landing.batches(12)).flat()).toEqual(["two"]);
  });

  testOnLinux("with no checkpoint, a stop says what it left", async () => {
    const landing = await new DirectoryDriver().start();
    const copy = openSync(landing.path("a"), "w");
    writeSync(copy, "one\ntw");
    expect(await landing.stop()).toEqual(["one"]);
    await landing.close();
    closeSync(copy);
    expect(landing.events).toEqual([{ kind: "warning", message: expect.stringMatching(/last 2 B of .*not read/) }]);
  });

  test("once waits out a short settle", async () => {
    const landing = new DirectoryDriver({ settle: "50ms" }, { context: { once: true, batchIntervalMs: 0 } });
    landing.write("a", "1\n2");
    expect(await (await landing.start()).stop()).toEqual(["1", "2"]);
  });

  test("a file that is renamed while the backlog drains is still read", async () => {
    const landing = await new DirectoryDriver().start();
    landing.write("a", "1\n");
    await landing.source.stop!();
    landing.rename("a", "b");
    expect(await landing.drain()).toEqual([["1"]]);
  });
});
