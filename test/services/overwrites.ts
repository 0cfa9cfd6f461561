// Overwrites that stop half way, which in HDFS and S3 take more than one request.
import { readFileSync } from "node:fs";
import { afterEach, describe, expect, jest, test } from "@jest/globals";
import { type Context } from "millrace";
import { Engine } from "../../src/backends/engine.js";
import { storageFor } from "../../src/storage/index.js";
import { RemoteClient, remote } from "../../src/storage/remote/gateway.js";
import { RemoteError } from "../../src/storage/remote/store.js";
import { upTo } from "../engine/harness.js";
import { namesIn, newFolder, put, textOf } from "./stores.js";

const { requestEach } = RemoteClient.prototype;
const CHANGES = ["write", "writeNew", "move", "remove", "removeFile", "makeDirectory"];
const [OLD, NEW] = [
  ["old a", "old b"],
  ["new a", "new c"],
];

/** Calls `interrupt` before each change that this thread makes, one at a time. */
function beforeEachChange(interrupt: (count: number) => unknown) {
  let count = 0;
  return jest.spyOn(RemoteClient.prototype, "requestEach").mockImplementation(async function (method, lists) {
    if (!CHANGES.includes(method)) return requestEach.call(this, method, lists);
    const results = [];
    for (const args of lists) {
      await interrupt(count++);
      results.push(...(await requestEach.call(this, method, [args])));
    }
    return results;
  });
}

/** Gives a function that publishes the lines, each as a part in a folder of its own. */
async function staged(path: string, lines: string[], ifExists) {
  const storage = storageFor(path);
  const directory = await storage.stage(path, ifExists);
  const parts = lines.map((line) => {
    const part = storage.createPart(directory.stagingPath, `key=${line.at(-1)}/part`, 0);
    part.write(Buffer.from(line));
    return part.finish();
  });
  return () => directory.commit(parts).catch((error) => directory.abort().then(() => Promise.reject(error)));
}

export function describeOverwrites(name: string, root: string, sc: Context) {
  const linesIn = async (path: string) => (await sc.textFile(path).collect()).sort();

  const write = (path: string, lines: string[], ifExists) => staged(path, lines, ifExists).then((commit) => commit());
  const beginAndGiveUp = (path: string, ifExists) =>
    storageFor(path)
      .stage(path, ifExists)
      .then((next) => next.abort());
  const DIRECTORY = {
    make: (path) => write(path, OLD, "refuse"),
    writeNext: (path) => write(path, ["more d"], "add"),
  };
  const ONE_FILE = {
    make: (path) => put(path, textOf(OLD)),
    // A file cannot be appended to, so the next write is an overwrite that gives up.
    writeNext: (path) => beginAndGiveUp(path, "replace"),
  };

  /** Interrupts an overwrite at each of its changes in turn, and gives what the next write finds. */
  async function outcomesOf(
    interrupt: (path: string, resume: () => void) => unknown,
    isLasting: boolean,
    target = DIRECTORY,
  ) {
    const outcomes = new Set<string>();
    for (let [at, isReached] = [0, true]; isReached; at++) {
      const path = `${newFolder(root)}/table`;
      await target.make(path);
      const commit = await staged(path, NEW, "replace");
      isReached = false;
      const spy = beforeEachChange(async (count) => {
        if (count < at || (count > at && !isLasting)) return;
        isReached = true;
        await interrupt(path, () => spy.mockRestore());
      });
      const hasSucceeded = await commit().then(
        () => true,
        () => false,
      );
      spy.mockRestore();
      await target.writeNext(path);
      const lines = (await linesIn(path)).filter((line) => line !== "more d");
      if (hasSucceeded) expect(lines).toEqual(NEW);
      outcomes.add(lines.join());
    }
    return [...outcomes].sort();
  }

  describe(`an overwrite in ${name}`, () => {
    afterEach(() => void jest.restoreAllMocks());
    const refuse = () => Promise.reject(new RemoteError("refused", "Staged."));

    test.each([
      ["whose writer dies", true, DIRECTORY],
      ["that is refused once", false, DIRECTORY],
      ["of one file, whose writer dies", true, ONE_FILE],
      ["of one file, that is refused once", false, ONE_FILE],
    ])("%s, at any step, leaves the old data or the new", async (_, isLasting, target) => {
      expect(await outcomesOf(refuse, isLasting, target)).toEqual([NEW.join(), OLD.join()]);
    });

    test("that is taken for dead, at any step, leaves the old data or the new", async () => {
      const mend = (path, resume) => (resume(), beginAndGiveUp(path, "add"));
      expect(await outcomesOf(mend, false)).toEqual([NEW.join(), OLD.join()]);
    });

    test("that lacks a part leaves the old data", async () => {
      const path = `${newFolder(root)}/table`;
      await DIRECTORY.make(path);
      const directory = await storageFor(path).stage(path, "replace");
      await expect(directory.commit(["absent"])).rejects.toThrow("a part was removed before it was published");
      expect(await linesIn(path)).toEqual(OLD);
    });
  });
}

