import { operatorNode } from "../builders/narrow.js";
import type { Format } from "../formats/index.js";
import type { Origin } from "../plan/origin.js";
import { sliceStart } from "../support/arrays.js";
import { checksumFiles, type FileChecksum, type SmallFile } from "../task/operators/checksum.js";
import type { Driver } from "./driver.js";
import { AbortError } from "./job-error.js";

type Checksummer = (files: readonly SmallFile[], headBytes: number) => Promise<(FileChecksum | null)[]>;

/** The job that checksums a directory stream's small files, or `undefined` if the driver would be as quick alone. */
export function checksumJob(driver: Driver, step: Origin, format: Format): Checksummer | undefined {
  const { backend, optimize } = driver.engine;
  if (!optimize || backend.isRemote || backend.parallelism < 2) return undefined;
  const origin = { ...step, name: `checksums for ${step.name}` };
  return async (files, headBytes) => {
    const startOf = (partition: number): number => sliceStart(files.length, backend.parallelism, partition);
    const node = operatorNode(origin, checksumFiles, [], {
      countPartitions: () => backend.parallelism,
      dataFor: (partition) => ({ files: files.slice(startOf(partition), startOf(partition + 1)), format, headBytes }),
    });
    try {
      return (await driver.submit(node).records()) as (FileChecksum | null)[];
    } catch (error) {
      // This job is no part of a batch, so its cancellation must not fail one. The driver reads the files instead.
      if (error instanceof AbortError) return [];
      throw error;
    }
  };
}
