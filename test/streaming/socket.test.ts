import { once } from "node:events";
import { connect } from "node:net";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { feeder, managed } from "../../test/sources/sockets.js";
import { tempDir } from "../support/files.js";
import { crashAfter, gather, nextEvent, recordsOf, streamIn } from "./support.js";

/** The server closes a connection once it has taken its last line. */
const sendAll = (server, text) => once(managed(connect(server.address())).end(text).resume(), "close");

test("socketServerStream takes the lines of many senders, and counts them", async () => {
  const { ssc, advance, completed } = streamIn(tempDir());
  const server = ssc.socketServerStream({ port: 0 });
  const batches = gather(server);
  await ssc.start();
  await Promise.all([sendAll(server, "a\r\né"), sendAll(server, "b\n\nc\n")]);
  await advance(1000);
  await sendAll(server, "last\n");
  await ssc.stop();
  expect(batches).toEqual([
    [1000, ["", "a", "b", "c", "é"]],
    [2000, ["last"]],
  ]);
  expect(completed().map(({ numRecords }) => numRecords)).toEqual([5, 1]);
});

test("a line past the limit is a dead letter, and the lines before it are kept", async () => {
  const { ssc, letters } = streamIn(tempDir());
  const server = ssc.socketServerStream({ port: 0, maxRecordSize: 10 });
  const batches = gather(server);
  await ssc.start();
  const refused = nextEvent(ssc, "receiverError");
  managed(connect(server.address())).write(`short\n${"x".repeat(50)}`);
  await refused;
  await ssc.stop();
  expect(recordsOf(batches)).toEqual(["short"]);
  expect(letters()).toMatchObject([{ reason: expect.stringContaining("maxRecordSize") }]);
});

test("a listener hears a connection begin, end and fail to come back", async () => {
  const { ssc, advance } = streamIn(tempDir());
  const { server, port, accept } = await feeder();
  gather(ssc.socketTextStream("127.0.0.1", port));
  const heard = [];
  ssc.addStreamingListener({
    onReceiverStarted: (info) => heard.push(info),
    onReceiverStopped: (info) => heard.push(info),
    onReceiverError: (info) => heard.push(info),
  });
  const [stopped, failed] = [nextEvent(ssc, "receiverStopped"), nextEvent(ssc, "receiverError")];
  await ssc.start();
  (await accept()).end("a\n");
  server.close();
  await stopped;
  await advance(2000);
  await failed;
  const receiver = { streamId: 0, name: `socket 127.0.0.1:${port}` };
  expect(heard).toMatchObject([
    { ...receiver, kind: "receiverStarted" },
    { ...receiver, reason: expect.stringContaining("ended the connection") },
    { ...receiver, message: expect.stringContaining("ECONNREFUSED") },
  ]);
});

test("lines that a failed run received come from the log, in their own batch or the next", async () => {
  const root = tempDir();
  const define = (options) => {
    const { ssc, advance } = streamIn(root, { checkpoint: join(root, "state"), ...options });
    const server = ssc.socketServerStream({ port: 0, maxRate: 2 });
    return { ssc, advance, server, batches: gather(server) };
  };
  const first = define(crashAfter("prepared"));
  await first.ssc.start();
  await sendAll(first.server, "a\nb\nc\n");
  await expect(first.advance(1000)).rejects.toThrow("crash");

  const second = define({ startTime: 5000 });
  await second.ssc.runOnce();
  expect(second.batches).toEqual([
    [1000, ["a", "b"]],
    [6000, ["c"]],
  ]);
});
