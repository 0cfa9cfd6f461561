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
import { tagged, tagOf } from "../file-tags.js";
import { operator, type OperatorRun } from "../operator.js";
import { Rejects } from "../rejects.js";
import { enterPiece, notingDrops, type Reread } from "../tracing/places.js";
import { UnreadFilesError } from "../unread-files.js";

/** Whole records in memory, such as the lines that a socket received. */
export interface ReceivedBytes {
  readonly bytes: Uint8Array;
  /** Where they came from, for dead letters. */
  readonly origin: string;
  /** Covers all the bytes, in order. Each record is then `{ value, origin }`, with its sender and its time. */
  readonly arrivals?: readonly Arrival[] | undefined;
  /** @internal In place of `arrivals`, for dead letters and errors only. They need no times. */
  readonly senders?: readonly Arrival[] | undefined;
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
  /** @internal Whether to wrap each record in its file's tag. */
  readonly tagsFiles?: boolean;
}

export const bytesOf = (piece: Piece): number =>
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

type Piece = ReadData["pieces"][number];

async function readPiece(piece: Piece, format: Format, report: ReadReport): Promise<AsyncIterable<unknown[]>> {
  if ("letter" in piece) return (await import("../../formats/read-letter.js")).readLetter(piece.letter, format, report);
  return "bytes" in piece
    ? readBytes(piece.bytes, piece.origin, format, report, piece.arrivals, piece.senders)
    : readSplit(piece, format, report);
}

/** The line numbers of a socket start afresh in each batch, and would say nothing. A client's sender is its server. */
function withSocketPlace(bad: BadRecord, { origin }: ReceivedBytes): BadRecord {
  const { sender } = bad;
  return { ...bad, origin: sender === undefined || origin.endsWith(sender) ? origin : `${origin}, sent by ${sender}` };
}

/** @internal */
export const reread: Reread<{ piece: Piece; format: Format }> = async function* (
  { piece, format },
  validator,
  reject,
  { optimize },
) {
  const lenient = { ...(await withRefiner(format)), optimize, onBadRecord: "skip" } as const;
  const badRecord = (bad: BadRecord): void => reject("bytes" in piece ? withSocketPlace(bad, piece) : bad);
  yield* await readPiece(piece, lenient, { bytesRead() {}, warn() {}, badRecord, validator });
};

type Run = OperatorRun<StandardSchemaV1 | undefined, ReadData>;

export const readRecords = operator(import.meta.url, async function readRecords(run: Run) {
  const { args: schema, data, output, task } = run;
  const { tracer } = task;
  const narrowed = run.hints?.fields && formatWithFields(data.format, run.hints.fields);
  const format = {
    ...(await withRefiner(narrowed ?? data.format)),
    optimize: task.optimize,
    required: run.hints?.required,
    sharesOrigin: run.hints?.sharesOrigin,
  };
  const rejects = new Rejects(run);
  const failures: FileFailure[] = [];
  let count = 0;
  const add = (records: readonly unknown[], countRead: number): void => {
    count += countRead;
    task.counts.recordsRead += countRead;
    output.addAll(records);
    tracer.passed += records.length;
    task.progress.advance(countRead);
  };
  // The next step must not cut up lines that the validator has not seen.
  const cutLines = schema ? undefined : output.cutLines;
  const report: ReadReport = {
    ...reportTo(task, rejects),
    validator: schema && notingDrops(new Validator(schema, task), tracer),
    notePlaces: tracer.wantsPlaces ? (places) => void (tracer.places = places) : undefined,
    scanLines:
      cutLines &&
      ((utf8, keep) => {
        // Lines that are kept come back later as records, and there is then no telling how many were passed over.
        const cut = format.withOrigin && (!keep || tracer.isTracking) ? undefined : cutLines(utf8);
        if (keep && cut?.starts) {
          tracer.enter(undefined);
          cut.starts.forEach((start, index) => keep(cut.records[index] as string, start));
          add([], cut.lineCount - cut.records.length);
        } else if (cut) tracer.acrossLines(cut.lineCount, cut.lineIndexes, () => add(cut.records, cut.lineCount));
        return cut?.lineCount;
      }),
  };
  const splitCounts: number[] = [];
  for (const piece of task.progress.across(data.pieces, bytesOf)) {
    const [goodBefore, badBefore] = [count, rejects.count];
    enterPiece(task, import.meta.url, "range" in piece ? piece.range : undefined, { piece, format: data.format });
    const tag = data.tagsFiles && "range" in piece ? tagOf(piece.range) : undefined;
    try {
      for await (const records of await readPiece(piece, format, report))
        add(tag ? records.map((each) => tagged(each, tag)) : records, records.length);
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