export function describeStoredOverwrite(root: string, sc: Context) {
  const mark = readFileSync(new URL("stored/1/_UNFINISHED", import.meta.url), "utf8");

  function halfOverwritten(text = mark) {
    const folder = newFolder(root);
    const { staging, parts } = JSON.parse(mark);
    put(`${folder}/table/old.json`, '{"n":-1}');
    put(`${folder}/table/_UNFINISHED`, text);
    for (const [n, { from }] of parts.entries()) put(`${folder}/.table.staging/${staging}/${from}`, `{"n":${n}}`);
    return [folder, `${folder}/table`];
  }
  const rewrite = (path: string) => sc.read.json(path).write.mode("overwrite").json(path);

  /** Puts a file until the server, which counts in seconds, dates it after the mark. */
  function uploadAfterCrash(table: string, path: string) {
    const timeOf = (at: string) => remote.requestSync("stat", at).modifiedMs;
    do put(path, '{"n":7}');
    while (timeOf(path) <= timeOf(`${table}/_UNFINISHED`));
  }

  describe("the mark of an overwrite that was cut off", () => {
    afterEach(() => void jest.restoreAllMocks());

    test.each([
      ["a file that was uploaded into the table", "/upload.json", [0, 1, 7]],
      // On MinIO, an object hides the directory of its name.
      ["an object that was uploaded under the table's name", "", [7]],
    ])("is finished with a warning, and %s since then is kept and read", async (_, name, expected) => {
      const [, table] = halfOverwritten();
      uploadAfterCrash(table, table + name);
      const warn = jest.spyOn(Engine.prototype, "warn");
      await rewrite(table);
      expect(await sc.read.json(table).orderBy("n").collect()).toEqual(expected.map((n) => ({ n })));
      expect(warn.mock.calls).toEqual([[expect.stringContaining(`An earlier overwrite of ${table} was cut off`)]]);
    });

    test("of version 1 is finished before a job reads the table that it overwrites", async () => {
      const [folder, table] = halfOverwritten();
      await sc
        .createDataFrame([{ n: 9 }])
        .write.mode("ignore")
        .json(table);
      await rewrite(table);
      expect(await sc.read.json(table).orderBy("n").collect()).toEqual(upTo(2).map((n) => ({ n })));
      expect(namesIn(folder)).toEqual(["table"]);
    });

    test("has nothing removed if its parts have gone, or if it is of a newer version", async () => {
      const [[folder, table], [, newer]] = [halfOverwritten(), halfOverwritten('{"version":2}')];
      remote.requestSync("remove", `${folder}/.table.staging`);
      await expect(rewrite(table)).rejects.toThrow(
        /Cannot finish an overwrite of .*table: its parts in .* removed.*table\/_UNFINISHED/,
      );
      await expect(rewrite(newer)).rejects.toThrow("A newer Millrace has begun to overwrite");
      for (const path of [table, newer]) expect(namesIn(path)).toEqual(["_UNFINISHED", "old.json"]);
    });
  });
}
