import { FinalError, type Warn } from "../../src/connectors/index.js";

export function expiredOffsets(topic: string, partition: number, from: number, until: number): string {
  return `Offsets ${from} to ${until - 1} of partition ${partition} of ${topic} were removed before they were read, as by retention`;
}

export function truncatedOffsets(topic: string, partition: number, from: number, until: number): string {
  return (
    `Partition ${partition} of ${topic} was cut back from offset ${until} to ${from}, as by a power cut or an unclean ` +
    `leader election: the records at offsets ${from} to ${until - 1} are lost, and new ones take their offsets`
  );
}

export const recreatedTopic = (topic: string): string => `The topic ${topic} was deleted and made again`;

/** Throws a fatal error, or only warns if `failOnDataLoss` is false. */
export function reportLoss(what: string, failOnDataLoss: boolean, warn: Warn): void {
  if (failOnDataLoss) {
    throw new FinalError(`${what}. To go on with the records that are left, pass { failOnDataLoss: false }.`);
  }
  warn(`${what}. Reading goes on with the records that are left.`);
}
