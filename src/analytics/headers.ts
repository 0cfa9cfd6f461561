import type { MailRecord } from "../mail/record.js";

type Headers = Pick<MailRecord, "mailFields">;

/** A time such as `2001-05-14T23:39:00.000Z`, or `undefined` for a missing date or a year outside 0 to 9999. */
export function isoTimeOf(dateUtcEpoch: number): string | undefined {
  const date = new Date(Number(dateUtcEpoch));
  const year = date.getUTCFullYear();
  return dateUtcEpoch !== 0 && year >= 0 && year <= 9999 ? date.toISOString() : undefined;
}

/** The message IDs in a header, each as `<id>`. Old mail programs put prose around them, or leave the brackets out. */
function idsIn({ mailFields }: Headers, lowerName: string): string[] {
  const name = Object.keys(mailFields ?? {}).find((key) => key.toLowerCase() === lowerName);
  const value = name === undefined ? "" : mailFields![name].trim();
  return (
    value.match(/<[^<>]+>/g)?.map((id) => id.replace(/\s/g, "")) ?? (/^[^\s<>]+$/.test(value) ? [`<${value}>`] : [])
  );
}

/** The `Message-ID`, or the uuid if the message has none. */
export function messageIdOf(message: Headers & Pick<MailRecord, "uuid">): string {
  return idsIn(message, "message-id")[0] ?? `<${message.uuid}>`;
}

/** The ID of the message that this one replies to: from `In-Reply-To`, or else the last of its `References`. */
export function parentIdOf(message: Headers): string | undefined {
  const named = idsIn(message, "in-reply-to");
  if (named.length === 1) return named[0];
  // In-Reply-To may hold an address in brackets too, as in "Message from <ada@example.org>". References holds only IDs.
  return idsIn(message, "references").at(-1) ?? named.at(-1);
}

/** The oldest message that this one names as its ancestor. */
export function rootIdOf(message: Headers): string | undefined {
  return idsIn(message, "references")[0];
}
