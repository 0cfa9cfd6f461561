import { KIB, MIB } from "../../support/units.js";
import { badResult, recordResult, type ReadResult, NOT_MAIL, reasonOf, needsContent } from "../result.js";
import type { MailSettings } from "../options.js";
import { type MessageLocation, uuidOf } from "../location.js";
import { FROM_LINE_DATE, type MailRecord } from "../record.js";
import { readAddresses } from "./addresses.js";
import { type Clues, decodeUnlabelled } from "./charset.js";
import { MimeMessage, type RestorePart } from "./content.js";
import { parseMailDate } from "./date.js";
import { applyClues, firstValue, type Header, parseHeaders } from "./headers.js";
import { decodeWords } from "./words.js";

export interface RawMessage {
  readonly bytes: Buffer;
  readonly origin: string;
  readonly location: MessageLocation;
  /** Distinguishes it from other messages in the same file. */
  readonly position: number;
  /** Its file's name or framing shows that it is mail, so one mail header is enough to accept it. */
  readonly isKnownMail: boolean;
  readonly fromLineDateMs?: number | undefined;
  readonly restorePart?: RestorePart | undefined;
  /** Called if some of its text is in a charset that cannot be known. */
  readonly onUnreadable?: (() => void) | undefined;
}

/** The headers that have their own fields in a MailRecord. */
const RECORD_KEYS = new Set(["from", "to", "cc", "bcc", "subject", "date"]);
const MAIL_KEYS = new Set([...RECORD_KEYS, "message-id", "received", "return-path", "delivered-to", "mime-version"]);
const ID_NAMES = new Map([
  ["message-id", "Message-ID"],
  ["in-reply-to", "In-Reply-To"],
]);
/** Keys that we set in `mailFields`. A header with such a name is renamed, so that a message cannot forge them. */
const RESERVED_NAMES = new Set(["UserName", "FolderName", "FileName", FROM_LINE_DATE, "__proto__"]);

const MAX_BAD_MESSAGE_EXCERPT_BYTES = MIB;
const MAX_OTHER_FILE_EXCERPT_BYTES = KIB;

export function parseMessage(message: RawMessage, settings: MailSettings): ReadResult {
  const { bytes, origin, location, position, isKnownMail, fromLineDateMs } = message;
  const { fields } = settings;
  try {
    const { headers, bodyStart } = parseHeaders(bytes, isKnownMail);
    if (!areMailHeaders(headers, isKnownMail)) {
      return badResult(origin, NOT_MAIL, excerptOf(message));
    }
    const mime = new MimeMessage(headers, bytes.subarray(bodyStart), settings.maxDepth, message.onUnreadable);
    const content = needsContent(settings) && mime.content(message.restorePart);
    const { clues } = mime;
    applyClues(headers, clues);
    const dateMs = parseMailDate(firstValue(headers, "date") ?? "");
    const unreadKeys = dateMs === undefined ? ["date"] : [];
    const wantsOthers = fields.includes("mailFields");
    const addresses = (key: "from" | "to" | "cc" | "bcc"): string[] => {
      if (!wantsOthers && !fields.includes(key)) return [];
      const list = readAddresses(headers, key);
      if (!list.isWhole) unreadKeys.push(key);
      return list.addresses;
    };
    const [from, to, cc, bcc] = [addresses("from"), addresses("to"), addresses("cc"), addresses("bcc")];
    const mailFields = wantsOthers ? otherHeaders(headers, unreadKeys, clues) : {};
    if (fromLineDateMs !== undefined) mailFields[FROM_LINE_DATE] = new Date(fromLineDateMs).toISOString();
    const record: MailRecord = {
      uuid: fields.includes("uuid") ? uuidOf(location, position, bytes) : "",
      from: from[0] ?? "",
      to: orNull(to),
      cc: orNull(cc),
      bcc: orNull(bcc),
      dateUtcEpoch: dateMs ?? 0,
      subject: decodeWords(firstValue(headers, "subject") ?? "", clues),
      mailFields: Object.assign(mailFields, location.fields),
      body: content ? content.body : "",
      attachments: content ? orNull(content.attachments) : null,
    };
    return recordResult(origin, record, settings, position);
  } catch (error) {
    return badResult(origin, reasonOf(error), excerptOf(message));
  }
}

export function orNull<Item>(items: Item[]): Item[] | null {
  return items.length > 0 ? items : null;
}

function excerptOf({ bytes, isKnownMail }: RawMessage): string {
  return decodeUnlabelled(
    bytes.subarray(0, isKnownMail ? MAX_BAD_MESSAGE_EXCERPT_BYTES : MAX_OTHER_FILE_EXCERPT_BYTES),
  );
}

/**
 * Notes and configuration files have lines such as `date: today` too. But they rarely have two of them together with an
 * address, or with a name such as `From` spelt as mail programs do.
 */
function areMailHeaders(headers: readonly Header[], isKnownMail: boolean): boolean {
  if (isKnownMail) return headers.some(({ key }) => MAIL_KEYS.has(key) || key === "content-type");
  const known = headers.filter(({ key }) => MAIL_KEYS.has(key));
  const isTelling = ({ name, key, value }: Header): boolean =>
    (name !== key && key !== "date" && key !== "subject") || decodeWords(value).includes("@");
  return known.some(({ key }) => key !== known[0].key) && known.some(isTelling);
}

/** A header that is repeated has a line for each value. `unreadKeys` are kept, although they have their own fields. */
export function otherHeaders(
  headers: readonly Header[],
  unreadKeys: readonly string[],
  clues?: Clues,
): Record<string, string> {
  // This starts the object in dictionary mode. V8 would otherwise make a hidden class for each order of headers.
  const fields = Object.setPrototypeOf(Object.create(null), Object.prototype) as Record<string, string>;
  const spellings = new Map<string, string>();
  for (const { name, key, value } of headers) {
    if (RECORD_KEYS.has(key) && !unreadKeys.includes(key)) continue;
    const known = spellings.get(key);
    if (known === undefined) {
      const spelling = ID_NAMES.get(key) ?? (RESERVED_NAMES.has(name) ? `X-Original-${name}` : name);
      spellings.set(key, spelling);
      fields[spelling] = decodeWords(value, clues);
    } else if (!ID_NAMES.has(key)) {
      fields[known] += `\n${decodeWords(value, clues)}`;
    }
  }
  return fields;
}
