import fs from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "@jest/globals";
import fc from "fast-check";
import { sweep } from "../support/sweep.js";
import { DirectoryDriver } from "./directory-driver.js";
import { Logs } from "./logs.js";

const testOnLinux = process.platform === "linux" ? test : test.skip;

const WAYS = {
  rename: {},
  compress: { compress: "now" },
  delaycompress: { compress: "later" },
  dateext: { naming: "date", compress: "now" },
  "olddir below": { folder: "old", compress: "now" },
  "olddir beside": { folder: "../old", compress: "later" },
  copytruncate: { copy: true },
  "copytruncate and compress": { copy: true, compress: "now" },
  "copytruncate to an olddir": { copy: true, compress: "now", folder: "../archive/landing" },
  "a library's own names": { naming: "any" },
  "a library's own compression": { naming: "any", compress: "library" },
};

describe.each([undefined, "app.log"])("with glob %s", (glob) => {
  describe.each(Object.entries(WAYS))("rotation by %s", (_, way) => {
    sweep.unless(!glob).each([0, 600])(
      "gives each line once while the stream runs (lines of %i bytes)",
      async (width) => {
        const logs = await new Logs({ glob }, { width, banner: "", appends: true }).underWay();
        for (const rotations of [1, 1, 3]) {
          for (let count = 0; count < rotations; count++) {
            logs.log();
            logs.rotate(way);
          }
          logs.log();
          await logs.run(2);
        }
        await logs.expectEachOnce();
        expect(logs.said()).toEqual([]);
      },
    );

    sweep.unless(!glob).each([false, true])(
      "gives each line once after downtime (with a range pending: %s)",
      async (isPending) => {
        const logs = await new Logs({ glob }, { width: 0, banner: "started", appends: true }).underWay();
        for (const rotations of [3, 1]) {
          logs.log();
          if (isPending) await logs.plan();
          await logs.crash();
          for (let count = 0; count < rotations; count++) {
            logs.log();
            logs.rotate(way);
          }
          logs.log();
          await logs.start();
          await logs.run(2);
        }
        await logs.expectEachOnce();
        expect(logs.said()).toEqual([]);
      },
    );
  });

  test.each(["no", "now"])("a writer that does not append leaves holes (compress: %s)", async (compress) => {
    const logs = await new Logs({ glob }, { width: 0, banner: "", appends: false }).underWay();
    for (const isDown of [false, true, false]) {
      if (isDown) await logs.crash();
      for (let count = 0; count < 3; count++) {
        logs.log();
        logs.rotate({ copy: true, compress });
      }
      logs.log();
      if (isDown) await logs.start();
      await logs.run(2);
    }
    await logs.expectEachOnce();
    expect(logs.eventsOf("setAside")).toEqual([]);
    expect(logs.said()[0]).toMatch(/begins with \d+ B of zero bytes, which are skipped/);
  });

  test("a log that was empty when the stream went down", async () => {
    const logs = await new Logs({ glob }).underWay();
    logs.rotate({ copy: true });
    await logs.run(2);
    await logs.crash();
    logs.log();
    logs.rotate({ copy: true, compress: "now" });
    await logs.start();
    await logs.expectEachOnce();
  });

  test("a log that had only its banner, and has it again after the truncation", async () => {
    const logs = new Logs({ glob }, { width: 0, banner: "started", appends: true });
    logs.log(0);
    await (await logs.start()).run(5);
    logs.log();
    logs.rotate({ copy: true });
    logs.log();
    await logs.expectEachOnce();
  });

  test("a log that waited unread when the stream went down", async () => {
    const logs = new Logs({ glob: glob && "*.log", maxFilesPerBatch: 1 });
    for (const name of ["first.log", "app.log"]) logs.log(2, name);
    await (await logs.start()).run();
    await logs.crash();
    logs.rotate({ compress: "now" });
    await logs.start();
    await logs.expectEachOnce();
    expect(logs.said()).toEqual([]);
  });

  test.each([0, 10, Infinity])("a copy that is seen at %d bytes, and is compressed by the next look", async (size) => {
    const logs = await new Logs({ glob }).underWay();
    logs.log();
    logs.write("app.log.1", fs.readFileSync(logs.path("app.log")).subarray(0, size));
    logs.touch("app.log.1");
    await logs.run();
    logs.log();
    logs.write("app.log.1", fs.readFileSync(logs.path("app.log")));
    logs.touch("app.log.1");
    logs.write("app.log", "");
    logs.compress("app.log.1");
    await logs.expectEachOnce();
    expect(logs.said()).toEqual([]);
  });

  test("a copy that waits for the truncation as the stream goes down", async () => {
    const logs = await new Logs({ glob }).underWay();
    logs.log();
    fs.cpSync(logs.path("app.log"), logs.path("app.log.1"));
    logs.touch("app.log.1");
    await logs.run(2);
    await logs.crash();
    logs.write("app.log", "");
    logs.compress("app.log.1");
    await logs.start();
    await logs.expectEachOnce();
    expect(logs.said()).toEqual([]);
  });

  test("a compression that is seen half done", async () => {
    const logs = await new Logs({ glob }).underWay();
    logs.log();
    logs.rotate();
    const packed = gzipSync(fs.readFileSync(logs.path("app.log.1")));
    for (const length of [0, 5, packed.length - 5, packed.length]) {
      logs.write("app.log.1.gz", packed.subarray(0, length));
      await logs.run(2);
    }
    fs.rmSync(logs.path("app.log.1"));
    await logs.expectEachOnce();
    expect(logs.said()).toEqual([]);
  });

  test("a copy that is seen before the truncation, and lacks the last line", async () => {
    const logs = await new Logs(
      { glob },
      { width: process.platform === "linux" ? 0 : 600, banner: "", appends: true },
    ).underWay();
    fs.cpSync(logs.path("app.log"), logs.path("app.log.1"), { preserveTimestamps: true });
    await logs.run();
    logs.log();
    await logs.run();
    logs.write("app.log", "");
    logs.log();
    await logs.expectEachOnce();
  });
});

