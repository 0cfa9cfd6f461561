// The job that wrote the checkpoints beside this file. Each is named for its format version, and none is ever rewritten.
// A run ended in its third batch, so each has a planned batch, panes and state. Format 1 has lines in the socket's log
// too. Format 2 was read at one line a batch, so its watermark is waiting for a backlog.
// Format 4 ended in its fourth batch, has history with the socket's lines, and was rewound to its third.
// `4-packed` counted one line in each of three runs, and the state after the first is in a pack.
import { join } from "node:path";

class Seen {
  constructor(word) {
    this.word = word;
  }
}

/** One value of each kind that the codec has a column for. */
export const sample = (word) => ({
  scalars: [undefined, null, true, 7, -70_000, 0.5, word, "é€", 2n ** 70n, new Date(86_400_000)],
  ragged: [[1], [1, 2]],
  shapes: [{ a: 1 }, { b: 2 }],
  map: new Map([[word, 1]]),
  set: new Set([word]),
  bytes: Buffer.from(word),
  pattern: /a+/g,
  seen: new Seen(word),
});

/** Lines are `word time`. */
export function storedJob(ssc, folder) {
  const server = ssc.socketServerStream({ port: 0 });
  const events = ssc
    .textFileStream(join(folder, "landing"))
    .union(server)
    .map((line) => [line.split(" ")[0], Number(line.split(" ")[1])]);
  const streams = {
    window: events.keys().countByValueAndWindow("10s"),
    totals: events.updateStateByKey((times, total = 0) => total + times.length),
    samples: events
      .mapWithState((word, _, state) => void (state.exists() || state.update(sample(word))))
      .stateSnapshots(),
    sessions: events.eventTimeWindows({ time: (time) => time, gap: 10 }).count(),
  };
  return { server, streams };
}

export const countingJob = (ssc, folder) =>
  ssc
    .textFileStream(join(folder, "landing"))
    .map((line) => [line, 1])
    .updateStateByKey((ones, total = 0) => total + ones.length);
