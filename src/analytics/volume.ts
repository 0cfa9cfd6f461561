import type { RDD } from "../api/rdd/rdd.js";
import type { MailRecord } from "../mail/record.js";
import { checkChoice, checkOptions } from "../support/options.js";
import { isoTimeOf } from "./headers.js";

/** The length of the ISO 8601 prefix that names each period. */
const PERIOD_CHARS = { year: 4, month: 7, day: 10 };
export const VOLUME_PERIODS = ["year", "month", "day"] as const;

export interface VolumeOptions {
  /** The default is `"month"`. */
  readonly by?: (typeof VOLUME_PERIODS)[number] | undefined;
}

export interface Volume {
  /** The periods that have mail, in order and in UTC, such as `"2001-05"`. */
  readonly periods: readonly { readonly period: string; readonly count: number }[];
  /** How many messages have no date. */
  readonly undated: number;
}

/**
 * Counts the messages that were sent in each year, month or day, in UTC.
 *
 * @example
 * ```ts
 * import { mailVolume } from "millrace/mail";
 *
 * const mail = sc.mailFile("archive", { fields: ["dateUtcEpoch"] });
 * const { periods } = await mailVolume(mail, { by: "year" });
 * for (const { period, count } of periods) console.log(period, count);
 * ```
 */
export async function mailVolume(
  mail: RDD<Pick<MailRecord, "dateUtcEpoch">>,
  options: VolumeOptions = {},
): Promise<Volume> {
  checkOptions("mailVolume", options, ["by"]);
  const chars = PERIOD_CHARS[checkChoice("mailVolume's by", options.by ?? "month", VOLUME_PERIODS)];
  const counts = await mail.map(({ dateUtcEpoch }) => isoTimeOf(dateUtcEpoch)?.slice(0, chars)).countByValue();
  const periods = [...counts.keys()].filter((period) => period !== undefined).sort();
  return {
    periods: periods.map((period) => ({ period, count: counts.get(period)! })),
    undated: counts.get(undefined) ?? 0,
  };
}
