import type { Program, Instruction } from "../plan/program.js";
import { storedBytesRead } from "../storage/local-read.js";
import { sumOf } from "../support/arrays.js";

/** How far a running task has got. */
export interface TaskProgress {
  /** Of its input, from 0 to 1. */
  readonly share: number;
  readonly records: number;
}

const [SHARE, RECORDS] = [0, 1];

/** Memory that a worker writes and the driver reads, since a busy thread sends no messages. */
export type Gauge = Float64Array;

export const newGauge = (): Gauge => new Float64Array(new SharedArrayBuffer(2 * Float64Array.BYTES_PER_ELEMENT));

export const readGauge = (gauge: Gauge): TaskProgress => ({
  share: Math.min(1, gauge[SHARE]),
  records: gauge[RECORDS],
});

/** A partition that the task computes and then caches is not one: its own inputs are. */
export function isInput(step: Instruction): boolean {
  if (step.kind === "operator") return step.inputs.length === 0;
  return step.kind === "shuffle" || (step.kind === "cache" && step.input === undefined);
}

/** Moves the gauge as a task reads, once for each chunk. Each of the task's inputs counts the same. */
export class ProgressMeter {
  private readonly inputCount: number;
  /** Counts what has been read of the open file since it was last called. */
  private catchUp: (() => void) | undefined;

  constructor(
    private readonly gauge: Gauge,
    program: Program,
  ) {
    this.inputCount = Math.max(1, program.steps.filter(isInput).length);
  }

  /** Some records have been read, of an input that holds `total`. Leave that out within `across`. */
  advance(records: number, total = Infinity): void {
    this.gauge[RECORDS] += records;
    this.moveBy(records, total);
    this.catchUp?.();
  }

  /** Gives the pieces of files that make an input. It goes by stored bytes, so that a compressed file is measured too. */
  *across<Piece>(pieces: readonly Piece[], bytesOf: (piece: Piece) => number): Generator<Piece> {
    const totalBytes = sumOf(pieces, bytesOf);
    for (const piece of pieces) {
      const readBefore = storedBytesRead();
      let counted = 0;
      const countUpTo = (bytes: number): void => {
        const capped = Math.min(bytes, bytesOf(piece));
        this.moveBy(capped - counted, totalBytes);
        counted = capped;
      };
      this.catchUp = () => countUpTo(storedBytesRead() - readBefore);
      yield piece;
      countUpTo(Infinity);
      this.catchUp = undefined;
    }
  }

  private moveBy(amount: number, total: number): void {
    if (total > 0) this.gauge[SHARE] += amount / total / this.inputCount;
  }
}
