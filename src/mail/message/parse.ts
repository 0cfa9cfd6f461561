import { KIB, MIB } from "../../support/units.js";
import { bad, found, type Found, NOT_MAIL, reasonOf, wantsContent } from "../found.js";
import type { MailSettings } from "../options.js";
import { type Place, uuidOf } from "../place.js";
import { FROM_LINE_DATE, type MailRecord } from "../record.js";
import { addressesOf } from "./addresses.js";
import { decodeUnlabelled } from "./charset.js";
import { parseContent } from "./content.js";
import { parseMailDate } from "./date.js";
import { decodeWords, firstValue, type Header, parseHeaders } from "./headers.js";

export interface RawMessage {
  readonly bytes: Buffer;
  readonly origin: string;
  readonly place: Place;
  /** Tells it from other messages in the same file. */
  readonly position: number;
  /** Its file's name or framing says that it is mail, so one header of mail is proof enough. */
  readonly isExpected: boolean;
  readonly fromLineDateMs?: number | undefined;
}

/** These have fields of their own. */
const RECORD_KEYS = new Set(["from", "to", "cc", "bcc", "subject", "date"]);
const MAIL_KEYS = new Set([...RECORD_KEYS, "message-id", "received", "return-path", "delivered-to", "mime-version"]);
const ID_NAMES = new Map([
  ["message-id", "Message-ID"],
  ["in-reply-to", "In-Reply-To"],
]);
/** A message may not say for itself where it was found. */
const RESERVED_NAMES = new Set(["UserName", "FolderName", "FileName", FROM_LINE_DATE, "__proto__"]);

const KEPT_BYTES_OF_BAD_MESSAGE = MIB;
const KEPT_BYTES_OF_OTHER_FILE = KIB;

export async function parseMessage(message: RawMessage, settings: MailSettings): Promise<Found> {
  const { bytes, origin, place, position, isExpected, fromLineDateMs } = message;
  const { fields } = settings;
  try {
    const { headers, bodyStart } = parseHeaders(bytes);
    if (!areMailHeaders(headers, isExpected)) {
      return bad(origin, NOT_MAIL, excerptOf(message));
    }
    const content =
      wantsContent(settings) && (await parseContent(headers, bytes.subarray(bodyStart), settings.maxDepth));
    const addresses = (key: "from" | "to" | "cc" | "bcc"): string[] =>
      fields.includes(key) ? addressesOf(headers, key) : [];
    const dateMs = parseMailDate(firstValue(headers, "date") ?? "");
    const mailFields = fields.includes("mailFields") ? otherHeaders(headers, dateMs === undefined) : {};
    if (fromLineDateMs !== undefined) mailFields[FROM_LINE_DATE] = new Date(fromLineDateMs).toISOString();
    const record: MailRecord = {
      uuid: fields.includes("uuid") ? uuidOf(place, position, bytes) : "",
      from: addresses("from")[0] ?? "",
      to: orNull(addresses("to")),
      cc: orNull(addresses("cc")),
      bcc: orNull(addresses("bcc")),
      dateUtcEpoch: dateMs ?? 0,
      subject: decodeWords(firstValue(headers, "subject") ?? ""),
      mailFields: Object.assign(mailFields, place.fields),
      body: content ? content.body : "",
      attachments: content ? orNull(content.attachments) : null,
    };
    return found(record, settings);
  } catch (error) {
    return bad(origin, reasonOf(error), excerptOf(message));
  }
}

export function orNull<Item>(items: Item[]): Item[] | null {
  return items.length > 0 ? items : null;
}

function excerptOf({ bytes, isExpected }: RawMessage): string {
  return decodeUnlabelled(bytes.subarray(0, isExpected ? KEPT_BYTES_OF_BAD_MESSAGE : KEPT_BYTES_OF_OTHER_FILE));
}

/** Notes and settings have lines such as `date: today` too, but rarely two of them and an address. */
function areMailHeaders(headers: readonly Header[], isExpected: boolean): boolean {
  if (isExpected) return headers.some(({ key }) => MAIL_KEYS.has(key));
  const known = headers.filter(({ key }) => MAIL_KEYS.has(key));
  return known.some(({ key }) => key !== known[0].key) && known.some(({ value }) => decodeWords(value).includes("@"));
}

/** A header that is repeated has a line for each value. A date that could not be read is kept as it was written. */
export function otherHeaders(headers: readonly Header[], keepsDate: boolean): Record<string, string> {
  // Born as a hash table. V8 would otherwise make a class for each order of headers that it meets.
  const fields = Object.setPrototypeOf(Object.create(null), Object.prototype) as Record<string, string>;
  const spellings = new Map<string, string>();
  for (const { name, key, value } of headers) {
    if (RECORD_KEYS.has(key) && !(keepsDate && key === "date")) continue;
    const known = spellings.get(key);
    if (known === undefined) {
      const spelling = ID_NAMES.get(key) ?? (RESERVED_NAMES.has(name) ? `X-Original-${name}` : name);
      spellings.set(key, spelling);
      fields[spelling] = decodeWords(value);
    } else if (!ID_NAMES.has(key)) {
      fields[known] += `\n${decodeWords(value)}`;
    }
  }
  return fields;
}
