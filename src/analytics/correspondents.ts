// Addresses are compared in lower case, since mail programs do not keep their case.
import type { RDD } from "../api/rdd/rdd.js";
import type { MailRecord } from "../mail/record.js";
import { countEach, highest, topOf, type TopOptions } from "./ranking.js";

export interface SenderCount {
  readonly sender: string;
  readonly count: number;
}

export interface PairCount {
  readonly from: string;
  readonly to: string;
  readonly count: number;
}

/**
 * Ranks senders by their number of messages. Addresses are compared in lower case. It shuffles once.
 *
 * @example
 * ```ts
 * import { topSenders } from "millrace/mail";
 *
 * const mail = sc.mailFile("archive", { fields: ["from"] });
 * for (const { sender, count } of await topSenders(mail, { top: 10 })) console.log(sender, count);
 * ```
 */
export async function topSenders(
  mail: RDD<Pick<MailRecord, "from">>,
  options: TopOptions = {},
): Promise<SenderCount[]> {
  const senders = mail.map(({ from }) => from.toLowerCase());
  return (await highest(countEach(senders), topOf("topSenders", options))).map(([sender, count]) => ({
    sender,
    count,
  }));
}

/**
 * Ranks pairs of sender and recipient by their number of messages. A message counts once for each distinct address in
 * `to`, `cc` and `bcc`. It shuffles once.
 *
 * @example
 * ```ts
 * import { topPairs } from "millrace/mail";
 *
 * const mail = sc.mailFile("archive", { fields: ["from", "to", "cc", "bcc"] });
 * for (const { from, to, count } of await topPairs(mail, { top: 10 })) console.log(from, to, count);
 * ```
 */
export async function topPairs(
  mail: RDD<Pick<MailRecord, "from" | "to" | "cc" | "bcc">>,
  options: TopOptions = {},
): Promise<PairCount[]> {
  const pairs = mail.flatMap(({ from, to, cc, bcc }) => {
    const recipients = new Set([to, cc, bcc].flatMap((list) => list ?? []).map((address) => address.toLowerCase()));
    return Array.from(recipients, (recipient): [string, string] => [from.toLowerCase(), recipient]);
  });
  return rankPairs(pairs, topOf("topPairs", options));
}

export async function rankPairs(pairs: RDD<[from: string, to: string]>, top: number): Promise<PairCount[]> {
  return (await highest(countEach(pairs), top)).map(([[from, to], count]) => ({ from, to, count }));
}
