import { once } from "node:events";
import type { Socket } from "node:net";
import { setImmediate as nextTurn } from "node:timers/promises";
import { connect as connectTls } from "node:tls";
import { beforeAll, describe, expect, test } from "@jest/globals";
import fc from "fast-check";
import { LineBuffer } from "../../sources/socket/line-buffer.js";
import { LineAssembler } from "../../sources/socket/line-assembler.js";
import { KIB, MIB } from "../../src/support/units.js";
import { sweep } from "../support/sweep.js";
import { type Identity, identity } from "./certificates.js";
import { until } from "./driver.js";
import { linesOf } from "./directory-driver.js";
import { clientOf, closed, connectTo, feeder, linesIn, managed, portOf, sendTo, serverOf } from "./sockets.js";
import { startClient, startServer, stalled, write } from "./sockets.js";

describe("lines", () => {
  const text = fc.string({ unit: fc.constantFrom("a", "é", "😀", "上", "\n", "\r", "\r\n"), maxLength: 30 });

  function assemble(bytes: Buffer, sizes: number[], maxLineBytes = Infinity) {
    const runs: Buffer[] = [];
    const assembler = new LineAssembler(maxLineBytes, (lines) => runs.push(lines));
    for (let at = 0, index = 0; at < bytes.length;) {
      assembler.push(Buffer.from(bytes.subarray(at, (at += sizes[index++ % sizes.length]))));
    }
    assembler.finish();
    return linesIn(runs);
  }
  const packetSizes = fc.array(fc.integer({ min: 1, max: 12 }), { minLength: 1 });

  test("are the same however packets cut them, with or without a byte-order mark", () => {
    const encoders = [
      (sent: string) => Buffer.from(sent),
      (sent: string) => Buffer.from(`\uFEFF${sent}`),
      (sent: string) => Buffer.from(`\uFEFF${sent}`, "utf16le"),
      (sent: string) => Buffer.from(`\uFEFF${sent}`, "utf16le").swap16(),
    ];
    const same = fc.property(text, packetSizes, fc.constantFrom(...encoders), (sent, sizes, encode) => {
      expect(assemble(encode(sent), sizes)).toEqual(linesOf(sent));
    });
    fc.assert(same, { seed: 1, numRuns: 2000 });
  });

  test("are delivered exactly up to the first that is over the limit", () => {
    const upToLimit = fc.property(text, packetSizes, fc.integer({ min: 1, max: 9 }), (sent, sizes, limit) => {
      const lines = linesOf(sent);
      const firstLong = lines.findIndex((line) => Buffer.byteLength(line) > limit);
      expect(assemble(Buffer.from(sent), sizes, limit)).toEqual(firstLong < 0 ? lines : lines.slice(0, firstLong));
    });
    fc.assert(upToLimit, { seed: 2, numRuns: 2000 });
  });

  test("are the same however limits cut them into ranges", () => {
    const limit = fc.record({ maxBytes: fc.nat(20), maxRecords: fc.constantFrom(1, 2, Infinity) });
    const same = fc.property(text, limit, (sent, { maxBytes, maxRecords }) => {
      const buffer = new LineBuffer(0);
      buffer.append(Buffer.from(`${sent}\n`));
      const seen = [];
      for (let start = 0, end; start < buffer.end; start = end) {
        end = buffer.rangeEnd(start, buffer.end, { maxBytes, maxRecords });
        const lines = linesIn(buffer.chunks(start, end));
        expect(lines.length).toBeLessThanOrEqual(end - start > maxBytes ? 1 : maxRecords);
        seen.push(...lines);
      }
      expect(seen).toEqual(linesOf(`${sent}\n`));
    });
    fc.assert(same, { seed: 3, numRuns: 1000 });
  });

  test("come in pieces of at most 1 MiB that own their memory", async () => {
    const driver = await startServer();
    await sendTo(driver.source, await connectTo(driver.source), "123456789\n".repeat(400_000));
    const chunks = driver.source.read((await driver.plan({ maxBytes: 3_000_005 }))!) as Uint8Array[];
    expect(chunks.filter(({ length, buffer }) => length > MIB || length !== buffer.byteLength)).toEqual([]);
    expect(linesIn(chunks).filter((line) => line === "123456789").length).toBe(300_000);
  });
});

