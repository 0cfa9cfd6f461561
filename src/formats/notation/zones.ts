// Time zones in text: offsets such as +0100 or GMT+1, and names such as Europe/Paris.
const OFFSET = /^(?:Z|UTC?|GMT)?(?:([+-])(\d\d?)(?::?(\d\d))?(?::?(\d\d))?)?$/i;
const MS_PER_DAY = 86_400_000;
const MAX_ZONES = 1000;

const clocks = new Map<string, Intl.DateTimeFormat | undefined>();

function offsetMsOf(text: string): number | undefined {
  const match = OFFSET.exec(text);
  if (!match) return undefined;
  const [hours, minutes, seconds] = match.slice(2).map((digits) => Number(digits ?? 0));
  if (hours > 18 || minutes > 59 || seconds > 59) return undefined;
  return (match[1] === "-" ? -1000 : 1000) * (hours * 3600 + minutes * 60 + seconds);
}

/** Other abbreviations, such as BST, CST and IST, have several meanings. */
const SUMMER_OFFSETS: Readonly<Record<string, string>> = { CEST: "+2", EEST: "+3", EDT: "-4", MDT: "-6", PDT: "-7" };
const WINTER_OFFSETS: Readonly<Record<string, string>> = { CET: "+1", EET: "+2", EST: "-5", MST: "-7", PST: "-8" };

function clockOf(timeZone: string): Intl.DateTimeFormat | undefined {
  if (clocks.has(timeZone)) return clocks.get(timeZone);
  if (clocks.size >= MAX_ZONES) clocks.clear();
  try {
    clocks.set(timeZone, new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" }));
  } catch {
    clocks.set(timeZone, undefined);
  }
  return clocks.get(timeZone);
}

/**
 * The instant at which the zone's clocks show `wallMs`, or `undefined` if the zone is unknown. As in Java, a time that
 * occurs twice is the earlier one, and one that is skipped moves forward.
 */
export function instantOf(wallMs: number, zone: string): number | undefined {
  const fixed = offsetMsOf(SUMMER_OFFSETS[zone] ?? WINTER_OFFSETS[zone] ?? zone);
  if (fixed !== undefined) return wallMs - fixed;
  const clock = zone.includes("/") ? clockOf(zone) : undefined;
  if (!clock) return undefined;
  const offsetAt = (ms: number): number => offsetMsOf(clock.formatToParts(ms).at(-1)!.value)!;
  const [before, after] = [offsetAt(wallMs - MS_PER_DAY), offsetAt(wallMs + MS_PER_DAY)];
  const isAfter = offsetAt(wallMs - before) !== before && offsetAt(wallMs - after) === after;
  return wallMs - (isAfter ? after : before);
}
