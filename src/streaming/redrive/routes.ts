// Where in the job a dead letter can go in again without any output getting its record twice.
import { createHash } from "node:crypto";
import { labelOf } from "../../plan/origin.js";
import type { SealedGraph, StreamNode, StreamOutput } from "../graph.js";
import type { InputStream } from "../input-stream.js";

/** A step or an output. */
export type Consumer = StreamNode | StreamOutput;

/** The steps that make at most one record of each, and hold none back. */
const ONE_TO_ONE = new Set("map tryMap mapAsync filter keyBy keys values mapValues union repartition".split(" "));
/** These run the user's code on a whole batch, so what was rejected inside them is not a record of their input. */
const OPAQUE = new Set(["transform", "transformWith", "foreachRDD"]);

export const inputsOf = (consumer: Consumer): readonly StreamNode[] =>
  "sink" in consumer ? [consumer.stream] : consumer.parents;

export const getsRecordsAgain = (consumer: Consumer): boolean =>
  inputsOf(consumer).some((input) => input.repeatsRecords || getsRecordsAgain(input));

/** Whether it may get several records that were made of one. The streams of a union may share a source. */
export const getsParts = (consumer: Consumer): boolean =>
  inputsOf(consumer).some(
    (input) =>
      !input.inputStream && (input.parents.length > 1 || !ONE_TO_ONE.has(input.origin.name) || getsParts(input)),
  );

export class Routes {
  private readonly consumers = new Map<StreamNode, Consumer[]>();
  private readonly addresses = new Map<Consumer, string[]>();

  constructor(graph: SealedGraph) {
    const all = [...graph.streams, ...graph.outputs];
    for (const stream of graph.streams) this.consumers.set(stream, []);
    for (const consumer of all) for (const input of inputsOf(consumer)) this.consumers.get(input)!.push(consumer);

    const above = new Map<Consumer, string>();
    const below = new Map<Consumer, string>();
    for (const each of all) above.set(each, digest(inputsOf(each).map((input) => [nameOf(input), above.get(input)])));
    for (const each of all.toReversed()) {
      const later = "sink" in each ? [nameOf(each)] : this.consumers.get(each)!.map((next) => below.get(next)!);
      below.set(each, later.length === 1 ? later[0] : digest(later.sort()));
    }
    const entries = all.filter((each) => inputsOf(each).length === 1 && !OPAQUE.has(each.origin.name));
    const descriptions = [
      (each: Consumer) => [0, nameOf(each), above.get(each), below.get(each)],
      (each: Consumer) => [1, nameOf(each), below.get(each)],
      (each: Consumer) => [2, above.get(each), below.get(each)],
      (each: Consumer) => [3, each.origin.name, above.get(each)],
    ];
    for (const describe of descriptions) {
      const keys = entries.map((each) => digest(describe(each)));
      for (const [at, each] of entries.entries()) {
        const twins = entries.filter((_, other) => keys[other] === keys[at]);
        const address = digest([keys[at], twins.indexOf(each), twins.length]);
        this.addresses.set(each, [...(this.addresses.get(each) ?? []), address]);
      }
    }
  }

  /**
   * Line numbers shift when a job is mended, so a step is known by its method, the steps above it and the outputs below it.
   * Any two of those find it again, unless it has gained or lost a twin.
   */
  addressOf(consumer: Consumer): string | undefined {
    return this.addresses.get(consumer)?.join("-");
  }

  find(address: string): Consumer | undefined {
    for (const part of address.split("-")) {
      for (const [consumer, parts] of this.addresses) if (parts.includes(part)) return consumer;
    }
    return undefined;
  }

  /** The sources whose records reach nothing else on their way here, whole and one by one. */
  soleSourcesOf(consumer: Consumer): InputStream[] {
    if (OPAQUE.has(consumer.origin.name)) return [];
    return inputsOf(consumer).flatMap((input) => {
      if (this.consumers.get(input)!.length > 1) return [];
      return input.inputStream ?? (ONE_TO_ONE.has(input.origin.name) ? this.soleSourcesOf(input) : []);
    });
  }
}

function nameOf(consumer: Consumer): string {
  if (!("sink" in consumer)) return consumer.inputStream?.settings.name ?? consumer.origin.name;
  return consumer.sink.description.replace(labelOf(consumer.origin), consumer.origin.name);
}

const digest = (value: unknown): string => createHash("sha256").update(JSON.stringify(value)).digest("hex").slice(0, 8);
