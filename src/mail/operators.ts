// The operator that reads mail on a worker. The driver imports it for its name, so the parsers are loaded lazily.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import {
  addOrigins,
  originAt,
  type BadRecord,
  deadLetterText,
  FileError,
  type RecordCheck,
  type Split,
  Validator,
} from "../formats/index.js";
import type { FileFailure } from "../storage/index.js";
import { MillraceError } from "../support/errors.js";
import { operator, type OperatorRun } from "../task/operator.js";
import { bytesOf, declareReader } from "../task/operators/read.js";
import { Rejects } from "../task/rejects.js";
import type { TaskContext } from "../task/task-context.js";
import { enterPiece, notingDrops, type Reread } from "../task/tracing/places.js";
import { UnreadFilesError } from "../task/unread-files.js";
import type { MailSettings } from "./options.js";
import type { MailReader } from "./read.js";

export interface ReadMailData {
  readonly pieces: readonly Split[];
  readonly settings: MailSettings;
  /** Report all unreadable files together, so that a stream retries the batch once and not once for each file. */
  readonly findsAllFailures: boolean;
  readonly withOrigin: boolean;
}

export async function openReader(task: TaskContext, settings: MailSettings): Promise<MailReader> {
  const { MailReader } = await import("./read.js");
  return new MailReader(settings, {
    bytesRead: (count) => task.countInput(count),
    warn: (message) => void task.warnings.add(message),
  });
}

/** A bad message gives an empty chunk. */
async function* chunksOf(
  reader: MailReader,
  split: Split,
  withOrigin: boolean,
  validator: RecordCheck | undefined,
  reject: (bad: BadRecord) => void,
): AsyncGenerator<{ records: readonly unknown[]; offset?: number | undefined }> {
  const file = split.range.path;
  for await (const result of reader.read(split)) {
    if ("bad" in result) {
      reject({ ...result.bad, file });
      yield { records: [] };
      continue;
    }
    const { records, offset } = result;
    const rejectAt = (index: number, reason: string): void =>
      reject({
        origin: result.originOf(index),
        reason,
        text: deadLetterText(records[index]),
        record: records[index],
        file,
        ...(withOrigin && { redrive: { origin: originAt(split.range, offset ?? 0) } }),
      });
    yield { records: validator ? await validator.outputsOf(records, rejectAt) : records, offset };
  }
}

/** @internal */
export const reread: Reread<{ split: Split; settings: MailSettings; withOrigin: boolean }> = async function* (
  { split, settings, withOrigin },
  check,
  reject,
) {
  const { MailReader } = await import("./read.js");
  yield* chunksOf(new MailReader(settings, { bytesRead() {}, warn() {} }), split, withOrigin, check, reject);
};

type Run = OperatorRun<StandardSchemaV1 | undefined, ReadMailData>;

export const readMail = operator(import.meta.url, async function readMail(run: Run) {
  const { pieces, settings, findsAllFailures, withOrigin } = run.data;
  const reader = await openReader(run.task, settings);
  const rejects = new Rejects(run);
  const failures: FileFailure[] = [];
  const validator = run.args && notingDrops(new Validator(run.args, run.task), run.task.tracer);
  let count = 0;
  const reject = (bad: BadRecord): void => {
    if (settings.onBadRecord === "skip") return rejects.add(bad);
    const { origin, reason } = bad;
    throw new MillraceError(`Bad record at ${origin}: ${reason}. Leave it out, or pass { onBadRecord: "skip" }.`);
  };
  const splitCounts: number[] = [];
  for (const split of run.task.progress.across(pieces, bytesOf)) {
    const [goodBefore, badBefore] = [count, rejects.count];
    enterPiece(run.task, import.meta.url, split.range, { split, settings, withOrigin });
    try {
      for await (const { records, offset } of chunksOf(reader, split, withOrigin, validator, reject)) {
        run.task.throwIfCancelled();
        count += records.length;
        run.task.counts.recordsRead += records.length;
        run.output.addAll(withOrigin ? addOrigins([...records], split.range, offset ?? 0) : records);
        run.task.tracer.passed += records.length;
        run.task.progress.advance(records.length);
      }
    } catch (error) {
      if (!findsAllFailures || !(error instanceof FileError)) throw error;
      failures.push(error.failure);
    }
    splitCounts.push(count - goodBefore, rejects.count - badBefore);
  }
  if (failures.length > 0) throw new UnreadFilesError(failures);
  rejects.report(count, findsAllFailures ? splitCounts : undefined);
});

declareReader(readMail.id);