describe("the client", () => {
  const kindsOf = ({ events }: { events: { kind: string }[] }) => events.map(({ kind }) => kind);

  test("has the last line ready when it reports the end, and then connects again", async () => {
    const { port, accept } = await feeder();
    const driver = await startClient(port);
    (await accept()).end("1\n2");
    await until(() => driver.events.length === 2);
    expect(await driver.batches(2)).toEqual([["1", "2"], []]);
    await sendTo(driver.source, await accept(), "3\n");
    expect(await driver.stop()).toEqual(["3"]);
    expect(kindsOf(driver)).toEqual(["receiverStarted", "receiverStopped", "receiverStarted", "receiverStopped"]);
  });

  test("backs off while nobody listens", async () => {
    const { port, server } = await feeder();
    await once(server.close(), "close");
    const driver = await startClient(port);
    const waitsMs = [];
    for (let failures = 1; failures <= 8; failures++) {
      await until(() => driver.events.length === failures);
      waitsMs.push(driver.scheduler.actions[0].delay - driver.scheduler.now());
      if (failures === 8) await feeder(port);
      driver.advance(waitsMs.at(-1)!);
    }
    expect(waitsMs).toEqual([100, 200, 400, 800, 1600, 3200, 5000, 5000]);
    expect(driver.eventsOf("receiverError")[0].message).toContain(`127.0.0.1:${port} (ECONNREFUSED)`);
    await until(() => driver.eventsOf("receiverStarted").length === 1);
  });

  test("does not connect again after a stop", async () => {
    const { port, accept } = await feeder();
    const driver = await startClient(port);
    (await accept()).end();
    await until(() => driver.events.length === 2);
    await driver.source.stop!();
    expect([driver.scheduler.actions.length, driver.events.length]).toEqual([0, 2]);
  });

  test("reports a reset, and takes no half line from it", async () => {
    const { port, accept } = await feeder();
    const driver = await startClient(port);
    const socket = await accept();
    await until(() => driver.events.length === 1);
    await write(socket, "1\nhal");
    socket.resetAndDestroy();
    await until(() => driver.events.length === 3);
    expect(kindsOf(driver)).toEqual(["receiverStarted", "setAside", "receiverError"]);
    expect(await driver.batch()).toEqual(["1"]);
  });
});

