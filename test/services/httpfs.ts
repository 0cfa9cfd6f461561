import { readFileSync } from "node:fs";
import { describe, expect, test } from "@jest/globals";
import { type Context } from "millrace";
import { remote } from "../../src/storage/remote/gateway.js";
import { HdfsStore } from "../../src/storage/remote/hdfs/store.js";
import { remoteSettings } from "../../src/storage/remote/settings.js";
import { RENAME_COMMITTER } from "../../src/storage/remote/rename-committer.js";
import { openRemoteLocation } from "../../src/streaming/checkpoint/remote-location.js";
import { upTo } from "../engine/harness.js";
import { namesIn, newFolder, put } from "./stores.js";

const bytesOf = (text: string) => new TextEncoder().encode(text);
const textAt = (path: string) => Buffer.from(remote.requestSync("readAll", path)).toString();

/** Where HttpFS answers otherwise than a name node. */
export function describeHttpFs(root: string, sc: Context, server) {
  const newStore = () => new HdfsStore("webhdfs", new URL(root).host, remoteSettings());

  describe("through HttpFS", () => {
    test("a write replaces a file, and no directory", async () => {
      const folder = newFolder(root);
      for (const text of ["old", "new"]) put(`${folder}/a`, text);
      put(`${folder}/directory/b`, "b");
      expect(() => put(`${folder}/directory`, "c")).toThrow("exists");
      expect([textAt(`${folder}/a`), namesIn(folder), namesIn(`${folder}/directory`)]).toEqual([
        "new",
        ["a", "directory"],
        ["b"],
      ]);
    });

    test("of the writers of one new name, one wins", async () => {
      const path = `${newFolder(root)}/line`;
      const won = await remote.requestEach(
        "writeNew",
        upTo(8).map((n) => [path, bytesOf(`${n}`)]),
      );
      expect(won).toEqual(upTo(8).map((n) => `${n}` === textAt(path)));
    });

    test("a move fails on a taken name, and with no parent", async () => {
      const folder = newFolder(root);
      for (const name of ["file", "one/a", "two/b"]) put(`${folder}/${name}`, name);
      const move = (from, to) => remote.request("move", `${folder}/${from}`, `${folder}/${to}`);
      for (const to of ["file", "two"]) await expect(move("one", to)).rejects.toMatchObject({ kind: "exists" });
      for (const to of ["none/file", "none/other", "two/b/file"]) {
        await expect(move("file", to)).rejects.toMatchObject({ kind: "absent" });
      }
      expect([namesIn(folder), namesIn(`${folder}/two`)]).toEqual([["file", "one", "two"], ["b"]]);
    });

    test("of the outputs that are published together, one wins, and none lands inside it", async () => {
      const folder = newFolder(root);
      const target = `${folder}/out`;
      for (const n of upTo(6)) put(`${folder}/try${n}/part`, `${n}`);
      const outcomes = await Promise.all(
        upTo(6).map((n) =>
          RENAME_COMMITTER.commit(
            { target, stagingPath: `${folder}/try${n}`, ifExists: "refuse" },
            [{ from: "part", name: "part" }],
            "",
          ).then(
            () => "won",
            (error) => /already exists/.exec(error.message)?.[0],
          ),
        ),
      );
      expect(namesIn(target)).toEqual(["_SUCCESS", "part"]);
      expect(outcomes).toEqual(upTo(6).map((n) => (`${n}` === textAt(`${target}/part`) ? "won" : "already exists")));
    });

    test("a checkpoint's file outlives a crash in the middle of its replacement", async () => {
      const checkpoint = newFolder(root);
      for (const name of ["cut", "done"]) put(`${checkpoint}/sources/0/${name}`, "old");
      // The process dies at the rename that would put the new bytes in place, or just after it.
      for (const name of ["cut", "done"]) {
        const store = newStore();
        const send = store.client.send.bind(store.client);
        let [isAside, isDead] = [false, false];
        store.client.send = async (path, request) => {
          const isLast = isAside && request.parameters.op === "RENAME";
          if (isDead || (isDead = isLast && name === "cut")) throw new Error("crash");
          const reply = await send(path, request);
          isAside ||= path.endsWith(`/${name}`) && request.parameters.op === "RENAME";
          isDead = isLast;
          return reply;
        };
        await expect(store.write(`${checkpoint}/sources/0/${name}`, bytesOf("new"))).rejects.toThrow("crash");
      }
      const home = await openRemoteLocation(checkpoint);
      const texts = ["cut", "done"].map((name) => readFileSync(`${home.directory}/sources/0/${name}`, "utf8"));
      await home.persist("sources");
      await home.close();
      expect([texts, namesIn(`${checkpoint}/sources/0`)]).toEqual([
        ["old", "new"],
        ["cut", "done"],
      ]);
    });

    test("a read past the end is of a file that has changed, and not an outage", async () => {
      const path = `${newFolder(root)}/a`;
      put(path, "abc");
      await expect(newStore().read(path, 9, 12)).rejects.toMatchObject({ kind: "changed" });
    });

    test("safe mode is an outage", async () => {
      const folder = newFolder(root);
      put(`${folder}/a`, "a");
      const store = newStore();
      await server().safeMode(true);
      try {
        const requests = [
          () => store.write(`${folder}/b`, bytesOf("b")),
          () => store.move(`${folder}/a`, `${folder}/c`),
          () => store.remove(`${folder}/a`),
          () => store.makeDirectory(`${folder}/d`),
        ];
        for (const request of requests) await expect(request()).rejects.toMatchObject({ kind: "unavailable" });
      } finally {
        await server().safeMode(false);
      }
      expect(await sc.textFile(folder).collect()).toEqual(["a"]);
    });
  });
}
