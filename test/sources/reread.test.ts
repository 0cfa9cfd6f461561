import fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { join } from "node:path";
import { Readable } from "node:stream";
import { gzipSync } from "node:zlib";
import { describe, expect, jest, test } from "@jest/globals";
import { findMissingInput } from "../../sources/directory/index.js";
import type { Json } from "../../src/support/json.js";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { DirectoryDriver } from "./directory-driver.js";
import { Logs } from "./logs.js";

/** Keeps each committed range of a driver with its records, as the checkpoint's history does. */
class History<Kind extends DirectoryDriver> {
  readonly batches: { range: Json; records: string[] }[] = [];

  constructor(readonly driver: Kind) {}

  async run(count = 3) {
    while (count-- > 0) {
      await this.driver.plan();
      const records = await this.driver.read();
      if (this.driver.pending !== undefined) this.batches.push({ range: this.driver.pending, records });
      await this.driver.commit();
    }
  }

  records() {
    return this.batches.flatMap(({ records }) => records);
  }

  /** What the command says, before it changes anything. */
  check(checkpoint = this.driver.directory!) {
    const location = JSON.parse(JSON.stringify(this.driver.source.location!(this.driver.directory!)));
    const ranges = Readable.from(this.batches.map(({ range }) => range));
    return findMissingInput(location, ranges, { checkpoint });
  }

  async redo() {
    const redone = [];
    for (const { range } of this.batches) redone.push(await this.driver.reread(range));
    return redone;
  }

  async expectSame() {
    expect(this.records()).not.toEqual([]);
    expect(await this.check()).toEqual([]);
    await this.driver.restart();
    expect(await this.redo()).toEqual(this.batches.map(({ records }) => ({ records, missing: [] })));
  }
}

async function landing(options: ConstructorParameters<typeof DirectoryDriver>[0] = {}) {
  const driver = new DirectoryDriver(options, { checkpoint: true });
  await driver.start();
  return [driver, new History(driver)] as const;
}

const archiving = (outside: string) => ({ afterRead: { archive: join(outside, "done") }, recursive: true });
const LARGE = Array.from({ length: 20_000 }, (_, n) => `row ${n}\n`).join("");

/** Replaces the file by a copy, which has a new inode and a new mtime. */
function restore(path: string) {
  fs.copyFileSync(path, `${path}.copy`);
  fs.utimesSync(`${path}.copy`, 1e9, 1e9);
  fs.renameSync(`${path}.copy`, path);
}

async function countCalls(action: () => Promise<unknown>) {
  const spies = (["openSync", "statSync"] as const).map((name) => jest.spyOn(fs, name));
  syncBuiltinESMExports();
  try {
    await action();
    return spies.reduce((sum, spy) => sum + spy.mock.calls.length, 0);
  } finally {
    for (const spy of spies) spy.mockRestore();
    syncBuiltinESMExports();
  }
}

