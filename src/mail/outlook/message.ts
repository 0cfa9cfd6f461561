// Makes a record of an Outlook message, from a PST or a .msg file.
import type { IPSTAttachment, IPSTMessage, IPSTRecipient } from "@hiraokahypertools/pst-extractor";
import { MillraceError } from "../../support/errors.js";
import { readAddresses } from "../message/addresses.js";
import { decodeCharset, NO_CLUES } from "../message/charset.js";
import { type Content, MimeMessage } from "../message/content.js";
import { parseMailDate } from "../message/date.js";
import { firstValue, parseHeaders } from "../message/headers.js";
import { htmlToText } from "../message/html.js";
import { libmime } from "../message/libraries.js";
import { orNull, otherHeaders } from "../message/parse.js";
import { metaLabelOf } from "../message/part.js";
import { rtfToText } from "../message/rtf.js";
import { type MessageLocation, uuidOf } from "../location.js";
import type { Attachment, MailRecord } from "../record.js";
import { labelOfCodePage } from "./code-pages.js";

export type OutlookRecipient = Pick<IPSTRecipient, "recipientType" | "smtpAddress" | "emailAddress" | "displayName">;

export interface OutlookAttachment extends Pick<
  IPSTAttachment,
  "longFilename" | "filename" | "displayName" | "mimeTag" | "fileData"
> {
  getEmbeddedPSTMessage(): Promise<OutlookMessage | null>;
}

type SenderKey = "sentRepresentingEmailAddress" | "senderEmailAddress" | "senderName";
type HeaderKey = "transportMessageHeaders" | "subject" | "internetMessageId" | "inReplyToId" | "displayTo";
type TimeKey = "clientSubmitTime" | "messageDeliveryTime";

/** The members of the PST library's message that a record is made from. */
export interface OutlookMessage extends Pick<
  IPSTMessage,
  SenderKey | HeaderKey | TimeKey | "primaryNodeId" | "messageClass" | "body" | "bodyRTF"
> {
  getProperty(id: number): { readonly value: unknown } | undefined;
  getRecipients(): Promise<OutlookRecipient[]>;
  getAttachments(): Promise<OutlookAttachment[]>;
}

/** The numbers of MAPI properties that the library has no getter for. */
const HTML_BODY = 0x1013;
const INTERNET_CODE_PAGE = 0x3fde;
const SENDER_SMTP_ADDRESS = 0x5d01;
const AUTHOR_SMTP_ADDRESS = 0x5d02;

const RECIPIENT_TYPES = { to: 1, cc: 2, bcc: 3 };

export async function recordOf(
  message: OutlookMessage,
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
    const [stored, sent] = [named.filter(Boolean), readAddresses(headers, key).addresses];
    const areHeadersBetter =
      !stored.every(isInternetAddress) && sent.length >= stored.length && sent.every(isInternetAddress);
    return orNull(stored.length === 0 || areHeadersBetter ? sent : stored);
  };
  const { subject, internetMessageId, inReplyToId } = message;
  const content = withContent && (await contentOf(message, maxDepth));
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
    body: content ? content.body : "",
    attachments: content ? orNull(content.attachments) : null,
  };
}

function sendersOf(message: OutlookMessage): unknown[] {
  const [author, sender] = [AUTHOR_SMTP_ADDRESS, SENDER_SMTP_ADDRESS].map((key) => message.getProperty(key)?.value);
  return [author, message.sentRepresentingEmailAddress, sender, message.senderEmailAddress, message.senderName];
}

/** Mail within one Exchange server may have no Internet address, only a directory name. */
function bestAddress(candidates: readonly unknown[]): string {
  const texts = candidates.filter(
    (candidate): candidate is string => typeof candidate === "string" && candidate !== "",
  );
  return (texts.find(isInternetAddress) ?? texts[0] ?? "").replace(/^'(.+)'$/, "$1").toLowerCase();
}

const isInternetAddress = (text: string): boolean => /^(?:"[^"]*"|[^\s@]+)@\S+$/.test(text);

function bodyOf(message: OutlookMessage): string {
  if (message.body.trim() !== "") return message.body.replaceAll("\r\n", "\n");
  const html: unknown = message.getProperty(HTML_BODY)?.value;
  if (!html) return rtfToText(message.bodyRTF);
  if (typeof html === "string") return htmlToText(html);
  const bytes = Buffer.from(html as ArrayBuffer);
  const label = labelOfCodePage(message.getProperty(INTERNET_CODE_PAGE)?.value);
  return htmlToText(decodeCharset(bytes, label, NO_CLUES, metaLabelOf(bytes)));
}

/** Outlook keeps a signed message as it arrived, in one attachment that holds its text and its real attachments. */
async function contentOf(message: OutlookMessage, maxDepth: number): Promise<Content> {
  const content = { body: bodyOf(message), attachments: await attachmentsOf(message, maxDepth) };
  const [first, other] = content.attachments;
  if (!first?.mimeType.startsWith("multipart/signed") || other) return content;
  const bytes = Buffer.from(first.data);
  const { headers, bodyStart } = parseHeaders(bytes);
  return headers.length === 0 ? content : new MimeMessage(headers, bytes.subarray(bodyStart), maxDepth).content();
}

async function attachmentsOf(message: OutlookMessage, depthLeft: number): Promise<Attachment[]> {
  if (depthLeft === 0) throw new MillraceError("its messages are nested deeper than maxDepth allows");
  const attachments: Attachment[] = [];
  for (const attachment of await message.getAttachments()) {
    const embedded = await attachment.getEmbeddedPSTMessage();
    if (embedded) attachments.push(asText(embedded), ...(await attachmentsOf(embedded, depthLeft - 1)));
    else attachments.push(asFile(attachment));
  }
  return attachments;
}

function asFile({ longFilename, filename, displayName, mimeTag, fileData }: OutlookAttachment): Attachment {
  const fileName = longFilename || filename || displayName;
  const data = Buffer.from(fileData ?? new ArrayBuffer(0));
  return { fileName, size: data.length, mimeType: mimeTag || libmime().detectMimeType(fileName), data };
}

/** Outlook stores an attached message as properties, not as a file, so an .eml file is built from them. */
function asText(message: OutlookMessage): Attachment {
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
