import { chmodSync, closeSync, cpSync, linkSync, mkdirSync, openSync, readdirSync, readFileSync } from "node:fs";
import { rmSync, statSync, symlinkSync, truncateSync, utimesSync, writeSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { afterEach, describe, expect, jest, test } from "@jest/globals";
import { FSWatcher } from "chokidar";
import { OpenFile } from "../../sources/directory/open-file.js";
import { WriterDetector } from "../../sources/directory/writer-detector.js";
import { sweep } from "../support/sweep.js";
import { until } from "./driver.js";
import { DirectoryDriver } from "./directory-driver.js";

const testOnLinux = process.platform === "linux" ? test : test.skip;
afterEach(() => void jest.restoreAllMocks());

/** So many that they are not all checked at each batch. */
function fill(landing: DirectoryDriver, count: number) {
  for (let index = 0; index < count; index++) landing.write(`old-${index}`, `${index}\n`);
}

describe("arrival", () => {
  test("a missing directory is made, and a file is read in the next batch, once", async () => {
    const landing = await new DirectoryDriver().start();
    expect(landing.names()).toEqual([]);
    landing.write("a", "1\n2\n");
    expect(await landing.batches(3)).toEqual([["1", "2"], [], []]);
  });

  test("hidden and temporary names wait for their rename", async () => {
    const landing = await new DirectoryDriver().start();
    for (const name of [".a", "_b", "c.tmp", "d.part", "e.crdownload"]) landing.write(name, `${name}\n`);
    expect(await landing.soon()).toEqual([]);
    landing.rename("c.tmp", "c");
    expect(await landing.soon()).toEqual(["c.tmp"]);
  });

  test("files that are there at the start are read, unless newFilesOnly", async () => {
    const [all, onlyNew] = [new DirectoryDriver(), new DirectoryDriver({ newFilesOnly: true })];
    for (const landing of [all, onlyNew]) {
      landing.write("a", "old\n");
      await landing.start();
      landing.write("b", "new\n");
    }
    expect(await all.soon()).toEqual(["old", "new"]);
    expect(await onlyNew.soon()).toEqual(["new"]);
  });

  test("newFilesOnly reads whole a line that was half written at the start", async () => {
    const landing = new DirectoryDriver({ newFilesOnly: true });
    landing.write("a", "old\nhal");
    await landing.start();
    landing.append("a", "f\nnew\n");
    expect(await landing.soon()).toEqual(["half", "new"]);
  });

  test("a file moved in with an old modification time", async () => {
    const landing = await new DirectoryDriver({ newFilesOnly: true }).start();
    landing.write("../old", "1\n2");
    utimesSync(landing.path("../old"), 1, 1);
    landing.rename("../old", "old");
    expect(await landing.batch()).toEqual(["1", "2"]);
  });

  test("a whole directory moved in", async () => {
    const landing = await new DirectoryDriver({ recursive: true }).start();
    landing.write("../day/a", "1\n");
    landing.write("../day/hour/b", "2\n");
    landing.rename("../day", "day");
    expect(await landing.batch()).toEqual(["1", "2"]);
    landing.rename("day", "monday");
    landing.append("monday/hour/b", "3\n");
    expect(await landing.soon()).toEqual(["3"]);
  });

  test("nested directories need recursive, and hidden ones are never entered", async () => {
    const [flat, deep] = [await new DirectoryDriver().start(), await new DirectoryDriver({ recursive: true }).start()];
    for (const landing of [flat, deep]) {
      for (const name of ["a", "x/y/b", "_temporary/c"]) landing.write(name, `${name}\n`);
    }
    expect(await deep.soon()).toEqual(["a", "x/y/b"]);
    expect(await flat.soon()).toEqual(["a"]);
    expect(flat.events).toEqual([{ kind: "warning", message: expect.stringContaining("recursive: true") }]);
  });

  test.each([
    [{ glob: "*.log" }, ["a.log"]],
    [{ glob: "*.log", recursive: true }, ["a.log", "x/c.log", "y/d.log"]],
    [{ glob: "x/**" }, ["x/c.log"]],
  ])("a glob filter: %j", async (options, expected) => {
    const landing = await new DirectoryDriver(options).start();
    for (const name of ["a.log", "b.txt", "x/c.log", "y/d.log"]) landing.write(name, `${name}\n`);
    expect(await landing.soon()).toEqual(expected);
  });

  test("a link is followed, unless its file is read under its own name", async () => {
    const landing = await new DirectoryDriver().start();
    landing.write("a", "inside\n");
    landing.write("../b", "outside\n");
    symlinkSync("a", landing.path("current"));
    symlinkSync("../b", landing.path("other"));
    symlinkSync("nowhere", landing.path("broken"));
    symlinkSync("loop", landing.path("loop"));
    expect(await landing.soon()).toEqual(["inside", "outside"]);
  });

  test("each hard link is a file of its own", async () => {
    const landing = await new DirectoryDriver().start();
    landing.write("a", "1\n");
    expect(await landing.soon()).toEqual(["1"]);
    linkSync(landing.path("a"), landing.path("b"));
    expect(await landing.soon()).toEqual(["1"]);
  });
});

describe("files that are still being written", () => {
  testOnLinux("a slow copy that stalls in the middle of a line", async () => {
    const landing = await new DirectoryDriver().start();
    const copy = openSync(landing.path("a"), "w");
    writeSync(copy, "one\ntw");
    expect((await landing.batches(60)).flat()).toEqual(["one"]);
    writeSync(copy, "o\nthree");
    expect(await landing.soon()).toEqual(["two"]);
    closeSync(copy);
    expect(await landing.batch()).toEqual(["three"]);
    expect(landing.events).toEqual([]);
  });

  test("a slow copy by a writer that cannot be seen", async () => {
    jest.spyOn(WriterDetector.prototype, "of").mockReturnValue("unknown");
    const landing = await new DirectoryDriver().start();
    landing.write("a", "one\ntw");
    expect((await landing.batches(8)).flat()).toEqual(["one"]);
    landing.append("a", "o\nthree");
    expect((await landing.batches(10)).flat()).toEqual(["two"]);
    expect(await landing.batch()).toEqual(["three"]);
  });

  testOnLinux("a quick copy falls into one batch, though a look catches it under way", async () => {
    const landing = await new DirectoryDriver({}, { context: { batchIntervalMs: 20 } }).start();
    const copy = openSync(landing.path("a"), "w");
    writeSync(copy, "one\ntw");
    expect(await landing.soon()).toEqual([]);
    writeSync(copy, "o\nthree\n");
    closeSync(copy);
    expect(await landing.batch()).toEqual(["one", "two", "three"]);
  });

  testOnLinux("a last line with no end waits three seconds for its writer to open the file again", async () => {
    const landing = await new DirectoryDriver().start();
    landing.write("a", "1\n2");
    landing.write("b", "3\n4");
    expect((await landing.batches(2)).flat()).toEqual(["1", "3"]);
    landing.append("b", "5\n");
    expect((await landing.batches(3)).flat().sort()).toEqual(["2", "45"]);
  });

  test("bytes appended after the file was read", async () => {
    const landing = await new DirectoryDriver().start();
    landing.write("a", "1\n");
    await landing.batch();
    landing.append("a", "2\n3");
    expect((await landing.batches(8)).flat()).toEqual(["2"]);
    landing.append("a", "4\n");
    expect(await landing.batch()).toEqual(["34"]);
  });

  test("settle sets how long a last line waits", async () => {
    const landing = await new DirectoryDriver({ settle: "1m" }).start();
    landing.deliver("a", "1\n2");
    expect((await landing.batches(60)).flat()).toEqual(["1"]);
    expect(await landing.batch()).toEqual(["2"]);
  });

  test("a line that goes on after it was taken for whole is reported, and a late line end is no record", async () => {
    const landing = await new DirectoryDriver({ settle: 0 }).start();
    landing.write("a", "1");
    await landing.soon();
    landing.append("a", "\r\n2");
    expect(await landing.soon()).toEqual(["2"]);
    expect(landing.events).toEqual([]);
    landing.append("a", "3\n");
    expect(await landing.soon()).toEqual(["3"]);
    expect(landing.events).toEqual([{ kind: "warning", message: expect.stringContaining("Set settle") }]);
  });

  test("a CRLF that is written in two parts ends one line", async () => {
    const landing = await new DirectoryDriver().start();
    landing.write("a", "1\r");
    expect(await landing.batch()).toEqual(["1"]);
    landing.append("a", "\n\r\n2\r\n");
    expect(await landing.batch()).toEqual(["", "2"]);
  });
});

describe("files that change", () => {
  async function afterReading(content: string, options = {}) {
    const landing = await new DirectoryDriver(options).start();
    landing.write("app.log", content);
    await landing.batch();
    return landing;
  }

  test.each([
    ["longer", "bb\nbb\n"],
    ["of the same size", "bb\n"],
    ["shorter", "b\n"],
  ])("a file replaced under the same name by one %s", async (_, content) => {
    for (const replace of ["deliver", "write"] as const) {
      const landing = await afterReading("aa\n");
      landing[replace]("app.log", content);
      expect(await landing.soon()).toEqual(content.trim().split("\n"));
    }
  });

  test("a file overwritten with the same size and modification time", async () => {
    const landing = await new DirectoryDriver().start();
    for (const content of ["a", "b"]) {
      landing.write("a", `${content}\n`);
      utimesSync(landing.path("a"), 1, 1);
      expect(await landing.soon()).toEqual([content]);
    }
  });

  test("the same bytes delivered again are read again, and a touch is no delivery", async () => {
    const landing = await afterReading("a\n");
    utimesSync(landing.path("app.log"), 5, 5);
    chmodSync(landing.path("app.log"), 0o600);
    expect(await landing.soon()).toEqual([]);
    landing.deliver("app.log", "a\n");
    expect(await landing.soon()).toEqual(["a"]);
  });

  test("a file renamed after it was read, and two that swap names", async () => {
    const landing = await afterReading("1\n");
    landing.rename("app.log", "a");
    landing.write("b", "2\n");
    expect(await landing.soon()).toEqual(["2"]);
    landing.rename("a", "c");
    landing.rename("b", "a");
    landing.rename("c", "b");
    landing.append("b", "3\n");
    expect(await landing.soon()).toEqual(["3"]);
  });

  // ext4 gives a new file the inode that was freed last.
  test.each(["app.log", "other"])("an inode reused for %s, with the same bytes", async (name) => {
    const landing = await afterReading("1\n");
    rmSync(landing.path("app.log"));
    landing.write(name, "1\n");
    expect(await landing.soon()).toEqual(["1"]);
  });

  test("truncation", async () => {
    const landing = await afterReading("1\n2\n");
    truncateSync(landing.path("app.log"));
    expect(await landing.batch()).toEqual([]);
    landing.append("app.log", "1\n2\n");
    expect(await landing.batch()).toEqual(["1", "2"]);
  });

  describe.each([undefined, "*.log"])("log rotation with glob %s", (glob) => {
    test("by rename, with lines written before and after it", async () => {
      const landing = await afterReading("1\n", { follow: true, glob });
      const log = openSync(landing.path("app.log"), "a");
      writeSync(log, "2\n");
      landing.rename("app.log", "app.log.1");
      landing.write("app.log", "");
      expect(await landing.soon()).toEqual(["2"]);
      writeSync(log, "3\n");
      closeSync(log);
      landing.append("app.log", "4\n");
      landing.rename("app.log.1", "app.log.2");
      expect((await landing.soon()).sort()).toEqual(["3", "4"]);
    });

    test("by copy and truncation", async () => {
      const landing = await afterReading("1\n", { follow: true, glob });
      landing.append("app.log", "2\n");
      cpSync(landing.path("app.log"), landing.path("app.log.1"));
      landing.write("app.log", "3\n4\n5\n");
      expect((await landing.soon()).sort()).toEqual(["2", "3", "4", "5"]);
    });

    test("by a copy that is seen before the truncation, and lacks the last line", async () => {
      const first = "1".repeat(2000);
      const landing = await afterReading(`${first}\n`, { follow: true, glob });
      cpSync(landing.path("app.log"), landing.path("app.log.1"));
      landing.append("app.log", "2\n");
      expect(await landing.soon()).toEqual(["2"]);
      landing.write("app.log", "3\n");
      expect((await landing.batches(20)).flat()).toEqual(["3"]);
    });

    test("and compression", async () => {
      const landing = await afterReading("1\n", { follow: true, glob });
      landing.write("app.log.1.gz", gzipSync("1\n"));
      rmSync(landing.path("app.log"));
      landing.write("app.log", "1\n2\n");
      expect((await landing.batches(20)).flat()).toEqual(["1", "2"]);
    });
  });
});

describe("a directory that misbehaves", () => {
  test("a file that vanishes before it is read", async () => {
    const landing = await new DirectoryDriver({ maxFilesPerBatch: 2 }).start();
    for (const name of ["a", "b", "c", "d"]) landing.write(name, `${name}\n`);
    await landing.plan();
    rmSync(landing.path("a"));
    rmSync(landing.path("c"));
    expect((await landing.batches(5)).flat()).toEqual(["b", "d"]);
    expect(landing.eventsOf("setAside").map(({ origin }) => origin)).toEqual([landing.path("a"), landing.path("c")]);
  });

  test("a file that is renamed between its range and its reading", async () => {
    const landing = await new DirectoryDriver({ glob: "*.log" }).start();
    landing.write("a.log", "1\n");
    await landing.plan();
    landing.rename("a.log", "a.old");
    landing.write("a.log", "2\n");
    expect(await landing.batches(3)).toEqual([["1"], ["2"], []]);
    expect(landing.events).toEqual([]);
  });

  test.each([0, 3])("the watched directory removed, and made again %i batches later", async (batches) => {
    const landing = await new DirectoryDriver().start();
    landing.write("a", "1\n");
    await landing.batch();
    rmSync(landing.root, { recursive: true });
    await landing.batches(batches);
    landing.write("a", "1\n");
    expect(await landing.soon()).toEqual(["1"]);
  });

  test("the watched directory goes away and comes back, as a mount does", async () => {
    const landing = await new DirectoryDriver().start();
    landing.write("a", "1\n");
    await landing.batch();
    landing.rename("", "../away");
    mkdirSync(landing.root);
    await landing.batches(10);
    landing.write("../away/b", "2\n");
    landing.rename("../away", "");
    expect(await landing.soon()).toEqual(["2"]);
  });

  test("events tell of an append among many files, also once the directory is a new one", async () => {
    const emit = jest.spyOn(FSWatcher.prototype, "emit");
    const landing = await new DirectoryDriver({}, { context: { batchIntervalMs: 0 } }).start();
    for (const watchers of [1, 2]) {
      if (watchers > 1) rmSync(landing.root, { recursive: true });
      fill(landing, 300);
      expect((await landing.soon()).length).toBe(300);
      await until(() => emit.mock.calls.filter(([event]) => event === "ready").length === watchers);
      await landing.soon();
      landing.append("old-7", "late\n");
      expect(await landing.batch()).toEqual(["late"]);
    }
  });

  test("a lost watch event", async () => {
    jest.spyOn(FSWatcher.prototype, "add").mockReturnThis();
    const landing = new DirectoryDriver({}, { context: { batchIntervalMs: 100 } });
    fill(landing, 500);
    await (await landing.start()).soon();
    landing.write("new", "new\n");
    expect(await landing.batch()).toEqual(["new"]);
    landing.append("old-400", "more\n");
    landing.deliver("old-300", "replaced\n");
    landing.rename("old-200", "renamed");
    expect((await landing.batches(25)).flat().sort()).toEqual(["more", "replaced"]);
  });

  test("a network mount that sends no events", async () => {
    const watch = jest.spyOn(FSWatcher.prototype, "add");
    const landing = new DirectoryDriver({ poll: "100ms" }, { context: { batchIntervalMs: 100 } });
    fill(landing, 500);
    await (await landing.start()).batch();
    landing.append("old-400", "more\n");
    expect(await landing.batch()).toEqual(["more"]);
    expect(watch).not.toHaveBeenCalled();
  });

  sweep("a backlog of 100,000 files is taken oldest first, in bounded batches", async () => {
    const landing = new DirectoryDriver({ maxFilesPerBatch: 8000 }, { context: { once: true } });
    const ages = 50;
    mkdirSync(landing.root);
    for (let age = 0; age < ages; age++) {
      const original = landing.path(`../${age}`);
      landing.write(`../${age}`, `${age}\n`);
      utimesSync(original, 1000 + age, 1000 + age);
      // Links are far quicker to make than files.
      for (let copy = 0; copy < 100_000 / ages; copy++) linkSync(original, landing.path(`${copy}-${ages - age}`));
    }
    await landing.start();
    expect(landing.source.backlog!().files).toBe(100_000);
    const order: number[] = [];
    while (await landing.plan()) {
      const paths = landing.source.read(landing.pending!).map(({ path }) => path);
      expect(paths.length).toBeLessThanOrEqual(8000);
      order.push(...paths.map((path) => ages - Number(path.split("-").at(-1))));
      await landing.commit();
    }
    expect(order.length).toBe(100_000);
    expect(order.findIndex((age, index) => age !== Math.floor((index * ages) / 100_000))).toBe(-1);
  });

  test("a corrupt file is set aside once, and the rest goes on", async () => {
    const landing = await new DirectoryDriver({ afterRead: "delete" }, { checkpoint: true }).start();
    landing.write("a.gz", gzipSync("1\n").fill(7, 10));
    landing.write("b.gz", gzipSync("2\n"));
    expect((await landing.batches(15)).flat()).toEqual(["2"]);
    await landing.restart();
    expect((await landing.batches(15)).flat()).toEqual([]);
    expect(landing.events).toEqual([{ kind: "setAside", origin: landing.path("a.gz"), reason: expect.any(String) }]);
    expect(landing.names()).toEqual(["a.gz"]);
  });

  test("a compressed file that is cut short is read once when it has grown", async () => {
    const landing = await new DirectoryDriver().start();
    const whole = gzipSync("1\n2\n");
    landing.write("a.gz", whole.subarray(0, 15));
    expect((await landing.batches(15)).flat()).toEqual([]);
    expect(landing.eventsOf("setAside").length).toBe(1);
    landing.append("a.gz", whole.subarray(15));
    expect((await landing.batches(15)).flat()).toEqual(["1", "2"]);
    landing.append("a.gz", gzipSync("3\n"));
    expect((await landing.batches(15)).flat()).toEqual(["3"]);
  });

  test.each(["a change of mode", "a restart"])("a file that may not be opened waits for %s", async (cure) => {
    const landing = await new DirectoryDriver({}, { checkpoint: true }).start();
    landing.write("a", "1\n");
    landing.write("b", "2\n");
    // No mode keeps root out.
    jest.spyOn(OpenFile, "use").mockImplementationOnce(() => {
      throw Object.assign(new Error("permission denied"), { code: "EACCES" });
    });
    expect(await landing.soon()).toEqual(["2"]);
    expect(landing.eventsOf("setAside")).toMatchObject([{ origin: landing.path("a") }]);
    landing.compact();
    if (cure === "a restart") await landing.restart();
    else chmodSync(landing.path("a"), 0o600);
    expect(await landing.soon()).toEqual(["1"]);
  });

  test("what is remembered follows the files that are there, not the batches", async () => {
    const landing = await new DirectoryDriver().start();
    const sizes = [];
    for (let index = 100; index < 300; index++) {
      landing.write(`${index}`, "1\n");
      await landing.batch();
      rmSync(landing.path(`${index}`));
      sizes.push(JSON.stringify(landing.source.snapshot!()).length);
    }
    expect(Math.max(...sizes)).toBeLessThan(600);
  });
});

describe("afterRead", () => {
  const archiving = (outside: string) => ({ afterRead: { archive: join(outside, "archive") }, recursive: true });
  const contentsOf = (folder: string) =>
    Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), "utf8")]));

  testOnLinux("delete removes a file only after its commit", async () => {
    const landing = await new DirectoryDriver({ afterRead: "delete" }).start();
    landing.deliver("a", "1\n");
    await landing.plan();
    await landing.source.nextRange({ maxBytes: Infinity, maxRecords: Infinity });
    expect(landing.names()).toEqual(["a"]);
    await landing.commit();
    expect(landing.names()).toEqual([]);
  });

  testOnLinux("a file that is open, has unread bytes or was replaced stays until it is read", async () => {
    const landing = await new DirectoryDriver({ afterRead: "delete" }).start();
    for (const name of ["grown", "open", "replaced"]) landing.write(name, "1\n");
    const writer = openSync(landing.path("open"), "a");
    await landing.plan();
    landing.append("grown", "2\n");
    landing.deliver("replaced", "3\n");
    await landing.commit();
    expect(landing.names()).toEqual(["grown", "open", "replaced"]);
    expect((await landing.batches(15)).flat()).toEqual(["2", "3"]);
    expect(landing.names()).toEqual(["open"]);
    closeSync(writer);
    await landing.batch();
    expect(landing.names()).toEqual([]);
  });

  test("files that were passed over stay, and an empty one goes when it has settled", async () => {
    const landing = new DirectoryDriver({ afterRead: "delete", newFilesOnly: true });
    landing.write("old", "1\n");
    await landing.start();
    landing.write("empty", "");
    await landing.soon();
    expect(landing.names()).toEqual(["empty", "old"]);
    await landing.batches(10);
    expect(landing.names()).toEqual(["old"]);
  });

  test("an archive keeps the tree and never overwrites", async () => {
    const landing = await new DirectoryDriver(archiving).start();
    for (const content of ["1\n", "2\n", "1\n"]) {
      landing.write("x/a.csv", content);
      await landing.batches(12);
    }
    expect(contentsOf(landing.path("../archive/x"))).toEqual({ "a.csv": "1\n", "a-1.csv": "2\n", "a-2.csv": "1\n" });
    expect(landing.names("x")).toEqual([]);
  });

  testOnLinux("an archive on another file system", async () => {
    const archive = `/dev/shm/millrace-test-${process.pid}`;
    try {
      const landing = await new DirectoryDriver({ afterRead: { archive } }).start();
      landing.write("a", "1\n");
      utimesSync(landing.path("a"), 7, 7);
      await landing.batches(12);
      expect([landing.names(), contentsOf(archive)]).toEqual([[], { a: "1\n" }]);
      expect(statSync(join(archive, "a")).mtimeMs).toBe(7000);
    } finally {
      rmSync(archive, { recursive: true, force: true });
    }
  });

  test("an archive that cannot be written is reported, and the file waits under its own name", async () => {
    const landing = await new DirectoryDriver(archiving).start();
    landing.write("../archive", "in the way");
    landing.write("a", "1\n");
    expect((await landing.batches(25)).flat()).toEqual(["1"]);
    expect([landing.names(), landing.eventsOf("warning").length]).toEqual([["a"], 1]);
    rmSync(landing.path("../archive"));
    expect((await landing.batches(12)).flat()).toEqual([]);
    expect([landing.names(), landing.names("../archive")]).toEqual([[], ["a"]]);
  });

  test("its own archive, output and checkpoint are never read", async () => {
    const landing: DirectoryDriver = new DirectoryDriver(
      (outside) => ({ recursive: true, afterRead: { archive: join(outside, "landing/done") } }),
      { context: { isOwnPath: (path) => ["out", "state"].some((name) => path.startsWith(landing.path(name))) } },
    );
    await landing.start();
    for (const name of ["a", "out-1/part-00000", "state/log"]) landing.write(name, `${name}\n`);
    expect((await landing.batches(15)).flat()).toEqual(["a"]);
    expect(landing.names("done")).toEqual(["a"]);
  });
});
