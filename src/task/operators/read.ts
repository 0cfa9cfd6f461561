import type { StandardSchemaV1 } from "@standard-schema/spec";
import {
  type BadRecord,
  FileError,
  formatWithFields,
  readBytes,
  readSplit,
  type Arrival,
  type Format,
  type ReadReport,
  type Split,
  Validator,
} from "../../formats/index.js";
import type { OperatorName } from "../../plan/node.js";
import type { FileFailure } from "../../storage/file-range.js";
import { localCodeUrl } from "../../support/path-mapping.js";
import { operator, type OperatorRun } from "../operator.js";
import { Rejects } from "../rejects.js";
import { UnreadFilesError } from "../unread-files.js";

/** Whole records in memory, such as the lines that a socket received. */
export interface ReceivedBytes {
  readonly bytes: Uint8Array;
  /** Where they came from, for dead letters. */
  readonly origin: string;
  /** Covers all the bytes, in order. Each record is then `{ value, origin }`, with its sender and its time. */
  readonly arrivals?: readonly Arrival[] | undefined;
}

/** A dead letter that is redriven. */
interface RedrivenText {
  readonly letter: BadRecord;
}

export interface ReadData {
  readonly pieces: readonly (Split | ReceivedBytes | RedrivenText)[];
  readonly format: Format;
  /** Whether to go on after an unreadable file and report all of them, so that a stream reruns its batch only once. */
  readonly findsAllFailures: boolean;
}

export const bytesOf = (piece: ReadData["pieces"][number]): number =>
  "letter" in piece ? piece.letter.text.length : "bytes" in piece ? piece.bytes.length : piece.to - piece.from;

export function reportTo(task: OperatorRun["task"], rejects: Rejects): ReadReport {
  return {
    bytesRead: (count) => task.countInput(count),
    warn: (message) => void task.warnings.add(message),
    badRecord: (bad) => rejects.add(bad),
  };
}

export async function withRefiner(format: Format): Promise<Format> {
  if (!format.refiner) return format;
  const { moduleUrl, name, data } = format.refiner;
  const exports = (await import(localCodeUrl(moduleUrl))) as Record<string, (format: Format, data: unknown) => Format>;
  return exports[name](format, data);
}

type Run = OperatorRun<StandardSchemaV1 | undefined, ReadData>;

export const readRecords = operator(import.meta.url, async function readRecords(run: Run) {
  const { args: schema, data, output, task } = run;
  const narrowed = run.hints?.fields && formatWithFields(data.format, run.hints.fields);
  const format = {
    ...(await withRefiner(narrowed ?? data.format)),
    optimize: task.optimize,
    required: run.hints?.required,
  };
  const rejects = new Rejects(run);
  const failures: FileFailure[] = [];
  let count = 0;
  const add = (records: readonly unknown[], countRead: number): void => {
    count += countRead;
    task.counts.recordsRead += countRead;
    output.addAll(records);
    task.progress.advance(countRead);
  };
  // The next step must not cut up lines that the validator has not seen.
  const cutLines = schema ? undefined : output.cutLines;
  const report: ReadReport = {
    ...reportTo(task, rejects),
    validator: schema && new Validator(schema, task),
    scanLines:
      cutLines &&
      ((utf8, keep) => {
        const cut = format.withOrigin && !keep ? undefined : cutLines(utf8);
        if (keep && cut?.starts) {
          cut.starts.forEach((start, index) => keep(cut.records[index] as string, start));
          add([], cut.lineCount - cut.records.length);
        } else if (cut) add(cut.records, cut.lineCount);
        return cut?.lineCount;
      }),
  };
  const splitCounts: number[] = [];
  for (const piece of task.progress.across(data.pieces, bytesOf)) {
    const [goodBefore, badBefore] = [count, rejects.count];
    const chunks =
      "letter" in piece
        ? (await import("../../formats/read-letter.js")).readLetter(piece.letter, format, report)
        : "bytes" in piece
          ? readBytes(piece.bytes, piece.origin, format, report, piece.arrivals)
          : readSplit(piece, format, report);
    try {
      for await (const records of chunks) add(records, records.length);
    } catch (error) {
      if (!data.findsAllFailures || !(error instanceof FileError)) throw error;
      failures.push(error.failure);
    }
    splitCounts.push(count - goodBefore, rejects.count - badBefore);
  }
  if (failures.length > 0) throw new UnreadFilesError(failures);
  rejects.report(count, data.findsAllFailures ? splitCounts : undefined);
});

const readers = new Set([readRecords.id]);

/** Declares that an operator counts its records and reports its rejects, so that a stream need not do it again. */
export function declareReader(name: OperatorName): void {
  readers.add(name);
}

export const isReader = (name: OperatorName): boolean => readers.has(name);
