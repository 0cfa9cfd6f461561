/* eslint-disable no-useless-assignment -- these functions are packed, not run */
import { createHash } from "node:crypto";
import { open } from "node:fs/promises";
import { createServer, Socket } from "node:net";
import { PassThrough } from "node:stream";
import { describe, expect, test } from "@jest/globals";
import { NOT_SERIALIZABLE, ClosureError, pack } from "../../src/closure/index.js";
import { packed, Remote } from "./remote.mjs";

describe("capturing", () => {
  const timer = setTimeout(() => {});
  clearTimeout(timer);
  class Context {
    [NOT_SERIALIZABLE] = "Use it on the driver.";
  }

  test.each([
    ["is a socket", new Socket()],
    ["is a server", createServer()],
    ["is a stream", new PassThrough()],
    ["is a stream", createHash("md5")],
    ["is a timer", timer],
    ["is a promise", Promise.resolve()],
    ["is a WeakMap", new WeakMap()],
    ["is an iterator", new Map().keys()],
    ["is a running generator", (function* () {})()],
    ["is a Proxy", new Proxy({}, {})],
    ["is a Proxy", new Proxy(() => {}, {})],
    ["is a SharedArrayBuffer", new SharedArrayBuffer(4)],
    ["is an instance of AbortController, whose state lives inside Node", new AbortController()],
    ["is an instance of Context. Use it on the driver.", new Context()],
  ])("what %s is refused", (problem, thing) => {
    expect(() => packed(() => thing)).toThrow(`the captured \`thing\` cannot travel between threads: it ${problem}`);
  });

  test("a file handle or a worker is refused", async () => {
    const file = await open(new URL(import.meta.url));
    const remote = new Remote();
    try {
      expect(() => packed(() => file)).toThrow("is a file handle");
      expect(() => packed(() => remote)).toThrow("`remote.worker` cannot travel between threads: it is a worker");
    } finally {
      await Promise.all([file.close(), remote.close()]);
    }
  });

  test("names the root, the way and the cure", () => {
    const config = { db: { socket: new Socket() } };
    const helper = () => config;
    const roots = [
      { value: () => 1, label: "map at job.mjs:11" },
      { value: { fn: () => helper() }, label: "filter at job.mjs:12" },
    ];
    expect(() => pack(roots)).toThrow(ClosureError);
    expect(() => pack(roots)).toThrow(
      /^filter at job\.mjs:12: the captured `helper → config\.db\.socket` cannot .* Create it inside the function/,
    );
  });

  test("names the way through collections and classes", () => {
    const socket = new Socket();
    class Client {
      send() {
        return socket;
      }
    }
    const pools = new Map([["eu", [new Client()]]]);
    expect(() => packed(() => pools)).toThrow('`pools.get("eu")[0] → class Client → socket`');
    expect(() => packed([{ "a b": socket }])).toThrow('the value at `[0]["a b"]`');
  });
});

describe("assigning to a captured variable", () => {
  let total = 0;
  const add = (n) => (total += n);

  test.each([
    (n) => (total = n),
    (n) => (total ||= n),
    () => total++,
    (pair) => ([total] = pair),
    (record) => ({ n: total = 1 } = record),
    (list) => {
      for (total of list);
    },
    (list) => list.forEach(() => --total),
  ])("is refused in %s", (fn) => {
    expect(() => packed(fn)).toThrow(
      /^map at job.mjs:12: the function .* assigns to the captured variable `total`.* accumulator/,
    );
  });

  test("is refused in a helper", () => {
    expect(() => packed((n) => add(n))).toThrow(/the captured `add` .* assigns to the captured variable `total`/);
  });

  test("is not confused with a variable of the function's own", () => {
    expect(() => packed((total) => [total++, () => (total = 1)])).not.toThrow();
  });
});

describe("an arrow function", () => {
  class Job {
    #secret = 2;
    usingPrivate() {
      return (job) => job.#secret;
    }
    usingSuper() {
      return () => super.toString();
    }
    usingArguments() {
      // eslint-disable-next-line prefer-rest-params
      return () => arguments[0];
    }
  }
  const job = new Job();

  test.each([
    ["#secret", job.usingPrivate()],
    ["super", job.usingSuper()],
    ["arguments", job.usingArguments()],
  ])("that uses the `%s` around it is refused", (keyword, fn) => {
    expect(() => packed(fn)).toThrow(new RegExp(`\`${keyword}\`.* to a const`));
  });
});
