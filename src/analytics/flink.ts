// The layout of the Mail Data Set of Apache Flink's training exercises.
import type { ActionOptions } from "../api/arguments.js";
import type { RDD } from "../api/rdd/rdd.js";
import { FROM_LINE_DATE, type MailRecord } from "../mail/record.js";
import { checkOptions } from "../support/options.js";
import { isoTimeOf, messageIdOf, parentIdOf } from "./headers.js";

export const FLINK_FIELDS = ["uuid", "from", "dateUtcEpoch", "subject", "mailFields", "body"] as const;
type Exported = Pick<MailRecord, (typeof FLINK_FIELDS)[number]>;

/** Matches a field that contains a delimiter, could form one with the delimiter beside it, or looks quoted. */
const NEEDS_QUOTES = /#\|#|##\/\/##|^#|#[|/]{0,2}$|^ *"/;

/**
 * Writes mail in the layout of Flink's Mail Data Set: MessageID, Timestamp, Sender, Subject, Body and Replied-To.
 * `path` must not exist yet. Returns the number of messages written.
 *
 * @example
 * ```ts
 * import { saveAsFlinkMail } from "millrace/mail";
 *
 * const written = await saveAsFlinkMail(sc.mailFile("archive"), "flink");
 * console.log(`${written} messages`);
 * ```
 */
export async function saveAsFlinkMail(mail: RDD<Exported>, path: string, options: ActionOptions = {}): Promise<number> {
  checkOptions("saveAsFlinkMail", options, ["signal"]);
  const written = mail.context.accumulator(0, "messages written");
  await mail
    .map((message) => {
      written.add(1);
      const { from, subject, body } = message;
      const fields = [messageIdOf(message), timestampOf(message), from, subject, body, parentIdOf(message) ?? "null"];
      return fields.map((field) => (NEEDS_QUOTES.test(field) ? `"${field.replaceAll('"', '""')}"` : field)).join("#|#");
    })
    .saveAsTextFile(path, { ...options, recordDelimiter: "##//##" });
  return written.value;
}

/** Such as `2014-09-26-08:49:58`, in UTC. */
function timestampOf({ mailFields, dateUtcEpoch }: Exported): string {
  const delivered = isoTimeOf(Date.parse(mailFields?.[FROM_LINE_DATE] ?? ""));
  return (delivered ?? isoTimeOf(dateUtcEpoch) ?? new Date(0).toISOString()).slice(0, 19).replace("T", "-");
}
