import { describe, expect, test } from "@jest/globals";
import type { StagedDirectory, Storage } from "../../src/storage/index.js";

/** A way into the storage under test that does not go through the Storage interface. */
export interface StorageFixture {
  storage: Storage;
  /** An empty directory. */
  root: string;
  /** Puts a new file in place of any old one, making its parents. */
  put(path: string, content: string): void;
  remove(path: string): void;
  /** Every name in a directory, hidden ones too, sorted. */
  names(directory: string): string[];
}

/** What every Storage must do. */
export function describeStorageContract(name: string, setUp: () => StorageFixture) {
  function fixtureWith(...files: string[]) {
    const fixture = setUp();
    const { storage, root } = fixture;
    for (const file of files) fixture.put(`${root}/${file}`, "0123456789");
    const list = (pattern: string) =>
      storage.list(`${root}/${pattern}`)?.map(({ path }) => path.slice(root.length + 1));
    function part(staged: StagedDirectory, partName: string, attempt: number, content: string) {
      const file = storage.createPart(staged.stagingPath, partName, attempt);
      file.write(Buffer.from(content));
      return file;
    }
    return { ...fixture, list, part, out: `${root}/out` };
  }

  describe(`${name} as a Storage`, () => {
    test.each([
      ["in", ["in/a.txt", "in/b (1).csv", "in/day=1/c.txt"]],
      ["in/*.txt", ["in/a.txt"]],
      ["in/*", ["in/a.txt", "in/b (1).csv", "in/day=1/c.txt"]],
      ["in/**/*.txt", ["in/a.txt", "in/day=1/c.txt"]],
      ["in/{a.txt,day=?/c.txt}", ["in/a.txt", "in/day=1/c.txt"]],
      ["in/[!a] (1).*", ["in/b (1).csv"]],
      ["in/_SUCCESS", ["in/_SUCCESS"]],
      ["x[1]", ["x[1]"]],
      ["empty", []],
      ["in/*.json", undefined],
      ["absent", undefined],
    ])("lists %s", (pattern, expected) => {
      const visible = ["in/b (1).csv", "in/a.txt", "in/day=1/c.txt", "x[1]", "x1"];
      const { list } = fixtureWith(...visible, "in/_SUCCESS", "in/.hidden/d.txt", "empty/.keep");
      expect(list(pattern)).toEqual(expected);
    });

    test("reads a range of bytes", () => {
      const { storage, root } = fixtureWith("a");
      const [range] = storage.list(`${root}/a`)!;
      expect(range).toMatchObject({ start: 0, end: 10 });
      const file = storage.open(range);
      expect(file.read(3, 6).toString()).toBe("345");
      file.close();
    });

    test("refuses a file that shrank, was replaced or vanished", () => {
      const { storage, root, put, remove } = fixtureWith("a");
      const [range] = storage.list(`${root}/a`)!;
      const changed = expect.objectContaining({ failure: expect.objectContaining({ kind: "changed" }) });
      expect(() => storage.open({ ...range, end: 11 })).toThrow(changed);
      put(range.path, "abcdefghij");
      expect(() => storage.open(range)).toThrow(changed);
      remove(range.path);
      expect(() => storage.open(range)).toThrow(changed);
    });

    test("publishes the winning attempts, all at once", async () => {
      const { storage, root, out, part, names, list } = fixtureWith();
      const staged = await storage.stage(out);
      part(staged, "part-00000", 0, "lost").finish();
      part(staged, "part-00001", 0, "failed").abort();
      const winners = [part(staged, "part-00000", 1, "winner").finish(), part(staged, "part-00001", 1, "").finish()];
      expect([list(""), await storage.isCommitted(out)]).toEqual([[], false]);
      await staged.commit(winners);
      expect(await storage.isCommitted(out)).toBe(true);
      expect([names(root), names(out)]).toEqual([["out"], ["_SUCCESS", "part-00000", "part-00001"]]);
      expect(storage.list(out)!.map(({ end }) => end)).toEqual([6, 0]);
    });

    test("keeps the mark that it was published with, also when it is added to", async () => {
      const { storage, out, part } = fixtureWith();
      expect(await storage.successMarkerOf(out)).toBeUndefined();
      await (await storage.stage(out)).commit([], "first");
      const added = await storage.stage(out, "add");
      await added.commit([part(added, "part-00000.avro", 0, "x").finish()], "second");
      expect([await storage.successMarkerOf(out), storage.list(out)!.length]).toEqual(["first", 1]);
    });

    test("never overwrites, even an output that appeared meanwhile", async () => {
      const { storage, root, out, part, names } = fixtureWith();
      const [first, second] = [await storage.stage(out), await storage.stage(out)];
      await first.commit([]);
      await expect(second.commit([part(second, "part-00000", 0, "x").finish()])).rejects.toThrow(/already exists/);
      await expect(storage.stage(out)).rejects.toThrow(/already exists/);
      expect([names(root), names(out)]).toEqual([["out"], ["_SUCCESS"]]);
    });

    test("leaves nothing after an abort, or when a part is missing", async () => {
      const { storage, root, out, part, names } = fixtureWith();
      const aborted = await storage.stage(out);
      const lost = part(aborted, "part-00000", 0, "x").finish();
      await aborted.abort();
      expect(names(root)).toEqual([]);
      await expect((await storage.stage(out)).commit([lost])).rejects.toThrow(/Cannot write/);
      expect(names(root)).toEqual([]);
    });
  });
}
