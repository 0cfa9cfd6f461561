import { writeFileSync } from "node:fs";
import type { Socket } from "node:net";
import { join } from "node:path";
import { type DirectoryOptions, directorySource } from "../../sources/directory/index.js";
import { tempDir } from "../support/files.js";
import { describeSourceContract } from "./contract.js";
import { until } from "./driver.js";
import { readLines } from "./landing.js";
import { clientOf, connectTo, feeder, linesIn, sendTo, serverOf } from "./sockets.js";

const textOf = (records: string[]) => records.map((record) => `${record}\n`).join("");

function directory(options: DirectoryOptions) {
  const root = tempDir();
  let files = 100;
  return {
    create: () => directorySource("textFileStream", root, options, { cut: "lines", read: (ranges) => ranges }),
    send: (records: string[]) => writeFileSync(join(root, `${files++}.txt`), textOf(records)),
    records: readLines,
  };
}

describeSourceContract("a directory", () => directory({}));
describeSourceContract("a directory that archives", () => directory({ afterRead: { archive: tempDir() } }));
describeSourceContract("a directory of new files only", () => {
  const fixture = directory({ newFilesOnly: true, poll: true });
  fixture.send(["old"]);
  return fixture;
});

describeSourceContract("a socket server", () => ({
  create: serverOf,
  send: async (records, source) => sendTo(source, await connectTo(source), textOf(records)),
  records: linesIn,
}));

describeSourceContract("a socket client", async () => {
  const { port, accepted } = await feeder();
  const isOpen = (socket: Socket) => !socket.resume().destroyed && !socket.readableEnded;
  return {
    create: () => clientOf(port),
    async send(records, source) {
      await until(() => accepted.filter(isOpen).length === 1);
      await sendTo(source, accepted.find(isOpen)!, textOf(records));
    },
    records: linesIn,
  };
});
