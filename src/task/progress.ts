import type { Program, Instruction } from "../plan/program.js";
import { storedBytesRead } from "../storage/local-read.js";
import { sumOf } from "../support/arrays.js";

/** How far a running task has got. */
export interface TaskProgress {
  /** The fraction of its input that has been read, from 0 to 1. */
  readonly share: number;
  readonly records: number;
}

const [SHARE, RECORDS] = [0, 1];

/** Shared memory that a worker writes and the driver reads, since a busy thread sends no messages. */
export type ProgressGauge = Float64Array;

export const newGauge = (): ProgressGauge =>
  new Float64Array(new SharedArrayBuffer(2 * Float64Array.BYTES_PER_ELEMENT));

export const readGauge = (gauge: ProgressGauge): TaskProgress => ({
  share: Math.min(1, gauge[SHARE]),
  records: gauge[RECORDS],
});

/**
 * Whether an instruction reads an input of the task. A partition that the task computes and then caches is not an
 * input.
 */
export function isInput(instruction: Instruction): boolean {
  if (instruction.kind === "operator") return instruction.inputs.length === 0;
  return instruction.kind === "shuffle" || (instruction.kind === "cache" && instruction.input === undefined);
}

/** Updates the gauge once for each chunk that a task reads. All of the task's inputs have equal weight. */
export class ProgressMeter {
  private readonly inputCount: number;
  /** Counts what has been read of the open file since it was last called. */
  private catchUp: (() => void) | undefined;

  constructor(
    private readonly gauge: ProgressGauge,
    program: Program,
  ) {
    this.inputCount = Math.max(1, program.instructions.filter(isInput).length);
  }

  /**
   * Reports records read from an input that has `total` of them. Omit `total` inside `across`, which measures bytes.
   */
  advance(records: number, total = Infinity): void {
    this.gauge[RECORDS] += records;
    this.moveBy(records, total);
    this.catchUp?.();
  }

  /**
   * Yields the splits of an input, and tracks progress by their stored bytes, which also works for compressed files.
   */
  *across<Split>(splits: readonly Split[], bytesOf: (split: Split) => number): Generator<Split> {
    const totalBytes = sumOf(splits, bytesOf);
    for (const split of splits) {
      const readBefore = storedBytesRead();
      let counted = 0;
      const countUpTo = (bytes: number): void => {
        const capped = Math.min(bytes, bytesOf(split));
        this.moveBy(capped - counted, totalBytes);
        counted = capped;
      };
      this.catchUp = () => countUpTo(storedBytesRead() - readBefore);
      yield split;
      countUpTo(Infinity);
      this.catchUp = undefined;
    }
  }

  private moveBy(amount: number, total: number): void {
    if (total > 0) this.gauge[SHARE] += amount / total / this.inputCount;
  }
}
