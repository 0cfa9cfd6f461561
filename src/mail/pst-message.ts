import type { IPSTAttachment, IPSTMessage } from "@hiraokahypertools/pst-extractor";
import { readAddresses } from "./message/addresses.js";
import { decodeCharset } from "./message/charset.js";
import { parseMailDate } from "./message/date.js";
import { firstValue, parseHeaders } from "./message/headers.js";
import { htmlToText } from "./message/html.js";
import { libmime } from "./message/libraries.js";
import { orNull, otherHeaders } from "./message/parse.js";
import { rtfToText } from "./message/rtf.js";
import { type MessageLocation, uuidOf } from "./location.js";
import type { Attachment, MailRecord } from "./record.js";

/** The numbers of MAPI properties that the library has no getter for. */
const HTML_BODY = 0x1013;
const INTERNET_CODE_PAGE = 0x3fde;
const SENDER_SMTP_ADDRESS = 0x5d01;
const AUTHOR_SMTP_ADDRESS = 0x5d02;

const RECIPIENT_TYPES = { to: 1, cc: 2, bcc: 3 };
const CODE_PAGES = new Map([
  [65001, "utf-8"],
  [50220, "iso-2022-jp"],
  [51932, "euc-jp"],
  [20866, "koi8-r"],
]);

export async function recordOf(
  message: IPSTMessage,
  location: MessageLocation,
  withContent: boolean,
  maxDepth: number,
): Promise<MailRecord> {
  // Exchange puts a line of its own before the headers.
  const { headers } = parseHeaders(Buffer.from(message.transportMessageHeaders.replace(/^Microsoft Mail .*\r?\n/, "")));
  const recipients = await message.getRecipients();
  const addresses = (key: keyof typeof RECIPIENT_TYPES): string[] | null => {
    const listed = recipients.filter(({ recipientType }) => (recipientType & 0xf) === RECIPIENT_TYPES[key]);
    const named = listed.map((one) => bestAddress([one.smtpAddress, one.emailAddress, one.displayName]));
    return orNull(named.filter(Boolean)) ?? orNull(readAddresses(headers, key).addresses);
  };
  const { subject, internetMessageId, inReplyToId } = message;
  const sentMs = parseMailDate(firstValue(headers, "date") ?? "");
  return {
    uuid: uuidOf(location, message.primaryNodeId, `${internetMessageId}\0${subject}`),
    from: bestAddress([readAddresses(headers, "from").addresses[0], ...sendersOf(message)]),
    to: addresses("to"),
    cc: addresses("cc"),
    bcc: addresses("bcc"),
    dateUtcEpoch: sentMs ?? ((message.clientSubmitTime ?? message.messageDeliveryTime)?.getTime() || 0),
    subject,
    mailFields: {
      ...(internetMessageId && { "Message-ID": internetMessageId }),
      ...(inReplyToId && { "In-Reply-To": inReplyToId }),
      ...otherHeaders(headers, []),
      ...location.fields,
    },
    body: withContent ? bodyOf(message) : "",
    attachments: withContent ? orNull(await attachmentsOf(message, maxDepth)) : null,
  };
}

function sendersOf(message: IPSTMessage): unknown[] {
  const [author, sender] = [AUTHOR_SMTP_ADDRESS, SENDER_SMTP_ADDRESS].map((key) => message.getProperty(key)?.value);
  return [author, message.sentRepresentingEmailAddress, sender, message.senderEmailAddress, message.senderName];
}

/** Mail within one Exchange server may have no Internet address, only a directory name. */
function bestAddress(candidates: readonly unknown[]): string {
  const texts = candidates.filter(
    (candidate): candidate is string => typeof candidate === "string" && candidate !== "",
  );
  return (texts.find((text) => text.includes("@")) ?? texts[0] ?? "").toLowerCase();
}

function bodyOf(message: IPSTMessage): string {
  if (message.body.trim() !== "") return message.body.replaceAll("\r\n", "\n");
  const html: unknown = message.getProperty(HTML_BODY)?.value;
  if (!html) return rtfToText(message.bodyRTF);
  return htmlToText(
    typeof html === "string" ? html : decodeCharset(Buffer.from(html as ArrayBuffer), charsetOf(message)),
  );
}

function charsetOf(message: IPSTMessage): string {
  const page = Number(message.getProperty(INTERNET_CODE_PAGE)?.value);
  return CODE_PAGES.get(page) ?? (page > 28590 && page < 28607 ? `iso-8859-${page - 28590}` : `cp${page}`);
}

async function attachmentsOf(message: IPSTMessage, depthLeft: number): Promise<Attachment[]> {
  if (depthLeft === 0) throw new Error("its messages are nested deeper than maxDepth allows");
  const attachments: Attachment[] = [];
  for (const attachment of await message.getAttachments()) {
    const embedded = await attachment.getEmbeddedPSTMessage();
    if (embedded) attachments.push(asText(embedded), ...(await attachmentsOf(embedded, depthLeft - 1)));
    else attachments.push(asFile(attachment));
  }
  return attachments;
}

function asFile({ longFilename, filename, displayName, mimeTag, fileData }: IPSTAttachment): Attachment {
  const fileName = longFilename || filename || displayName;
  const data = Buffer.from(fileData ?? new ArrayBuffer(0));
  return { fileName, size: data.length, mimeType: mimeTag || libmime().detectMimeType(fileName), data };
}

/** Outlook stores an attached message as properties, not as a file, so an .eml file is built from them. */
function asText(message: IPSTMessage): Attachment {
  const oneLine = (text: string): string => text.replace(/\s+/g, " ");
  const sentAt = message.clientSubmitTime;
  const lines = [
    `From: ${oneLine(bestAddress(sendersOf(message)))}`,
    `To: ${oneLine(message.displayTo)}`,
    `Subject: ${oneLine(message.subject)}`,
    ...(sentAt ? [`Date: ${sentAt.toUTCString()}`] : []),
    "Content-Type: text/plain; charset=utf-8",
  ];
  const data = Buffer.from(`${lines.join("\n")}\n\n${bodyOf(message)}`);
  return { fileName: `${message.subject || "message"}.eml`, size: data.length, mimeType: "message/rfc822", data };
}
