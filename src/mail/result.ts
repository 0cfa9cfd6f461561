// The result type and the helpers that the readers of all mail formats share.
import type { BadRecord, ReadReport } from "../formats/index.js";
import { errorMessage } from "../support/errors.js";
import { formatSize } from "../support/units.js";
import type { MailSettings } from "./options.js";
import { MAIL_FIELDS, type MailRecord } from "./record.js";

export type MailReport = Pick<ReadReport, "bytesRead" | "warn">;

/** Records with the requested fields, or a bad record. `offset` is where their message or Avro block begins, if not at 0. */
export type ReadResult =
  | { readonly records: readonly Partial<MailRecord>[]; readonly offset?: number; originOf(index: number): string }
  | { readonly bad: BadRecord };

export function recordResult(
  origin: string,
  record: MailRecord,
  { fields, headers }: MailSettings,
  offset = 0,
): ReadResult {
  if (headers && record.mailFields) {
    const kept = Object.entries(record.mailFields).filter(([name]) => headers.includes(name));
    record = { ...record, mailFields: Object.fromEntries(kept) };
  }
  const originOf = (): string => origin;
  if (fields.length === MAIL_FIELDS.length) return { records: [record], offset, originOf };
  return { records: [Object.fromEntries(fields.map((field) => [field, record[field]]))], offset, originOf };
}

export function badResult(origin: string, reason: string, text = ""): ReadResult {
  return { bad: { origin, reason, text } };
}

export const NOT_MAIL = "it is not mail: it does not begin with headers such as From and Date";

export function tooLarge({ maxMessageBytes }: MailSettings): string {
  return `the message is over the limit of ${formatSize(maxMessageBytes)}, which maxMessageSize sets`;
}

/** An error's message without its full stop, for use inside a sentence. */
export function reasonOf(error: unknown): string {
  return errorMessage(error).replace(/\.$/, "");
}

export function needsContent({ fields }: MailSettings): boolean {
  return fields.includes("body") || fields.includes("attachments");
}