describe("a committed range is read again", () => {
  test("from a file that has grown, under the name that it had", async () => {
    const [driver, history] = await landing();
    driver.deliver("a.txt", "1\n2\n");
    await history.run();
    driver.append("a.txt", "3\n");
    await history.run();
    driver.append("a.txt", "4\n");
    fs.mkdirSync(driver.path("seen"));
    driver.rename("a.txt", "seen/other.old");
    await history.expectSame();
    const { data } = await driver.source.reread!(history.batches[0].range);
    expect(data).toMatchObject([{ path: driver.path("a.txt"), via: driver.path("seen/other.old"), start: 0, end: 4 }]);
  });

  test.each([
    ["on the same file system", (outside: string) => outside],
    ["on another file system", () => fs.mkdtempSync("/dev/shm/millrace-test-")],
  ])("from an archive %s, where each delivery of a name has its own", async (_, placeOf) => {
    let parent = "";
    const [driver, history] = await landing((outside) => archiving((parent = placeOf(outside))));
    try {
      fs.mkdirSync(driver.path("eu"));
      for (const day of [1, 2, 3]) {
        for (const name of ["a.csv", "eu/a.csv"]) driver.deliver(name, `${name} of day ${day}\n`);
        await history.run(15);
      }
      expect(fs.readdirSync(join(parent, "done/eu")).sort()).toEqual(["a-1.csv", "a-2.csv", "a.csv"]);
      driver.deliver("a.csv", "a.csv of day 4\n");
      await history.expectSame();
      for (const name of ["a.csv", "a-1.csv", "eu/a-2.csv"]) restore(join(parent, "done", name));
      fs.writeFileSync(join(parent, "done/a-2.csv.gz"), gzipSync(fs.readFileSync(join(parent, "done/a-2.csv"))));
      fs.rmSync(join(parent, "done/a-2.csv"));
      await history.expectSame();
      expect(await driver.soon()).toEqual(["a.csv of day 4"]);
    } finally {
      await driver.close();
      fs.rmSync(parent, { recursive: true });
    }
  });

  test("after its file has moved in the middle of the redo", async () => {
    const [driver, history] = await landing();
    driver.deliver("a.txt", "1\n");
    await history.run();
    for (const [from, to] of [
      ["a.txt", ".b"],
      [".b", ".c"],
    ]) {
      const { data } = await driver.source.reread!(history.batches[0].range);
      driver.rename(from, to);
      expect(() => driver.settings.records(data)).toThrow("changed");
      expect(await history.redo()).toEqual([{ records: ["1"], missing: [] }]);
    }
  });

  test("without the files that were set aside, and with those that its revision followed", async () => {
    const [driver, history] = await landing();
    driver.deliver("a.txt", "1\n");
    driver.deliver("b.txt.gz", gzipSync("2\n").subarray(0, 15));
    driver.deliver("c.txt", "3\n");
    await driver.plan();
    driver.rename("a.txt", "d.txt");
    fs.rmSync(driver.path("c.txt"));
    await history.run(15);
    expect(history.records()).toEqual(["1"]);
    fs.rmSync(driver.path("b.txt.gz"));
    await history.expectSame();
  });

  test("after the directory and the checkpoint have been copied together", async () => {
    const [driver, history] = await landing(archiving);
    await driver.close();
    fs.mkdirSync((driver.directory = join(driver.outside, "state")));
    await driver.start();
    driver.deliver("a.txt", LARGE);
    await history.run();
    const moved = tempDir();
    fs.cpSync(driver.outside, moved, { recursive: true });
    for (const name of ["landing", "done"]) fs.rmSync(join(driver.outside, name), { recursive: true });
    expect(await history.check(join(moved, "state"))).toEqual([]);
    expect(await history.check()).toHaveLength(1);
  });

  test("from a file that was put back, which is then not new input, even after a crash", async () => {
    const [driver, history] = await landing();
    driver.deliver("a.txt", "1\n");
    await history.run();
    restore(driver.path("a.txt"));
    await history.expectSame();
    expect(driver.eventsOf("warning")).toEqual([{ kind: "warning", message: expect.stringContaining("not as new") }]);
    for (let round = 0; round < 3; round++) {
      await driver.restart();
      await driver.restart();
      expect(await driver.soon()).toEqual([]);
    }
    expect(fs.readdirSync(driver.directory!)).toEqual([]);
  });

  test("from a longer delivery that begins alike, which is still new input", async () => {
    const [driver, history] = await landing();
    driver.deliver("a.txt", "1\n");
    await history.run();
    driver.deliver("a.txt", "1\n2\n");
    await history.expectSame();
    expect(await driver.soon()).toEqual(["1", "2"]);
  });

  test("from the archive, and not from the same content that waits under its name", async () => {
    const [driver, history] = await landing(archiving);
    driver.deliver("a.txt", "1\n");
    await history.run();
    restore(join(driver.outside, "done/a.txt"));
    driver.deliver("a.txt", "1\n");
    await history.expectSame();
    expect(await driver.soon()).toEqual(["1"]);
  });
});