describe("a followed log", () => {
  test("leaves alone the old logs and the other logs that the glob leaves out", async () => {
    const logs = new Logs({ glob: "app.log" });
    for (const name of ["app.log.1", "app.log.2"]) {
      logs.write(name, "history\n");
      fs.utimesSync(logs.path(name), 1000, 1000);
    }
    await logs.underWay();
    await logs.crash();
    logs.log();
    logs.rotate({ compress: "now" });
    for (const name of [
      "app-2.log",
      "other.log.1",
      "nested/app.log",
      "nested/app.log.1",
      "../other/app.log.1",
      "../billing-old/app.log.1",
      "../old/app.log.1",
    ]) {
      logs.write(name, "another's\n");
      logs.touch(name);
    }
    await logs.start();
    await logs.expectEachOnce();
  });

  test.each([false, true])("that has a new name for each day is found compressed (while down: %s)", async (isDown) => {
    const logs = new Logs({ glob: "app-*.log" });
    logs.write("app-2031-05-01.log.gz", gzipSync("history\n"));
    fs.utimesSync(logs.path("app-2031-05-01.log.gz"), 1000, 1000);
    await logs.underWay("app-2031-05-02.log");
    if (isDown) await logs.crash();
    for (const day of [2, 3, 4]) {
      logs.log(2, `app-2031-05-0${day}.log`);
      logs.log(2, `app-2031-05-0${day + 1}.log`);
      logs.compress(`app-2031-05-0${day}.log`, false);
    }
    if (isDown) await logs.start();
    await logs.expectEachOnce();
  });

  test("that has only its banner does not hold up its history", async () => {
    const logs = new Logs({}, { width: 0, banner: "started", appends: true });
    logs.log();
    logs.rotate();
    logs.log(0);
    expect(await (await logs.start()).batch()).toEqual(logs.written);
  });

  test.each([false, true])("is read in the files that its writer moves on to (while down: %s)", async (isDown) => {
    const logs = await new Logs({ glob: "*.log" }).underWay();
    if (isDown) await logs.crash();
    for (const name of ["app.log.1", "app.log.1", "app.log.2", "app.log.2"]) {
      logs.log(2, name);
      if (!isDown) await logs.run(6);
    }
    if (isDown) await logs.start();
    await logs.expectEachOnce();
  });

  test.each([".", "old"])("that began and was rotated into %s before it was ever seen", async (folder) => {
    const logs = await new Logs({ glob: "*.log" }).start();
    await logs.crash();
    for (let count = 0; count < 2; count++) {
      logs.log();
      logs.rotate({ folder, compress: "later" });
    }
    await logs.start();
    await logs.expectEachOnce();
  });

  test.each([undefined, "*.log"])("is not read again in a backup (glob %s)", async (glob) => {
    const logs = await new Logs({ glob }, { width: 600, banner: "", appends: true }).underWay();
    for (let count = 0; count < 3; count++) {
      logs.write("app.log.bak", fs.readFileSync(logs.path("app.log")));
      logs.touch("app.log.bak");
      await logs.run(count * 8);
      logs.log();
      logs.rotate({ compress: "now" });
      logs.log();
      await logs.run(2);
    }
    await logs.expectEachOnce();
  });

  test("has a generation that was only just compressed read before the later ones", async () => {
    const logs = new Logs({ glob: "*.log" });
    logs.log(3);
    fs.utimesSync(logs.path("app.log"), 1000, 1000);
    await (await logs.start()).run(2);
    await logs.crash();
    logs.rename("app.log", "app.log-20310501");
    const missed = logs.lines(2);
    logs.write("app.log-20310502.gz", gzipSync(missed));
    logs.write("app.log", logs.lines(2));
    expect((await (await logs.start()).batch()).sort()).toEqual(logs.written.slice(3));
  });

  test("has its compressed history read if the glob takes it in", async () => {
    const logs = new Logs();
    for (let count = 0; count < 2; count++) {
      logs.log();
      logs.rotate({ compress: "now" });
    }
    await (await logs.underWay()).expectEachOnce();
  });

  test("is not unpacked again if its time shows that it has nothing new", async () => {
    const logs = await new Logs({}, { width: 400_000, banner: "", appends: true }).underWay();
    await logs.crash();
    logs.rotate({ compress: "now" });
    // Only a reader of all of it would notice.
    const { mtimeMs, size } = fs.statSync(logs.path("app.log.1.gz"));
    fs.truncateSync(logs.path("app.log.1.gz"), size - 4);
    fs.utimesSync(logs.path("app.log.1.gz"), 1, mtimeMs / 1000);
    await logs.start();
    await logs.expectEachOnce();
    expect(logs.said()).toEqual([]);
  });

  test("is found far away by rotatedTo, and is said to be lost without it", async () => {
    for (const isTold of [true, false]) {
      const logs = new Logs((outside) => (isTold ? { rotatedTo: join(outside, "a/b/c") } : {}));
      await (await logs.underWay()).crash();
      logs.log();
      logs.rotate({ folder: "../a/b/c", compress: "now" });
      await (await logs.start()).run(5);
      expect(logs.seen).toEqual(logs.written.slice(0, isTold ? 5 : 3));
      expect(logs.said()).toEqual(isTold ? [] : [expect.stringMatching(/after 21 B of it were read.*lost.*rotatedTo/)]);
    }
  });

  test("refuses rotatedTo without follow", async () => {
    await expect(new DirectoryDriver({ rotatedTo: "old" }).start()).rejects.toThrow(/rotatedTo.*Set follow too/);
  });

  testOnLinux("is read to its end if it is removed, and so is what its writer adds", async () => {
    const logs = await new Logs().underWay();
    const writer = fs.openSync(logs.path("app.log"), "a");
    fs.writeSync(writer, logs.lines(2));
    logs.rotate({ compress: "now" });
    await logs.run(2);
    fs.writeSync(writer, logs.lines(2));
    await logs.run(30);
    fs.writeSync(writer, logs.lines(2).trimEnd());
    fs.closeSync(writer);
    await logs.expectEachOnce();
  });

  testOnLinux("is let go once it is removed and read", async () => {
    const logs = await new Logs().underWay();
    const held = () =>
      fs.readdirSync("/proc/self/fd").filter((link) => {
        const target =
          fs.lstatSync(`/proc/self/fd/${link}`, { throwIfNoEntry: false }) && fs.readlinkSync(`/proc/self/fd/${link}`);
        return target?.startsWith(logs.path("app.log"));
      });
    expect(held().length).toBe(1);
    fs.rmSync(logs.path("app.log"));
    await logs.run(15);
    expect(held()).toEqual([]);
  });

  test("says how many bytes were unread when it went", async () => {
    const logs = await new Logs().underWay();
    logs.log(4);
    await logs.batch({ maxRecords: 1 });
    await logs.crash();
    fs.rmSync(logs.path("app.log"));
    await (await logs.start()).run(5);
    await logs.restart();
    await logs.run(5);
    expect(logs.said()).toEqual([expect.stringMatching(/21 B unread/)]);
  });

  test.each([
    ["no copy", 28],
    ["an early copy", 14],
  ])("says by its hole how many bytes a truncation lost, with %s", async (copy, lostBytes) => {
    const logs = await new Logs({ glob: "app.log" }, { width: 0, banner: "", appends: false }).underWay();
    logs.log();
    if (copy === "an early copy") fs.cpSync(logs.path("app.log"), logs.path("app.log.1"), { preserveTimestamps: true });
    logs.log();
    logs.write("app.log", "");
    await logs.run();
    logs.log();
    await logs.run(5);
    expect(logs.eventsOf("setAside")).toMatchObject([{ reason: expect.stringContaining(`with ${lostBytes} B`) }]);
    expect(logs.seen.slice(-2)).toEqual(logs.written.slice(-2));
  });

  test("reports no loss by a hole that nothing follows yet", async () => {
    const logs = await new Logs({ glob: "app.log" }, { width: 0, banner: "", appends: false }).underWay();
    logs.rotate({ copy: true });
    await logs.run();
    fs.truncateSync(logs.path("app.log"), 35);
    await logs.run(5);
    expect(logs.eventsOf("setAside")).toEqual([]);
  });

  test("says when it was rotated inside a line", async () => {
    const logs = await new Logs().underWay();
    logs.append("app.log", "ha");
    logs.rotate();
    logs.write("app.log", "lf\n");
    expect((await logs.batches(15)).flat().sort()).toEqual(["ha", "lf"]);
    expect(logs.said()).toEqual([expect.stringMatching(/app\.log\.1 ends inside a line/)]);
  });

  test("has a generation found that a listing missed just before a crash", async () => {
    const logs = await new Logs({ glob: "*.log" }).underWay();
    for (let count = 0; count < 2; count++) {
      logs.rotate({ naming: "date" });
      logs.log();
    }
    logs.rename("app.log-20310502", ".between");
    await logs.run();
    await logs.crash();
    logs.rename(".between", "app.log-20310502");
    await logs.start();
    await logs.expectEachOnce();
  });

  sweep("finds a pending range in its compressed copy, among more generations than it remembers", async () => {
    const logs = await new Logs({ glob: "*.log" }).underWay();
    await logs.crash();
    for (let count = 0; count < 300; count++) {
      logs.log(1);
      logs.rotate({ naming: "date", compress: "library" });
    }
    await (await logs.start()).plan();
    for (let count = 0; count < 2; count++) await logs.restart();
    await logs.expectEachOnce();
    expect(logs.said()).toEqual([]);
  });

  sweep("keeps a bounded memory of its generations", async () => {
    const logs = await new Logs({ glob: "app.log" }).underWay();
    for (let count = 0; count < 600; count++) {
      logs.rotate({ naming: "date", folder: `../old/${count >> 5}` });
      logs.log(1);
      await logs.run();
    }
    expect(logs.seen).toEqual(logs.written);
    expect((logs.source.snapshot!() as { files: unknown[] }).files.length).toBeLessThan(550);
  });
});

