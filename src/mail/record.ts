/** A file that came with a message. */
export interface Attachment {
  /** `""` if the message names none. */
  fileName: string;
  /** The length of `data`. */
  size: number;
  mimeType: string;
  data: Uint8Array;
}

/** One parsed message. Addresses are bare and in lower case, as in `ada@example.org`. */
export interface MailRecord {
  /** The same on every import of the same message from the same place. */
  uuid: string;
  /** `""` if the message names no sender. */
  from: string;
  to: string[] | null;
  cc: string[] | null;
  bcc: string[] | null;
  /** Milliseconds since 1970, or 0 if the date is missing or bad. */
  dateUtcEpoch: number;
  /** `""` if the message has none. */
  subject: string;
  /** The other headers, and `UserName`, `FolderName` and `FileName`, which say where the message was found. */
  mailFields: Record<string, string> | null;
  /** Plain text, also for mail that was sent as HTML. */
  body: string;
  attachments: Attachment[] | null;
}

export type MailField = keyof MailRecord;

/**
 * The key in `mailFields` for the time on an mbox `From ` line, as `toISOString` writes it: `2017-09-01T08:15:00.000Z`.
 * A time with no zone counts as UTC. The key is absent if there is no such line, or no date on it.
 */
export const FROM_LINE_DATE = "FromLineDate";

const ATTACHMENT_SCHEMA = {
  type: "record",
  name: "Attachment",
  fields: [
    { name: "fileName", type: "string" },
    { name: "size", type: "int" },
    { name: "mimeType", type: "string" },
    { name: "data", type: "bytes" },
  ],
};

const ADDRESSES = ["null", { type: "array", items: "string" }];

/** The namespace and the order of the fields are spark-mail's, so that each program opens the other's files. */
export const MAIL_RECORD_SCHEMA = {
  type: "record",
  name: "MailRecord",
  namespace: "com.uebercomputing.mailrecord",
  fields: [
    { name: "uuid", type: "string" },
    { name: "from", type: "string" },
    { name: "to", type: ADDRESSES, default: null },
    { name: "cc", type: ADDRESSES, default: null },
    { name: "bcc", type: ADDRESSES, default: null },
    { name: "dateUtcEpoch", type: "long" },
    { name: "subject", type: "string" },
    { name: "mailFields", type: ["null", { type: "map", values: "string" }], default: null },
    { name: "body", type: "string" },
    { name: "attachments", type: ["null", { type: "array", items: ATTACHMENT_SCHEMA }], default: null },
  ],
};

export const MAIL_FIELDS = MAIL_RECORD_SCHEMA.fields.map(({ name }) => name as MailField);
