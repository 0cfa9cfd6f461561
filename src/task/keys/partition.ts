import { hashKey } from "./equality.js";

/**
 * The hash partition of a key. Strings and 32-bit integers go where Spark's HashPartitioner puts them.
 * Checkpointed state is stored by this rule, so it must not change.
 */
export function hashPartitionOf(key: unknown, partitionCount: number): number {
  let hash = 0;
  if (typeof key === "string") {
    for (let index = 0; index < key.length; index++) hash = (Math.imul(hash, 31) + key.charCodeAt(index)) | 0;
  } else if (typeof key === "number" && (key | 0) === key) {
    hash = key;
  } else if (key !== null) {
    hash = hashKey(key, 0);
  }
  const remainder = hash % partitionCount;
  return (remainder < 0 ? remainder + partitionCount : remainder) | 0;
}
