import type { StandardSchemaV1 } from "@standard-schema/spec";
import { operatorNode } from "../builders/narrow.js";
import { planSplits, type Split } from "../formats/index.js";
import type { PlanNode } from "../plan/node.js";
import type { Origin } from "../plan/origin.js";
import { sumOf } from "../support/arrays.js";
import { lazy } from "../support/lazy.js";
import { MIB } from "../support/units.js";
import { detectFileType } from "./file-type.js";
import { readMail } from "./operators.js";
import type { MailSettings } from "./options.js";
import type { MailFile } from "./location.js";
import { holdsOneMessage } from "./listing.js";

function isSplittable(path: string, head: Buffer): boolean {
  const fileType = detectFileType(head, path);
  return fileType === "avro" || (fileType === "mbox" && !holdsOneMessage(path));
}

/** The parsing cost per byte varies widely, so with one task for each worker some workers would sit idle. */
const MAX_TASKS_PER_WORKER = 4;
const MIN_TASK_BYTES = 4 * MIB;

export function defaultPartitionCount(files: readonly MailFile[], workers: number): number {
  const bytes = sumOf(files, ({ start, end }) => end - start);
  return workers * Math.max(1, Math.min(MAX_TASKS_PER_WORKER, Math.ceil(bytes / workers / MIN_TASK_BYTES)));
}

export function planMailSplits(files: readonly MailFile[], minPartitions: number): Split[][] {
  return planSplits(files, isSplittable, { minPartitions });
}

interface MailNodeOptions {
  readonly minPartitions: number;
  readonly findsAllFailures?: boolean;
  readonly validate: StandardSchemaV1 | undefined;
  readonly withOrigin: boolean;
}

/** The files are listed once, when a job first needs them. */
export function mailNode(
  origin: Origin,
  list: () => readonly MailFile[],
  settings: MailSettings,
  { minPartitions, findsAllFailures = false, validate, withOrigin }: MailNodeOptions,
): PlanNode {
  const partitions = lazy(() => planMailSplits(list(), minPartitions));
  return operatorNode(origin, readMail, [], {
    args: validate,
    countPartitions: () => partitions().length,
    dataFor: (partition) => ({ pieces: partitions()[partition], settings, findsAllFailures, withOrigin }),
  });
}