describe("the server", () => {
  test("never mixes the lines of different connections", async () => {
    const driver = await startServer();
    const [a, b] = [await connectTo(driver.source), await connectTo(driver.source)];
    for (const [socket, part] of [
      [a, "a1"],
      [b, "b1"],
      [a, "a2\r"],
      [b, "b2\n"],
      [a, "\na3\r"],
      [b, "\n"],
    ] as const) {
      await write(socket, part);
      await stalled(() => driver.source.backlog!().bytes);
    }
    expect(await driver.batch()).toEqual(["a1a2", "b1b2", "a3", ""]);
  });

  test.each([false, true])("a reset loses only the half line (after a pause: %s)", async (pauses) => {
    const driver = await startServer();
    const [bad, good] = [await connectTo(driver.source), await connectTo(driver.source)];
    await sendTo(driver.source, bad, "0\n");
    await write(bad, "1\nhal");
    if (pauses) await until(() => driver.source.backlog!().bytes === 4);
    bad.resetAndDestroy();
    await until(() => driver.eventsOf("receiverError").length === 1);
    await sendTo(driver.source, good, "2\n");
    expect(await driver.batch()).toEqual(["0", "1", "2"]);
    expect(driver.eventsOf("setAside")).toMatchObject([{ reason: expect.stringContaining("3 B into a line") }]);
  });

  test("a half-close ends the last line, and the connection", async () => {
    const driver = await startServer();
    const socket = await connectTo(driver.source);
    await closed(socket.end("1\n2"));
    expect(await driver.batch()).toEqual(["1", "2"]);
    expect(driver.events).toEqual([{ kind: "receiverStarted" }]);
  });

  test("a silent peer holds up neither the others nor a stop", async () => {
    const driver = await startServer();
    const silent = await connectTo(driver.source);
    await write(silent, "hal");
    await sendTo(driver.source, await connectTo(driver.source), "1\n");
    expect(await driver.stop()).toEqual(["1"]);
    await closed(silent);
    expect(driver.events.map(({ kind }) => kind)).toEqual(["receiverStarted", "setAside", "receiverStopped"]);
  });

  test("idleTimeout closes a silent peer and keeps one that talks", async () => {
    const driver = await startServer({ idleTimeout: "5s" });
    const [silent, talking] = [await connectTo(driver.source), await connectTo(driver.source)];
    for (let second = 0; second < 8; second++) {
      await sendTo(driver.source, talking, "1\n");
      expect(driver.eventsOf("receiverError").length).toBe(second < 5 ? 0 : 1);
      await driver.batch();
    }
    await closed(silent);
  });

  test("a port in use", async () => {
    const { port } = await feeder();
    await expect(startServer({ port })).rejects.toThrow(`Cannot listen on 127.0.0.1:${port}: the port is in use.`);
  });

  test("a line with no end past the limit costs its sender the connection, and nobody else anything", async () => {
    const driver = await startServer({ maxRecordSize: "1k" });
    const [bad, good] = [await connectTo(driver.source), await connectTo(driver.source)];
    await write(good, "go");
    bad.write(`before\n${"x".repeat(KIB + 1)}`);
    await closed(bad);
    await sendTo(driver.source, good, "od\n");
    expect(await driver.batch()).toEqual(["before", "good"]);
    expect(driver.eventsOf("receiverError")[0].message).toContain("maxRecordSize (1 KiB)");
    expect(driver.eventsOf("setAside").length).toBe(1);
  });

  test("a sender past maxConnections is refused by name", async () => {
    const driver = await startServer({ maxConnections: 1 });
    const first = await connectTo(driver.source);
    await closed(await connectTo(driver.source));
    await sendTo(driver.source, first, "1\n");
    expect(driver.eventsOf("receiverError")[0].message).toContain("maxConnections (1)");
  });

  test("refusals are told at once, then counted for a minute, and at the stop", async () => {
    const driver = await startServer({ maxConnections: 1 });
    await connectTo(driver.source);
    const refuse = async (count) => {
      for (let n = 0; n < count; n++) await closed(await connectTo(driver.source));
    };
    const told = () =>
      driver.eventsOf("receiverError").map(({ message }) => /^Refused (sender|\d+ more)/.exec(message)[1]);
    await refuse(4);
    expect(told()).toEqual(["sender"]);
    driver.advance(60_000);
    await refuse(2);
    expect(told()).toEqual(["sender", "3 more"]);
    await driver.source.stop!();
    expect(told()).toEqual(["sender", "3 more", "2 more"]);
  });

  test("has an address on loopback only while it listens", async () => {
    expect(serverOf().address()).toBeUndefined();
    const source = (await startServer()).source as ReturnType<typeof serverOf>;
    expect(source.address()).toEqual({ host: "127.0.0.1", port: expect.any(Number) });
    await source.stop!();
    expect(source.address()).toBeUndefined();
  });
});