describe("a link to a log", () => {
  async function linked(options = {}) {
    const logs = new Logs({ glob: "*.log", ...options });
    fs.mkdirSync(logs.root);
    fs.symlinkSync(logs.path("../pods/a/b/0.log"), logs.path("app.log"));
    return logs.underWay("../pods/a/b/0.log");
  }

  test.each([false, true])("is followed as its target rotates (while down: %s)", async (isDown) => {
    const logs = await linked();
    const log = "../pods/a/b/0.log";
    if (isDown) await logs.crash();
    for (let count = 0; count < 3; count++) {
      logs.log(2, log);
      logs.rotate({ log, folder: dirname(log), naming: "date", compress: "later" });
    }
    logs.log(2, log);
    if (isDown) await logs.start();
    await logs.expectEachOnce();
    expect(logs.said()).toEqual([]);
  });

  test.each([false, true])("is followed as it is pointed at each new log (while down: %s)", async (isDown) => {
    const logs = await linked();
    if (isDown) await logs.crash();
    for (const number of [1, 2, 3]) {
      logs.log(2, `../pods/a/b/${number - 1}.log`);
      logs.log(2, `../pods/a/b/${number}.log`);
      if (!isDown) await logs.run();
      fs.symlinkSync(logs.path(`../pods/a/b/${number}.log`), logs.path(".next"));
      logs.rename(".next", "app.log");
      if (!isDown) await logs.run();
    }
    if (isDown) await logs.start();
    await logs.expectEachOnce();
  });

  test("does not have afterRead remove what it led to", async () => {
    const logs = await linked({ afterRead: "delete", settle: "5s" });
    logs.rotate({ log: "../pods/a/b/0.log", folder: "../pods/a/b" });
    await logs.run(30);
    expect(logs.names("../pods/a/b")).toEqual(["0.log", "0.log.1"]);
  });
});

