// Describes the record that a failed task was working on, for its error.
import { inspect } from "node:util";
import { asOneLine } from "../../support/show.js";
import type { TaskContext } from "../task-context.js";
import { type Place, placesIn } from "./places.js";

export interface Culprit {
  /** To be shown below the error's message. */
  readonly lines: readonly string[];
  readonly file: string | undefined;
  readonly line: number | undefined;
}

const MAX_CHARS = 400;

const shortened = (text: string): string =>
  asOneLine(text.length > MAX_CHARS ? `${text.slice(0, MAX_CHARS).toWellFormed()}…` : text);

function textOf(value: unknown): string {
  const limits = { depth: 3, maxArrayLength: 20, maxStringLength: MAX_CHARS };
  return shortened(inspect(value, { ...limits, breakLength: Infinity, compact: true }));
}

/** Never rejects, since the task's own error is the one to report. */
export async function culpritOf(error: unknown, task: TaskContext): Promise<Culprit | undefined> {
  const { record, key, mark } = task.tracer.suspectOf(error) ?? {};
  const lines: string[] = [];
  let place: Place = {};
  try {
    if (task.cancellation.isRequested()) return undefined;
    if (key) lines.push(`The key: ${textOf(key[0])}`);
    if (record) lines.push(`The record: ${textOf(record[0])}`);
    for await (place of mark ? placesIn(mark.feed, [mark.ordinal], task) : []);
  } catch {
    // A record's own `inspect` may throw, and the job may be cancelled while its file is read.
  }
  const { origin, text, file, line } = place;
  const reads = text === undefined || text === record?.[0] ? "" : `, which reads: ${shortened(text)}`;
  if (origin !== undefined) lines.push(`${record ? "It" : "The record"} came from ${asOneLine(origin)}${reads}`);
  return lines.length > 0 ? { lines, file, line } : undefined;
}
