// The operator that reads mail on a worker. The driver imports it for its name, so the parsers are loaded lazily.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import {
  addOrigins,
  originAt,
  type BadRecord,
  deadLetterText,
  FileError,
  type Split,
  Validator,
} from "../formats/index.js";
import type { FileFailure } from "../storage/index.js";
import { MillraceError } from "../support/errors.js";
import { operator, type OperatorRun } from "../task/operator.js";
import { bytesOf, declareReader } from "../task/operators/read.js";
import { Rejects } from "../task/rejects.js";
import type { TaskContext } from "../task/task-context.js";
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

type Run = OperatorRun<StandardSchemaV1 | undefined, ReadMailData>;

export const readMail = operator(import.meta.url, async function readMail(run: Run) {
  const { pieces, settings, findsAllFailures, withOrigin } = run.data;
  const reader = await openReader(run.task, settings);
  const rejects = new Rejects(run);
  const failures: FileFailure[] = [];
  const validator = run.args && new Validator(run.args, run.task);
  let count = 0;
  const reject = (bad: BadRecord): void => {
    if (settings.onBadRecord === "skip") return rejects.add(bad);
    const { origin, reason } = bad;
    throw new MillraceError(`Bad record at ${origin}: ${reason}. Leave it out, or pass { onBadRecord: "skip" }.`);
  };
  const splitCounts: number[] = [];
  for (const split of run.task.progress.across(pieces, bytesOf)) {
    const [goodBefore, badBefore] = [count, rejects.count];
    try {
      for await (const result of reader.read(split)) {
        run.task.throwIfCancelled();
        if ("bad" in result) {
          reject(result.bad);
          continue;
        }
        const records = validator
          ? await validator.outputsOf(result.records, (index, reason) =>
              reject({
                origin: result.originOf(index),
                reason,
                text: deadLetterText(result.records[index]),
                record: result.records[index],
                ...(withOrigin && { redrive: { origin: originAt(split.range, result.offset ?? 0) } }),
              }),
            )
          : result.records;
        count += records.length;
        run.task.counts.recordsRead += records.length;
        run.output.addAll(withOrigin ? addOrigins([...records], split.range, result.offset ?? 0) : records);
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
