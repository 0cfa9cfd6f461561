// Gives what msgreader has parsed the shape of a PST's message, so that one function makes a record of both.
import { decompressRTF } from "@kenjiuno/decompressrtf";
import type { FieldsData } from "@kenjiuno/msgreader";
import { decodeCharset } from "../message/charset.js";
import { labelOfCodePage, windowsLabelsOf } from "./code-pages.js";
import type { OutlookAttachment, OutlookMessage, OutlookRecipient } from "./message.js";

/** The numbers of the MAPI properties that are read as text. msgreader names only some, and cannot decode 8-bit ones. */
const MESSAGE_TEXTS = {
  messageClass: 0x001a,
  subject: 0x0037,
  sentRepresentingEmailAddress: 0x0065,
  transportMessageHeaders: 0x007d,
  senderName: 0x0c1a,
  senderEmailAddress: 0x0c1f,
  displayTo: 0x0e04,
  body: 0x1000,
  internetMessageId: 0x1035,
  inReplyToId: 0x1042,
};
const RECIPIENT_TEXTS = { displayName: 0x3001, emailAddress: 0x3003, smtpAddress: 0x39fe };
const ATTACHMENT_TEXTS = { displayName: 0x3001, filename: 0x3704, longFilename: 0x3707, mimeTag: 0x370e };
const ATTACH_METHOD = 0x3705;
const OLE_OBJECT = 6;
const EIGHT_BIT_STRING = "001e";
const RECIPIENT_TYPES = new Map<unknown, number>(Object.entries({ to: 1, cc: 2, bcc: 3 }));

type Decode = (bytes: Buffer) => string;

/** `bytesOf` reads an attachment. An attached message that names no charset has that of the message around it. */
export function messageOf(
  fields: FieldsData,
  bytesOf: (attachment: FieldsData) => Uint8Array,
  outerLabels: readonly string[] = [],
): OutlookMessage {
  const windowsLabels = windowsLabelsOf(labelOfCodePage(fields.internetCodepage), fields.messageLocaleId ?? 0);
  const labels = [labelOfCodePage(fields.messageCodepage), ...windowsLabels, ...outerLabels];
  const decode: Decode = (bytes) => decodeCharset(bytes, labels[0], () => labels);

  const recipientOf = (recipient: FieldsData): OutlookRecipient => ({
    ...textsOf(recipient, RECIPIENT_TEXTS, decode),
    recipientType: RECIPIENT_TYPES.get(recipient.recipType) ?? Number(recipient.recipType ?? 1),
  });

  function attachmentOf(attachment: FieldsData): OutlookAttachment {
    // msgreader takes an object such as a pasted table for a message, as both are stored as a folder.
    const isObject = propertyOf(attachment, ATTACH_METHOD, decode) === OLE_OBJECT;
    const embedded = isObject ? undefined : attachment.innerMsgContentFields;
    const hasData = !embedded && (isObject || attachment.dataId !== undefined);
    return {
      ...textsOf(attachment, ATTACHMENT_TEXTS, decode),
      fileData: hasData ? (bytesOf(attachment).buffer as ArrayBuffer) : undefined,
      getEmbeddedPSTMessage: async () => (embedded ? messageOf(embedded, bytesOf, labels) : null),
    };
  }

  return {
    ...textsOf(fields, MESSAGE_TEXTS, decode),
    primaryNodeId: 0,
    clientSubmitTime: dateOf(fields.clientSubmitTime),
    messageDeliveryTime: dateOf(fields.messageDeliveryTime),
    get bodyRTF() {
      return fields.compressedRtf?.length ? rtfOf(Buffer.from(fields.compressedRtf)) : "";
    },
    getProperty: (id) => ({ value: propertyOf(fields, id, decode) }),
    getRecipients: async () => (fields.recipients ?? []).map(recipientOf),
    getAttachments: async () => (fields.attachments ?? []).map(attachmentOf),
  };
}

const dateOf = (text: string | undefined): Date | null => (text ? new Date(text) : null);

function propertyOf({ rawProps = [] }: FieldsData, id: number, decode: Decode): unknown {
  const prefix = id.toString(16).padStart(4, "0");
  const { propertyTag, value } = rawProps.find((property) => property.propertyTag?.startsWith(prefix)) ?? {};
  return propertyTag?.endsWith(EIGHT_BIT_STRING) ? decode(Buffer.from(value as string, "latin1")) : value;
}

function textsOf<Name extends string>(
  fields: FieldsData,
  ids: Record<Name, number>,
  decode: Decode,
): Record<Name, string> {
  const entries = Object.entries<number>(ids).map(([name, id]) => {
    const value = propertyOf(fields, id, decode);
    return [name, typeof value === "string" ? value : ""];
  });
  return Object.fromEntries(entries) as Record<Name, string>;
}

/** The decompressor reads as many bytes as the header says, and invents those that are missing. */
function rtfOf(compressed: Buffer): string {
  const isWhole = compressed.length >= 16 && compressed.readUInt32LE(0) <= compressed.length + 16;
  if (!isWhole) throw new Error("its RTF body is cut short");
  return Buffer.from(decompressRTF(compressed as unknown as number[])).toString("latin1");
}
