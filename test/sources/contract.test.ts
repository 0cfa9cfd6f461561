import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { FRAMINGS } from "./framings.js";
import { type DirectoryOptions, directorySource } from "../../sources/directory/create-source.js";
import { QueueSource } from "../../sources/queue/index.js";
import { tempDir } from "../support/files.js";
import { describeSourceContract } from "../support/contracts.js";
import { until } from "./driver.js";
import { readLines } from "./directory-driver.js";
import { clientOf, connectTo, feeder, linesIn, sendTo, serverOf, stalled } from "./sockets.js";

const textOf = (records: string[]) => records.map((record) => `${record}\n`).join("");

function directory(options: DirectoryOptions) {
  const root = tempDir();
  let files = 100;
  return {
    create: () =>
      directorySource("textFileStream", root, options, { framing: FRAMINGS.lines, read: (ranges) => ranges }),
    send: (records: string[]) => writeFileSync(join(root, `${files++}.txt`), textOf(records)),
    collect: readLines,
  };
}

describeSourceContract("a directory", () => directory({}));
describeSourceContract("a directory that archives", () => directory({ afterRead: { archive: tempDir() } }));
describeSourceContract("a directory of new files only", () => {
  const fixture = directory({ newFilesOnly: true, poll: true });
  fixture.send(["old"]);
  return fixture;
});

describeSourceContract(
  "a socket server",
  () => ({
    create: serverOf,
    send: async (records, source) => sendTo(source, await connectTo(source), textOf(records)),
    collect: linesIn,
  }),
  { sendsAfterStop: false },
);

describeSourceContract(
  "a socket client",
  async () => {
    const { port, accepted } = await feeder();
    let isConnected = false;
    return {
      create() {
        const source = clientOf(port);
        const start = source.start!.bind(source);
        isConnected = false;
        const report = ({ kind }) => void (isConnected ||= kind === "receiverStarted");
        return Object.assign(source, { start: (context) => start({ ...context, report }) });
      },
      async send(records, source) {
        // Connections of the runs before may still be waiting to be accepted, and look open. This run's is the last.
        await until(() => isConnected);
        await stalled(() => accepted.length);
        await sendTo(source, accepted.at(-1)!, textOf(records));
      },
      collect: linesIn,
    };
  },
  { sendsAfterStop: false },
);

describeSourceContract(
  "a queue",
  () => {
    const queue: string[][] = [];
    return {
      create: () => new QueueSource(queue, true, 1),
      send: (records) => void queue.push(records),
    };
  },
  { resumes: false, splitsDeliveries: false },
);
