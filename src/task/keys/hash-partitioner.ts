import type { Partitioner } from "../../plan/partitioning.js";
import { hashPartitionOf } from "./partition.js";

/** Partitions keys by their hash. It is equivalent to passing just the number of partitions. */
export class HashPartitioner implements Partitioner {
  constructor(readonly numPartitions: number) {}

  getPartition(key: unknown): number {
    return hashPartitionOf(key, this.numPartitions);
  }
}