describe.each([0, 600])("a log with lines of %i bytes that is delivered again", (width) => {
  /** As rsync does it: each file that differs is written beside its place, and renamed. */
  function mirror(logs: Logs) {
    fs.mkdirSync(logs.root, { recursive: true });
    for (const name of logs.names("../a/b/c")) {
      const [from, to] = [logs.path(`../a/b/c/${name}`), logs.path(name)];
      if (fs.existsSync(to) && fs.readFileSync(to).equals(fs.readFileSync(from))) continue;
      fs.cpSync(from, logs.path(`.${name}.Qx81aZ`), { preserveTimestamps: true });
      logs.rename(`.${name}.Qx81aZ`, name);
    }
  }

  test.each([false, true])("is read on in each longer copy, as it rotates (while down: %s)", async (isDown) => {
    const logs = await new Logs({}, { width, banner: "", appends: true }).start();
    const log = "../a/b/c/app.log";
    for (let round = 0; round < 12; round++) {
      logs.log(2, log);
      if (round % 3 === 2) logs.rotate({ log, folder: dirname(log), compress: "later" });
      if (isDown) await logs.crash();
      mirror(logs);
      if (isDown) await logs.start();
      await logs.run(2);
    }
    await logs.expectEachOnce();
    expect(logs.said()).toEqual([]);
  });

  test("keeps its range, however often it is replaced while the batch runs", async () => {
    const logs = await new Logs({}, { width, banner: "", appends: true }).start();
    const deliver = () => (logs.log(2, "../a/b/c/app.log"), mirror(logs));
    deliver();
    await logs.plan();
    for (let count = 0; count < 5; count++) {
      const [{ path }] = logs.source.read(logs.pending!);
      deliver();
      logs.pending = await logs.source.revise!(logs.pending!, [{ path, kind: "changed", reason: "it was replaced" }]);
    }
    await logs.run();
    expect(logs.seen).toEqual(logs.written.slice(0, 2));
    await logs.expectEachOnce();
  });

  test("is read on although afterRead removed the last copy", async () => {
    const logs = await new Logs({ afterRead: "delete", settle: "1s" }, { width, banner: "", appends: true }).start();
    for (let round = 0; round < 3; round++) {
      logs.log(2, "../a/b/c/app.log");
      fs.utimesSync(logs.path("../a/b/c/app.log"), 1, 1000 + round);
      mirror(logs);
      await logs.run(5);
      expect(logs.names()).toEqual([]);
    }
    await logs.expectEachOnce();
  });
});

