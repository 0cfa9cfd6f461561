import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { describe, expect, test } from "@jest/globals";
import { sweep } from "../support/sweep.js";
import { directoryWith, listenOnLoopback, millrace, start } from "./millrace.js";

const DATA = { "data.txt": "a\nb\r\nc" };

function contentsOf(directory: string) {
  const names = readdirSync(directory).sort();
  return Object.fromEntries(names.map((name) => [name, readFileSync(join(directory, name), "utf8")]));
}

describe("feed dir", () => {
  const feed = (cwd: string, options: string) =>
    millrace(`feed dir data.txt in --every 0 ${options}`.split(" "), { cwd });

  test("makes the directory, lands whole copies and prints their paths", async () => {
    const cwd = directoryWith(DATA);
    expect(await feed(cwd, "--times 2 --prefix x")).toMatchObject({
      code: 0,
      stdout: "in/x-00001.txt\nin/x-00002.txt\n",
    });
    expect(contentsOf(join(cwd, "in"))).toEqual({ "x-00001.txt": "a\nb\r\nc", "x-00002.txt": "a\nb\r\nc" });
  });

  test("cuts a file into pieces of whole lines, also across its read buffer", async () => {
    const lines = Array.from({ length: 25 }, (_, index) => `${String(index).repeat(70_000)}\n`);
    const cwd = directoryWith({ "data.txt": `${lines.join("")}end` });
    await feed(cwd, "--times 1 --lines 10");
    const pieces = [lines.slice(0, 10), lines.slice(10, 20), [...lines.slice(20), "end"]];
    expect(Object.values(contentsOf(join(cwd, "in")))).toEqual(pieces.map((piece) => piece.join("")));
  });

  test("--keep removes only the feed's own copies", async () => {
    const cwd = directoryWith({ ...DATA, "in/mine.txt": "mine" });
    await feed(cwd, "--times 5 --keep 2 --prefix x");
    expect(readdirSync(join(cwd, "in")).sort()).toEqual(["mine.txt", "x-00004.txt", "x-00005.txt"]);
  });

  test("overwrites nothing", async () => {
    const cwd = directoryWith({ ...DATA, "in/x-00001.txt": "mine" });
    expect(await feed(cwd, "--prefix x")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("never overwritten"),
    });
    expect(contentsOf(join(cwd, "in"))).toEqual({ "x-00001.txt": "mine" });
  });

  sweep.allButFirst([
    [{}, "error: The file to replay data.txt does not exist. Check the path.\n"],
    [{ ...DATA, in: "a file" }, expect.stringMatching(/^error: Cannot put a copy in in: .*\n$/)],
  ])("says what is wrong with its paths (%#)", async (files, stderr) => {
    expect(await feed(directoryWith(files), "--times 1")).toMatchObject({ code: 1, stderr });
  });

  test("goes on until Ctrl-C, which is a success", async () => {
    const command = start(["feed", "dir", "data.txt", "in", "--every", "10ms"], { cwd: directoryWith(DATA) });
    await command.printed(/00003/);
    command.pressControlC();
    expect(await command.ended).toMatchObject({ code: 0, stderr: "" });
  });
});

describe("feed socket", () => {
  async function startFeed(options: string) {
    const command = start(`feed socket data.txt --port 0 ${options}`.split(" "), { cwd: directoryWith(DATA) });
    const [, port] = await command.printed(/^127\.0\.0\.1:(\d+)\n/);
    return { ...command, connect: () => connect(Number(port), "127.0.0.1") };
  }

  test("ends every copy with a line end, and exits when all is sent", async () => {
    const feed = await startFeed("--times 2 --every 0");
    expect(await text(feed.connect())).toBe("a\nb\r\nc\na\nb\r\nc\n");
    expect(await feed.ended).toMatchObject({ code: 0, stderr: "" });
  });

  test("serves the next client from the start when one leaves early", async () => {
    const feed = await startFeed("--lines 1 --every 100ms");
    const quitter = feed.connect();
    await once(quitter, "data");
    quitter.resetAndDestroy();
    expect(await text(feed.connect().end())).toBe("a\nb\r\nc\n");
    expect(await feed.ended).toMatchObject({ code: 0, stderr: expect.stringContaining("did not get it all") });
  });

  test("ends on Ctrl-C with a client connected", async () => {
    const feed = await startFeed("--times 0 --every 1h");
    await once(feed.connect(), "data");
    feed.pressControlC();
    expect(await feed.ended).toMatchObject({ code: 0, stderr: "" });
  });

  test("says when the port is taken", async () => {
    const { server, port } = await listenOnLoopback();
    const result = await millrace(["feed", "socket", "data.txt", "--port", `${port}`], { cwd: directoryWith(DATA) });
    server.close();
    expect(result).toMatchObject({
      code: 1,
      stderr: `error: Cannot listen on 127.0.0.1:${port}: the port is in use. Choose another.\n`,
    });
  });
});
