import type { DStream } from "../../api/stream/dstream.js";
import type { StreamingContext } from "../../api/stream/streaming-context.js";
import { SASL_MECHANISMS, type KafkaSaslOptions } from "../../../sources/kafka/index.js";
import { MillraceError } from "../../support/errors.js";
import { checkChoice } from "../../support/options.js";
import type { StreamFlags } from "./flags.js";

/** Credentials have no flags, since any user of a machine can read a command line. */
function loginFrom(env: NodeJS.ProcessEnv): KafkaSaslOptions | undefined {
  const { MILLRACE_KAFKA_USERNAME: username, MILLRACE_KAFKA_PASSWORD: password } = env;
  if (!username && !password) return undefined;
  if (!username || !password) throw new MillraceError("Set both MILLRACE_KAFKA_USERNAME and MILLRACE_KAFKA_PASSWORD.");
  const mechanism = checkChoice("MILLRACE_KAFKA_MECHANISM", env.MILLRACE_KAFKA_MECHANISM || "PLAIN", SASL_MECHANISMS);
  return { mechanism, username, password };
}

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
