import { sharedContext } from "../engine/harness.js";
import type { MailRecord } from "millrace/mail";

export const sc = sharedContext();

let count = 0;

export function message(fields: Partial<MailRecord> = {}): MailRecord {
  const blank = { from: "", to: null, cc: null, bcc: null, dateUtcEpoch: 0, subject: "", mailFields: null, body: "" };
  return { uuid: `uuid-${count++}`, ...blank, attachments: null, ...fields };
}

export const mailOf = (messages: Partial<MailRecord>[], partitions = 3) =>
  sc.parallelize(messages.map(message), partitions);
