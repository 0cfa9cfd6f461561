// What the readers of each kind of file have in common.
import type { BadRecord, ReadReport } from "../formats/index.js";
import { errorMessage } from "../support/errors.js";
import { formatSize } from "../support/units.js";
import type { MailSettings } from "./options.js";
import { MAIL_FIELDS, type MailRecord } from "./record.js";

export type MailReport = Pick<ReadReport, "bytesRead" | "warn">;

/** Records with the fields that were asked for, or what could not become one. */
export type Found = { readonly records: readonly Partial<MailRecord>[] } | { readonly bad: BadRecord };

export function found(record: MailRecord, { fields, headers }: MailSettings): Found {
  if (headers && record.mailFields) {
    const kept = Object.entries(record.mailFields).filter(([name]) => headers.includes(name));
    record = { ...record, mailFields: Object.fromEntries(kept) };
  }
  if (fields.length === MAIL_FIELDS.length) return { records: [record] };
  return { records: [Object.fromEntries(fields.map((field) => [field, record[field]]))] };
}

export function bad(origin: string, reason: string, text = ""): Found {
  return { bad: { origin, reason, text } };
}

export const NOT_MAIL = "it is not mail: it does not begin with headers such as From and Date";

export function tooLarge({ maxMessageBytes }: MailSettings): string {
  return `the message is over the limit of ${formatSize(maxMessageBytes)}, which maxMessageSize sets`;
}

/** An error's message, as a clause. */
export function reasonOf(error: unknown): string {
  return errorMessage(error).replace(/\.$/, "");
}

export function wantsContent({ fields }: MailSettings): boolean {
  return fields.includes("body") || fields.includes("attachments");
}
