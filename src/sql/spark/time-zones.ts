// Converts between UTC and a time zone that is named as in Java.
import { reusing } from "./typed.js";

const OFFSET = "(?:UTC|GMT|UT)?[+-](?:\\d\\d?(?::\\d\\d?(?::\\d\\d)?)?|\\d{4}|\\d{6})";
const REGION = "[A-Z][A-Za-z]+/[\\w/+-]+|[PMCE]ST|[CEMW]ET|JST|IST|HST";

/** The pattern of the zones that may follow a time. */
export const ZONE = `Z|UTC|GMT|UT|${OFFSET}|${REGION}`;

function offsetOf(zone: string): string {
  const part = (group: number): string =>
    `CAST('0' || regexp_extract(${zone}, '[+-](\\d\\d?):?(\\d\\d?)?:?(\\d\\d)?', ${group}) AS INTEGER)`;
  return `to_seconds(if(contains(${zone}, '-'), -1, 1) * (${part(1)} * 3600 + ${part(2)} * 60 + ${part(3)}))`;
}

const inZone = (time: string, zone: string, sign: "+" | "-", inRegion: (time: string) => string): string =>
  reusing(
    time,
    (shared) =>
      `CASE WHEN ${zone} IN ('', 'Z', 'UT', 'UTC', 'GMT') THEN ${shared} ` +
      `WHEN regexp_full_match(${zone}, '${OFFSET}') THEN ${shared} ${sign} ${offsetOf(zone)} ELSE ${inRegion(shared)} END`,
  );

const wallClock = (utc: string, zone: string): string => `timezone(${zone}, CAST(${utc} AS TIMESTAMPTZ))`;

export const localOf = (utc: string, zone: string): string => inZone(utc, zone, "+", (time) => wallClock(time, zone));

/** When the clocks go back, an hour occurs twice. Java takes the first, and DuckDB the second. */
export const utcOf = (local: string, zone: string): string =>
  inZone(local, zone, "-", (time) => {
    const later = `CAST(timezone(${zone}, ${time}) AS TIMESTAMP)`;
    const earlier = `${later} - INTERVAL 1 HOUR`;
    return `if(${wallClock(earlier, zone)} = ${time}, ${earlier}, ${later})`;
  });
