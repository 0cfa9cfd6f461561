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

/** Who sends the most messages. */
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

/** Who writes to whom. A message counts once for each of its recipients, in `to`, `cc` or `bcc`. */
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
