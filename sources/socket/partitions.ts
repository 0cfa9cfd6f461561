import type { SocketPiece } from "./index.js";
import { indexes, sliceStart, sumOf } from "../../src/support/arrays.js";
import { MIB } from "../../src/support/units.js";
import type { ReadData } from "../../src/task/operators/read.js";

/** A task's bytes are copied to its worker, so no task takes very many. */
const LARGEST_PARTITION_BYTES = 16 * MIB;

/** Shares a batch of socket input among the workers, in order. */
export function socketPartitions(
  pieces: readonly SocketPiece[],
  origin: string,
  workerCount: number,
): ReadData["pieces"][] {
  const totalBytes = sumOf(pieces, (piece) => piece.length);
  const rounds = Math.ceil(totalBytes / (LARGEST_PARTITION_BYTES * workerCount));
  const count = Math.min(pieces.length, rounds * workerCount);
  return indexes(count).map((partition) =>
    pieces
      .slice(sliceStart(pieces.length, count, partition), sliceStart(pieces.length, count, partition + 1))
      .map((bytes) => ({ bytes, origin })),
  );
}
