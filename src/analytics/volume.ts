import type { RDD } from "../api/rdd/rdd.js";
import type { MailRecord } from "../mail/record.js";
import { checkChoice, checkOptions } from "../support/options.js";
import { isoTimeOf } from "./headers.js";

/** How much of an ISO 8601 time names each period. */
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

/** How many messages were sent in each year, month or day. */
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
