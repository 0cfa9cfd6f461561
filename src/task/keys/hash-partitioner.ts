import type { Partitioner } from "../../plan/partitioning.js";
import { hashPartitionOf } from "./partition.js";

/** Spreads keys by their hash. It is the same as giving the number of partitions alone. */
export class HashPartitioner implements Partitioner {
  constructor(readonly numPartitions: number) {}

  getPartition(key: unknown): number {
    return hashPartitionOf(key, this.numPartitions);
  }
}
