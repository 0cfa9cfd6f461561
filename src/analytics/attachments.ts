import type { RDD } from "../api/rdd/rdd.js";
import type { MailRecord } from "../mail/record.js";
import { sumOf } from "../support/arrays.js";
import { compareNaturally } from "../task/keys/order.js";
import { topOf, type TopOptions, whileCached } from "./ranking.js";

interface Total {
  readonly count: number;
  readonly bytes: number;
}

export interface AttachmentStats extends Total {
  /** The most frequent types. */
  readonly types: readonly (Total & { readonly mimeType: string })[];
  readonly largest: readonly { readonly fileName: string; readonly mimeType: string; readonly bytes: number }[];
}

/**
 * Counts attachments and their bytes, in total and by MIME type, and finds the largest. It shuffles once.
 *
 * @example
 * ```ts
 * import { attachmentStats } from "millrace/mail";
 *
 * const mail = sc.mailFile("archive", { fields: ["attachments"] });
 * const { count, bytes, largest } = await attachmentStats(mail, { top: 5 });
 * console.log(`${count} attachments, ${bytes} bytes`, largest);
 * ```
 */
export async function attachmentStats(
  mail: RDD<Pick<MailRecord, "attachments">>,
  options: TopOptions = {},
): Promise<AttachmentStats> {
  const top = topOf("attachmentStats", options);
  const withoutData = mail
    .flatMap(({ attachments }) => attachments ?? [])
    .map(({ fileName, mimeType, size }) => ({ fileName, mimeType: mimeType.toLowerCase(), bytes: size }));

  return whileCached(withoutData, async (files) => {
    const totals = await files
      .map(({ mimeType, bytes }): [string, Total] => [mimeType, { count: 1, bytes }])
      .reduceByKey((a, b) => ({ count: a.count + b.count, bytes: a.bytes + b.bytes }))
      .map(([mimeType, total]) => ({ mimeType, ...total }))
      .collect();
    return {
      count: sumOf(totals, ({ count }) => count),
      bytes: sumOf(totals, ({ bytes }) => bytes),
      types: totals.sort((a, b) => b.count - a.count || compareNaturally(a.mimeType, b.mimeType)).slice(0, top),
      largest: await files.takeOrdered(
        top,
        (a, b) => b.bytes - a.bytes || compareNaturally([a.fileName, a.mimeType], [b.fileName, b.mimeType]),
      ),
    };
  });
}