test("a log that is copied over in place is read on when the copy has caught up", async () => {
  const logs = await new Logs({}, { width: 600, banner: "", appends: true }).underWay();
  const longer = fs.readFileSync(logs.path("app.log"), "utf8") + logs.lines(2);
  for (const length of [0, 1300, longer.length]) {
    logs.write("app.log", longer.slice(0, length));
    logs.touch("app.log");
    await logs.run();
  }
  await logs.expectEachOnce();
});

sweep.scaled(
  "each line is read once, whatever rotations, crashes and batches come in whatever order",
  { quick: 6, full: 60 },
  async (numRuns) => {
    const verbs = [
      "log",
      "log",
      "log",
      "rotate",
      "rotate",
      "name",
      "batch",
      "batch",
      "wait",
      "compact",
      "crash",
    ] as const;
    const script = fc.record({
      glob: fc.constantFrom(undefined, "*.log"),
      // Names that say nothing are only known once one has been seen.
      way: fc.constantFrom(...Object.values(WAYS).filter((way) => !("naming" in way && way.naming === "any"))),
      style: fc.record({
        width: fc.constantFrom(0, 700),
        banner: fc.constantFrom("", "started"),
        appends: fc.boolean(),
      }),
      steps: fc.array(fc.tuple(fc.constantFrom(...verbs), fc.constantFrom("app.log", "app2.log")), {
        minLength: 15,
        maxLength: 40,
      }),
    });
    const eachOnce = fc.asyncProperty(script, async ({ glob, way, style, steps }) => {
      const logs = new Logs({ glob }, style);
      logs.write("app2.log", "");
      await logs.underWay();
      let isUp = true;
      for (const [verb, name] of steps) {
        // The one writer that does not append has one log.
        const log = style.appends ? name : "app.log";
        if (verb === "log") logs.log(2, log);
        else if (verb === "rotate") logs.rotate({ ...way, log });
        else if (verb === "crash") {
          if (isUp) await logs.crash();
          isUp = false;
        } else {
          if (!isUp) await logs.start();
          isUp = true;
          if (verb === "name") await logs.plan({ maxRecords: 2 });
          else logs.seen.push(...(await logs.batches(verb === "wait" ? 12 : 1, { maxRecords: 2 })).flat());
          if (verb === "compact") logs.compact();
        }
      }
      if (!isUp) await logs.start();
      await logs.expectEachOnce();
      expect(logs.eventsOf("setAside")).toEqual([]);
      await logs.close();
    });
    await fc.assert(eachOnce, { seed: 13, numRuns });
  },
);
