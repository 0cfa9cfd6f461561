// The operator that reads mail on a worker. The driver imports it for its name, so the parsers are loaded lazily.
import { FileError, type Split } from "../formats/index.js";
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
  readonly splits: readonly Split[];
  readonly settings: MailSettings;
  /** Report all unreadable files together, so that a stream retries the batch once and not once for each file. */
  readonly findsAllFailures: boolean;
}

export async function openReader(task: TaskContext, settings: MailSettings): Promise<MailReader> {
  const { MailReader } = await import("./read.js");
  return new MailReader(settings, {
    bytesRead: (count) => task.countInput(count),
    warn: (message) => void task.warnings.add(message),
  });
}

export const readMail = operator(import.meta.url, async function readMail(run: OperatorRun<undefined, ReadMailData>) {
  const { splits, settings, findsAllFailures } = run.data;
  const reader = await openReader(run.task, settings);
  const rejects = new Rejects(run);
  const failures: FileFailure[] = [];
  let count = 0;
  for (const split of run.task.progress.across(splits, bytesOf)) {
    try {
      for await (const result of reader.read(split)) {
        run.task.throwIfCancelled();
        if ("records" in result) {
          count += result.records.length;
          run.task.counts.recordsRead += result.records.length;
          run.output.addAll(result.records);
          run.task.progress.advance(result.records.length);
        } else if (settings.onBadRecord === "skip") {
          rejects.add(result.bad);
        } else {
          const { origin, reason } = result.bad;
          throw new MillraceError(`Bad record at ${origin}: ${reason}. Leave it out, or pass { onBadRecord: "skip" }.`);
        }
      }
    } catch (error) {
      if (!findsAllFailures || !(error instanceof FileError)) throw error;
      failures.push(error.failure);
    }
  }
  if (failures.length > 0) throw new UnreadFilesError(failures);
  rejects.report(count);
});

declareReader(readMail.id);