describe("TLS", () => {
  let authority: Identity, server: Identity, sender: Identity, stranger: Identity;
  beforeAll(() => {
    authority = identity("authority");
    [server, sender, stranger] = [identity("server", authority), identity("sender", authority), identity("stranger")];
  });
  const sendOverTls = (port: number, text: string, own?: Identity) =>
    closed(managed(connectTls({ host: "127.0.0.1", port, ca: authority.cert, ...own })).end(text));

  test("carries lines, and refuses plain text", async () => {
    const driver = await startServer({ tls: server });
    await sendOverTls(portOf(driver.source), "1\n2");
    await closed((await connectTo(driver.source)).end("plain text\n"));
    await until(() => driver.eventsOf("receiverError").length === 1);
    expect(await driver.stop()).toEqual(["1", "2"]);
  });

  test("with a ca takes lines only from senders that it signed", async () => {
    const driver = await startServer({ tls: { ...server, ca: authority.cert } });
    await sendOverTls(portOf(driver.source), "anonymous\n");
    await sendOverTls(portOf(driver.source), "stranger\n", stranger);
    await sendOverTls(portOf(driver.source), "known\n", sender);
    await until(() => driver.eventsOf("receiverError").length === 2);
    expect(await driver.stop()).toEqual(["known"]);
  });

  test("a stop ends a handshake that never began", async () => {
    const driver = await startServer({ tls: server });
    const socket = await connectTo(driver.source);
    await driver.stop();
    await closed(socket);
    expect(driver.eventsOf("receiverError")).toEqual([]);
  });

  test.each(["key", "cert", "ca"])("a file name in place of the %s is refused", async (name) => {
    await expect(startServer({ tls: { ...server, [name]: "server.pem" } })).rejects.toThrow(/contents of PEM files/);
  });
});

describe("overload", () => {
  test("a fast sender is paused, and loses no line", async () => {
    const driver = await startServer();
    const line = `${"x".repeat(KIB - 1)}\n`;
    await driver.batch({ maxBytes: MIB });
    (await connectTo(driver.source)).end(line.repeat(30 * KIB));
    let lines = 0;
    for (let batch = 0; batch < 10; batch++) {
      await stalled(() => driver.source.backlog!().bytes);
      expect(driver.source.backlog!().bytes).toBeLessThan(4.2 * MIB);
      lines += (await driver.batch({ maxBytes: MIB })).length;
    }
    expect(lines + (await driver.stop()).length).toBe(30 * KIB);
  });

  test("a stop ends though the sender never does", async () => {
    const driver = await startServer();
    const socket = await connectTo(driver.source);
    const lines = Buffer.from(`${"x".repeat(9999)}\n`.repeat(100));
    const flood = (): unknown => socket.write(lines, (error) => error || flood());
    flood();
    await until(() => driver.source.backlog!().bytes! > 0);
    expect(new Set((await driver.stop()).map((line) => line.length))).toEqual(new Set([9999]));
  });

  describe("many senders in the middle of long lines", () => {
    const SENDERS = 12;
    const longLine = Buffer.alloc(15 * MIB, "x");

    async function crowded() {
      const driver = await startServer();
      const sockets: Socket[] = [];
      while (sockets.length < SENDERS) sockets.push(await connectTo(driver.source));
      let sent = 0;
      for (const socket of sockets) socket.write(longLine, () => sent++);
      await until(() => sent > 0);
      for (let turn = 0; turn < 500; turn++) await nextTurn();
      return { driver, sockets, sent: () => sent };
    }

    sweep("take turns, while short lines go on", async () => {
      const { driver, sockets, sent } = await crowded();
      expect(sent()).toBeLessThan(SENDERS / 2);
      await sendTo(driver.source, await connectTo(driver.source), "short\n");
      expect(await driver.batch()).toEqual(["short"]);
      for (const socket of sockets) socket.write("\n");
      await until(() => driver.source.backlog!().bytes === SENDERS * (longLine.length + 1));
      expect(driver.events.length).toBe(1);
    });

    sweep("lose their turn by silence", async () => {
      const { driver } = await crowded();
      driver.advance(9000);
      expect(driver.eventsOf("setAside")).toEqual([]);
      driver.advance(1000);
      expect(driver.eventsOf("receiverError")).toMatchObject([{ message: expect.stringContaining("stalled") }]);
    });
  });
});

test.each([
  [() => clientOf(0), /port of socketTextStream must be a whole number, 1 or more/],
  [() => clientOf(70_000), /65535 or less/],
  [() => clientOf(1, { maxRecordSize: "big" }), /maxRecordSize of socketTextStream/],
  [() => serverOf({ port: undefined }), /port of socketServerStream/],
  [() => serverOf({ tls: { key: "k" } as never }), /both a key and a cert/],
  [() => serverOf({ tls: { key: "k", certs: "c" } as never }), /Did you mean "cert"/],
])("a wrong option is refused: %#", (make, message) => {
  expect(make).toThrow(message);
});
