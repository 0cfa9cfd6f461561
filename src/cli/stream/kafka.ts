import type { DStream } from "../../api/stream/dstream.js";
import type { StreamingContext } from "../../api/stream/streaming-context.js";
import { loginFrom } from "../../../sources/kafka/index.js";
import type { StreamFlags } from "./flags.js";

/** A tombstone has no value, and produces no row. */
export function kafkaValues(ssc: StreamingContext, brokers: string, flags: StreamFlags): DStream<string> {
  const { topic, from: startingOffsets, group: groupId, kafkaTls: tls, failOnDataLoss, clientId, maxRate } = flags;
  return ssc
    .kafkaStream({
      brokers,
      topics: topic!,
      startingOffsets,
      groupId,
      tls,
      clientId,
      maxRate,
      failOnDataLoss,
      sasl: loginFrom(process.env),
    })
    .flatMap(({ value }) => (value === null ? [] : [value]));
}
