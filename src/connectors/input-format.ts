import { readerNode } from "../builders/inputs.js";
import { formatForFiles, framingOf, logFormatOf, planSplits, textFormat } from "../formats/index.js";
import type { BadRecord, Format, Framing, TextOptions } from "../formats/index.js";
import { recordSupportOf } from "../formats/registry.js";
import type { PlanNode } from "../plan/node.js";
import type { FileRange } from "../storage/file-range.js";
import { lazy } from "../support/lazy.js";
import type { ReceivedBytes } from "../task/operators/read.js";
import { Scan } from "./scan.js";

/** A file format with its options, as a source uses it: to find where records end, and to decode them on the workers. */
export interface InputFormat<T> {
  readonly framing: Framing;
  /** The same format for a followed log, whose writer may print a banner and repeat the header when it restarts. */
  forLogs(): InputFormat<T>;
  /**
   * The records in some byte ranges of files, as at least `minPartitions` tasks where the files can be split. Files that
   * cannot be read are reported together, to the source's `revise`.
   */
  scanFiles(ranges: readonly FileRange[], minPartitions: number): Scan<T>;
  /** The records in bytes that the driver has received. Each partition's bytes are copied to its worker. */
  scanBytes(partitions: readonly (readonly ReceivedBytes[])[]): Scan<T>;
  /** The records in the text of dead letters, for a source's `readLetters`. A binary format lacks it. */
  readonly scanLetters?: ((letters: readonly BadRecord[]) => Scan<T>) | undefined;
}

/** @internal The files that a plan reads, for a step that can read some of them in a faster way. */
export interface FileInput {
  readonly ranges: readonly FileRange[];
  readonly format: Format;
  /** Whether the records are just what the format makes. A faster way would read past a validator, and give no origins. */
  readonly isPlain: boolean;
  /** The same plan, for some of the ranges. With `tagsFiles`, each record is a `TaggedRecord`. */
  planOf(ranges: readonly FileRange[], tagsFiles?: boolean): PlanNode;
}

const fileInputs = new WeakMap<PlanNode, FileInput>();

/** @internal */
export const fileInputOf = (plan: PlanNode): FileInput | undefined => fileInputs.get(plan);

export function inputFormatOf<T>(format: Format): InputFormat<T> {
  // A batch often has one file, so a CSV header is compared with that of the batch before.
  let earlier: readonly FileRange[] = [];
  return {
    framing: framingOf(format),
    forLogs: () => inputFormatOf(logFormatOf(format)),
    scanFiles(ranges, minPartitions) {
      const together = formatForFiles(format, [...earlier, ...ranges]);
      if (ranges.length > 0) earlier = ranges.slice(-1);
      return new Scan(({ origin, validate }) => {
        const planOf = (some: readonly FileRange[], tagsFiles = false): PlanNode =>
          readerNode(
            origin,
            lazy(() => planSplits(some, format, { minPartitions })),
            together,
            { validate, findsAllFailures: true, tagsFiles },
          );
        const plan = planOf(ranges);
        fileInputs.set(plan, { ranges, format: together, isPlain: !validate && !format.withOrigin, planOf });
        return plan;
      });
    },
    scanLetters:
      recordSupportOf(format).loadLetterParser &&
      ((letters) =>
        new Scan(({ origin, validate }) =>
          readerNode(origin, () => [letters.map((letter) => ({ letter }))], format, { validate }),
        )),
    scanBytes(partitions) {
      const withOrigin = partitions.some((pieces) => pieces.some(({ arrivals }) => arrivals));
      return new Scan(({ origin, validate }) =>
        readerNode(origin, () => partitions, { ...format, withOrigin }, { validate }),
      );
    },
  };
}

/** Lines of text. `owner` is the function that errors name. */
export function textInputFormat(owner: string, options: TextOptions = {}): InputFormat<string> {
  return inputFormatOf(textFormat(owner, options));
}
