// What a worker does to read its share of a topic.
import type { BadRecord } from "../formats/index.js";
import { MillraceError } from "../support/errors.js";
import { KIB } from "../support/units.js";
import { operator, type OperatorRun } from "../task/operator.js";
import { Rejects } from "../task/rejects.js";
import { batchesOf } from "./batches.js";
import { leaderOf, threadCluster } from "./cluster.js";
import { goneOffsets, remadeTopic, reportLoss } from "./data-loss.js";
import { faultName, PassingFault } from "./faults.js";
import { fetchFrom, MOST_FETCH_BYTES, type Fetched } from "./fetch.js";
import { extentsOf } from "./offsets.js";
import type { Access } from "./options.js";
import { RecordDecoder, type Formats, type Slice } from "./records.js";

export interface KafkaReading extends Formats {
  readonly access: Access;
  readonly failOnDataLoss: boolean;
  readonly onBadRecord: "skip" | "fail";
}

type Run = OperatorRun<undefined, KafkaReading & { readonly slice: Slice }>;

/** So that a small slice of a long backlog does not fetch megabytes to use a little. */
const LIKELY_RECORD_BYTES = 4 * KIB;

/** The batches from an offset on, or the offset to go on from if that one has gone. */
function fetchAt({ data, task }: Run, offset: number): Promise<Fetched | number> {
  const { topic, topicId, partition, until } = data.slice;
  const cluster = threadCluster(data.access);
  const lose = (what: string, next: number): number => {
    reportLoss(what, data.failOnDataLoss, (message) => task.warnings.add(message));
    return next;
  };
  return cluster.retrying(`read the topic ${topic}`, { signal: task.cancellation.signal }, async () => {
    const layout = await cluster.layoutOf(topic, topicId);
    if (layout.id !== topicId) return lose(remadeTopic(topic), until);
    const leader = leaderOf(layout, partition);
    const maxBytes = Math.min(MOST_FETCH_BYTES, (until - offset) * LIKELY_RECORD_BYTES);
    try {
      const place = { topic, partition, leaderEpoch: leader.epoch, offset, maxBytes };
      const fetched = await cluster.ask(leader, (connection) => fetchFrom(connection, place));
      if (fetched.bytes.length > 0) return fetched;
      // A new leader shows its latest records only once its followers have confirmed them.
      throw new PassingFault(`partition ${partition} gives nothing at offset ${offset}, which it had`);
    } catch (error) {
      if (faultName(error) !== "OFFSET_OUT_OF_RANGE") throw error;
      const [{ starts }] = await extentsOf(cluster, [topic]);
      const next = starts[partition] > offset ? Math.min(starts[partition], until) : until;
      return lose(goneOffsets(topic, partition, offset, next), next);
    }
  });
}

function refuse({ origin, reason }: BadRecord): never {
  throw new MillraceError(`Bad record at ${origin}: ${reason.replace(", and is given here in base64", "")}.`);
}

export const readSlice = operator(import.meta.url, async function readSlice(run: Run) {
  const { data, task, output } = run;
  const { topic, partition, from, until } = data.slice;
  const rejects = new Rejects(run);
  const decoder = new RecordDecoder(data.slice, data, data.onBadRecord === "skip" ? (bad) => rejects.add(bad) : refuse);
  let count = 0;
  for (let offset = from; offset < until;) {
    const fetched = await fetchAt(run, offset);
    if (typeof fetched === "number") {
      offset = fetched;
      continue;
    }
    task.countInput(fetched.bytes.length);
    for (const batch of batchesOf(fetched, `partition ${partition} of ${topic}`)) {
      if (offset >= until) break;
      const records = batch.count > 0 ? decoder.decode(batch, offset) : [];
      offset = Math.max(offset, batch.endOffset);
      count += records.length;
      task.counts.recordsRead += records.length;
      output.addAll(records);
      task.progress.advance(records.length, until - from);
    }
  }
  rejects.report(count);
});