describe("input that is gone is named once, with where it was looked for", () => {
  test("deleted and overwritten files", async () => {
    const [driver, history] = await landing();
    for (const name of ["a", "b", "c"]) driver.deliver(`${name}.txt`, `${name}1\n`);
    await history.run();
    driver.append("a.txt", "a2\n");
    await history.run();
    fs.rmSync(driver.path("a.txt"));
    driver.write("b.txt", "B1\n");
    const missing = [
      expect.stringMatching(`^${driver.path("a.txt")} .* is gone, and there is no copy of it in ${driver.root}\\.$`),
      expect.stringMatching(`^${driver.path("b.txt")} .* was overwritten with other content`),
    ];
    expect(await history.check()).toEqual(missing);
    expect((await history.redo())[0]).toEqual({ records: ["c1"], missing });
  });

  test("a large file that was edited between the samples of its fingerprint", async () => {
    const [driver, history] = await landing();
    driver.deliver("a.txt", LARGE);
    await history.run();
    driver.write("a.txt", LARGE.replace("row 1000\n", "row 1001\n"));
    fs.utimesSync(driver.path("a.txt"), 1e9, 1e9);
    const [sentence] = await history.check();
    expect(sentence).toMatch("has been modified since");
    driver.write("a.txt", LARGE);
    const time = new Date(/touch -d (\S+)\.$/.exec(sentence)![1]);
    fs.utimesSync(driver.path("a.txt"), time, time);
    await history.expectSame();
  });

  test.each([true, false])("afterRead deletes, with keepHistory %s", async (keepsHistory) => {
    const driver = new DirectoryDriver({ afterRead: "delete" }, { checkpoint: true, context: { keepsHistory } });
    const history = new History(await driver.start());
    driver.deliver("a.txt", "1\n");
    await history.run();
    const warning = { kind: "warning", message: expect.stringContaining("Use afterRead: { archive") };
    expect(driver.eventsOf("warning")).toEqual(keepsHistory ? [warning] : []);
    expect(await history.check()).toEqual([expect.stringContaining("was deleted by afterRead")]);
  });
});

