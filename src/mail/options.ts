import { MillraceError } from "../support/errors.js";
import { checkChoice, checkOptions, checkWholeNumber } from "../support/options.js";
import { show } from "../support/show.js";
import { MIB, parseSize, type Size } from "../support/units.js";
import { MAIL_FIELDS, type MailField } from "./record.js";

/** How mail is read. */
export interface MailOptions<Field extends MailField = MailField> {
  /** The fields that each record has. Without `body` and `attachments`, only the headers are parsed. */
  readonly fields?: readonly Field[];
  /**
   * The keys to keep in `mailFields`, in their exact spelling. In Avro input, the others are skipped without decoding.
   */
  readonly headers?: readonly string[] | undefined;
  /** `"fail"`, the default, stops at a bad message or a file that is not mail. `"skip"` counts it and goes on. */
  readonly onBadRecord?: "fail" | "skip";
  /** A larger message is a bad record. The default is `"256m"`. */
  readonly maxMessageSize?: Size;
  /** A message whose MIME parts are nested deeper is a bad record. The default is 256. */
  readonly maxDepth?: number;
}

/** The validated options. They are plain data, so they can be sent to workers. */
export interface MailSettings {
  readonly fields: readonly MailField[];
  readonly headers: readonly string[] | undefined;
  readonly onBadRecord: "fail" | "skip";
  readonly maxMessageBytes: number;
  readonly maxDepth: number;
}

export const MAIL_OPTIONS = ["fields", "headers", "onBadRecord", "maxMessageSize", "maxDepth"] as const;

/** A body is one string, and V8's strings end just short of 512 MiB. */
const MAX_MESSAGE_BYTES = 500 * MIB;

export function mailSettings(owner: string, options: MailOptions = {}): MailSettings {
  checkOptions(owner, options, MAIL_OPTIONS);
  const { fields = MAIL_FIELDS, onBadRecord = "fail", maxMessageSize = 256 * MIB, maxDepth = 256 } = options;
  if (!Array.isArray(fields) || fields.length === 0) {
    throw new MillraceError(`${owner}'s fields must be an array such as ["from", "to"], but is ${show(fields)}.`);
  }
  for (const field of fields) checkChoice(`Each of ${owner}'s fields`, field, MAIL_FIELDS);
  return {
    fields: MAIL_FIELDS.filter((field) => fields.includes(field)),
    headers: options.headers === undefined ? undefined : checkHeaders(owner, options.headers),
    onBadRecord: checkChoice(`${owner}'s onBadRecord`, onBadRecord, ["fail", "skip"]),
    maxMessageBytes: Math.min(parseSize(`${owner}'s maxMessageSize`, maxMessageSize), MAX_MESSAGE_BYTES),
    maxDepth: checkWholeNumber(`${owner}'s maxDepth`, maxDepth, 1),
  };
}

function checkHeaders(owner: string, names: unknown): string[] {
  if (Array.isArray(names) && names.length > 0 && names.every((name) => typeof name === "string")) return [...names];
  throw new MillraceError(`${owner}'s headers must be an array such as ["UserName"], but is ${show(names)}.`);
}
