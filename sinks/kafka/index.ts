export { KafkaSink } from "./kafka-sink.js";
export type { KafkaMessage, KafkaWritable } from "./messages.js";
export type { KafkaOutputOptions } from "./options.js";