describe("a followed log is read again", () => {
  const ROTATIONS = [
    { compress: "later" },
    {},
    { compress: "now", naming: "date" },
    { compress: "library", naming: "any" },
    { copy: true },
    { copy: true, compress: "now" },
    { folder: "old", compress: "now" },
    { folder: "../elsewhere", compress: "now", naming: "date" },
  ];
  const STYLES = [
    { width: 0, banner: "", appends: true },
    { width: 700, banner: "started", appends: true },
    { width: 40_000, banner: "", appends: false },
  ];

  sweep.allButFirst(STYLES.flatMap((style) => ROTATIONS.map((rotation) => [rotation, style])))(
    "after rotations with %j, and lines of %j",
    async (rotation, style) => {
      const logs = new Logs({ glob: "*.log" }, style);
      logs.log();
      const history = new History(await logs.start());
      for (const unseen of [0, 1, 0]) {
        await history.run();
        logs.log();
        await history.run();
        logs.log(unseen);
        logs.rotate(rotation);
        logs.log();
      }
      await history.run(15);
      expect(history.records().toSorted()).toEqual(logs.written.toSorted());
      logs.rotate(rotation);
      await history.expectSame();
    },
  );

  test("from rotatedTo, until a generation is removed there", async () => {
    const folder = join(tempDir(), "2031/05");
    const logs = new Logs({ rotatedTo: folder });
    const history = new History(await logs.start());
    fs.mkdirSync(folder, { recursive: true });
    for (const name of ["first", "second"]) {
      logs.log();
      await history.run();
      fs.writeFileSync(join(folder, name), gzipSync(fs.readFileSync(logs.path("app.log"))));
      logs.write("app.log", "");
    }
    await history.expectSame();
    fs.rmSync(join(folder, "first"));
    const sentence = `^${logs.path("app.log")} .* was rotated away or overwritten, .* ${folder}`;
    expect(await history.check()).toEqual([expect.stringMatching(sentence)]);
  });

  test("from a hidden folder, where a generation that was put back is not new input", async () => {
    const logs = new Logs();
    const history = new History(await logs.start());
    logs.log();
    await history.run();
    const content = fs.readFileSync(logs.path("app.log"));
    fs.rmSync(logs.path("app.log"));
    await history.run(15);
    logs.write(".restored/app.log.1", content);
    await history.expectSame();
    expect((await logs.batches(15)).flat()).toEqual([]);
  });

  test("with the CSV header that a generation inherited", async () => {
    const driver = new DirectoryDriver({ follow: true, glob: "*.csv" }, { checkpoint: true, cut: "csv" });
    driver.write("app.csv", "id,name\n1,a\n");
    const history = new History(await driver.start());
    await history.run();
    driver.rename("app.csv", "app.csv.1");
    driver.write("app.csv", "2,b\n");
    await history.run(15);
    driver.write("app.csv.2.gz", gzipSync("2,b\n"));
    driver.write("app.csv", "");
    expect(history.records()).toEqual(["id,name\n1,a\n", "2,b\n"]);
    await history.expectSame();
    const { data } = await driver.source.reread!(history.batches.find(({ records }) => records[0] === "2,b\n")!.range);
    expect(data).toMatchObject([{ path: driver.path("app.csv"), prefix: "id,name\n", start: 8, end: 12 }]);
  });
});

describe("the work grows with the input, and not with its square", () => {
  sweep("for many deliveries of one name, of which half are gone and the rest were restored", async () => {
    const [driver, history] = await landing(archiving);
    const count = 400;
    for (let day = 0; day < count; day++) {
      driver.deliver("a.csv", `day ${1000 + day}\n`);
      await history.run(1);
    }
    const archive = join(driver.outside, "done");
    fs.readdirSync(archive).forEach((name, at) => (at % 2 ? restore : fs.rmSync)(join(archive, name)));
    const calls = await countCalls(async () => expect(await history.check()).toHaveLength(count / 2));
    expect(calls).toBeGreaterThan(count);
    expect(calls).toBeLessThan(50 * count);
  });

  sweep("for many files of one name that grew, in an archive that was copied", async () => {
    const [driver, history] = await landing(archiving);
    const archive = join(driver.outside, "done");
    driver.write("a.csv", "1\n");
    await history.run(2);
    driver.append("a.csv", "2\n");
    await history.run(15);
    const { mtime } = fs.statSync(join(archive, "a.csv"));
    for (let day = 1; day < 400; day++) fs.writeFileSync(join(archive, `a-${day}.csv`), `day ${day}\n`);
    fs.copyFileSync(join(archive, "a.csv"), join(archive, "a-400.csv"));
    fs.utimesSync(join(archive, "a-400.csv"), mtime, mtime);
    fs.rmSync(join(archive, "a.csv"));
    expect(history.batches.map(({ records }) => records)).toEqual([["1"], ["2"]]);
    await history.expectSame();
  });

  sweep("for many ranges of a log that was compressed", async () => {
    const logs = new Logs({ glob: "*.log" });
    const history = new History(await logs.start());
    for (let batch = 0; batch < 300; batch++) {
      logs.log();
      await history.run(1);
    }
    logs.rotate({ compress: "now" });
    const copies = new Set();
    for (const { range } of history.batches) {
      for (const { via } of (await logs.source.reread!(range)).data) copies.add(via);
    }
    expect(copies.size).toBe(1);
    await logs.plan();
    expect(fs.existsSync([...copies][0] as string)).toBe(false);
  });
});
