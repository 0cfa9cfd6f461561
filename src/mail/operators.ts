// What runs on a worker. The driver imports this for the operators' names, so the parsers are loaded late.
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
  /** A stream wants to hear of every file that fails, so that it runs the batch again only once. */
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
      for await (const found of reader.read(split)) {
        run.task.throwIfCancelled();
        if ("records" in found) {
          count += found.records.length;
          run.task.counts.recordsRead += found.records.length;
          run.output.addAll(found.records);
          run.task.progress.advance(found.records.length);
        } else if (settings.onBadRecord === "skip") {
          rejects.add(found.bad);
        } else {
          const { origin, reason } = found.bad;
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
