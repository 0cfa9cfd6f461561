import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { isBad, modelOutputs, shownWatermarks } from "./model.mjs";

const FRAME_HEADER_BYTES = 12;

const namesIn = (folder, options) => (existsSync(folder) ? readdirSync(folder, options) : []);

const recordsIn = (directory) =>
  readdirSync(directory)
    .filter((name) => name.startsWith("part-"))
    .flatMap((name) => readFileSync(join(directory, name), "utf8").split("\n").slice(0, -1))
    .map((line) => JSON.parse(line));

/** `[time, records]` for each visible directory, in order. */
const batchesIn = (folder) =>
  namesIn(folder)
    .filter((name) => !name.startsWith("."))
    .map((name) => [Number(/\d+/.exec(name)[0]), recordsIn(join(folder, name))])
    .sort(([a], [b]) => a - b);

/** The lines in the whole frames of the socket's write-ahead log. A kill may lose none of these. */
export function loggedLines(root) {
  const folder = join(root, "checkpoint");
  const segments = namesIn(folder, { recursive: true }).filter((name) => name.endsWith(".wal"));
  return segments.flatMap((name) => {
    const content = readFileSync(join(folder, name));
    let text = "";
    for (let at = content.indexOf("\n") + 1; at > 0 && at + FRAME_HEADER_BYTES < content.length;) {
      const start = at + FRAME_HEADER_BYTES + content.readUInt32LE(at + 8);
      at = start + content.readUInt32LE(at);
      if (at <= content.length) text += content.toString("utf8", start, at);
    }
    return text.split("\n").slice(0, -1);
  });
}

/** Says how two lists differ, in any order, or gives nothing. */
function difference(what, actual, expected) {
  const counts = new Map();
  const count = (records, change) => {
    for (const text of records.map((record) => JSON.stringify(record)))
      counts.set(text, (counts.get(text) ?? 0) + change);
  };
  count(actual, 1);
  count(expected, -1);
  const describe = (word, sign) => {
    const texts = [...counts].filter(([, surplus]) => Math.sign(surplus) === sign);
    return texts.length > 0 ? [`${what}: ${texts.length} ${word}, such as ${texts[0][0]}`] : [];
  };
  return [...describe("repeated or unexpected", 1), ...describe("missing", -1)];
}

/** A kill may cut off the end of a connection, but not before its last logged line. The last one had no kill. */
function owedSocketLines(connections, read, logged) {
  return connections.flatMap((lines, index) =>
    index === connections.length - 1
      ? lines
      : lines.slice(0, lines.findLastIndex((line) => read.has(line) || logged.has(line)) + 1),
  );
}

function outputDifferences(root, batches) {
  const [closed, late] = ["timed", "late"].map((name) => new Map(batchesIn(join(root, "out", name))));
  const times = batches.map(([timeMs]) => timeMs);
  return Object.entries(modelOutputs(batches, shownWatermarks(times, closed, late))).flatMap(([name, expected]) => {
    const actual = batchesIn(join(root, "out", name));
    return [
      ...difference(`the batch times of ${name}`, [...new Map(actual).keys()], [...expected.keys()]),
      ...actual.flatMap(([timeMs, records]) => difference(`${name} at ${timeMs}`, records, expected.get(timeMs) ?? [])),
    ];
  });
}

/** Compares all that the job wrote with all that it was sent. */
export function check(root, { fileLines, connections }, logged) {
  const batches = batchesIn(join(root, "out", "input"));
  const read = batches.flatMap(([, lines]) => lines);
  const socketLines = owedSocketLines(connections, new Set(read), logged);
  const letters = batchesIn(join(root, "dead")).flatMap(([, records]) => records.map(({ text }) => text));
  const calls = readFileSync(join(root, "calls"), "utf8")
    .split("\n")
    .filter((call) => call.endsWith("]"));
  const sizes = batches.map(([timeMs, lines]) => `[${timeMs},${lines.length}]`);
  const differences = [
    ...difference("the input", read, [...fileLines, ...socketLines]),
    ...difference("the dead letters", letters, read.filter(isBad)),
    ...difference("the calls of foreachRDD", [...new Set(calls)], sizes),
    ...difference("the files left to archive", namesIn(join(root, "archived")), []),
    ...outputDifferences(root, batches),
  ];
  const figures = {
    batches: batches.length,
    "repeated calls of foreachRDD": calls.length - batches.length,
    "lines from files": fileLines.length,
    "lines from the socket": socketLines.length,
    "socket lines sent and never logged": connections.flat().length - socketLines.length,
    "dead letters": letters.length,
  };
  return { differences, figures };
}
