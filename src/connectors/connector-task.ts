import type { BadRecord } from "../formats/index.js";
import { MillraceError } from "../support/errors.js";
import { show } from "../support/show.js";
import type { OperatorRun } from "../task/operator.js";
import type { Rejects } from "../task/rejects.js";

/** The running task, as a connector's function sees it on a worker. */
export interface ConnectorTask {
  /** The number of the partition, from 0. */
  readonly partition: number;
  /** Aborted when the job is cancelled. Pass it to every request that can wait. */
  readonly signal: AbortSignal;
  /** Sends a record to the stream's dead letters, and counts it as a bad record. A retried task reports it only once. */
  deadLetter(record: BadRecord): void;
  /** Logs a warning on the driver. A message that has been logged recently is not repeated. */
  warn(message: string): void;
}

function checkBadRecord(record: BadRecord): BadRecord {
  const { origin, reason, text } = Object(record) as Partial<BadRecord>;
  if ([origin, reason, text].every((field) => typeof field === "string")) return record;
  throw new MillraceError(
    `deadLetter needs { origin, reason, text }, all strings, but got ${show(record)}. ` +
      `deadLetterText(record) makes the text of any record.`,
  );
}

export function connectorTaskOf(
  { partition, task }: Pick<OperatorRun, "partition" | "task">,
  rejects: Pick<Rejects, "add">,
): ConnectorTask {
  return {
    partition,
    signal: task.cancellation.signal,
    deadLetter: (record) => rejects.add(checkBadRecord(record)),
    warn: (message) => void task.warnings.add(message),
  };
}
