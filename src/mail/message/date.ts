// `Date.parse` is not used: it accepts text that is no date, and reads a time with no zone as local time.

const MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/** Hours east of UTC. RFC 5322 says that an unknown name counts as UTC. */
const ZONES = new Map(
  Object.entries({
    ...{ edt: -4, est: -5, cdt: -5, cst: -6, mdt: -6, mst: -7, pdt: -7, pst: -8 },
    ...{ bst: 1, cet: 1, met: 1, cest: 2, mest: 2, eet: 2, eest: 3, jst: 9, kst: 9 },
  }),
);

const WEEKDAY = String.raw`(?:[a-z]+\.?,? ?)??`;
const DAY = String.raw`(?<day>\d\d?)`;
const MONTH = String.raw`(?<month>[a-z]{3})[a-z]*\.?`;
const YEAR = String.raw`(?<year>\d{2,4})`;
const TIME = String.raw`(?<hour>\d\d?)(?: ?: ?|\.)(?<minute>\d\d?)(?:(?: ?: ?|\.)(?<second>\d\d?)(?:\.\d+)?)?(?: ?(?<half>[ap])m\b)?`;
const ZONE = String.raw` ?(?<zoneName>[a-z]+)? ?(?:(?<sign>[+-])(?<zoneHours>\d\d??):?(?<zoneMinutes>\d\d)?(?![\d:]))?`;

const LAYOUTS = [
  `${WEEKDAY}${DAY}[ -]${MONTH}[ -]${YEAR},? (?:at )?${TIME}${ZONE}(?![\\d:])`,
  `${WEEKDAY}${MONTH} ${DAY} ${TIME}${ZONE} (?<year>\\d{4})\\b`,
  `${WEEKDAY}${MONTH} ${DAY},? ${YEAR},? (?:at )?${TIME}${ZONE}(?![\\d:])`,
  `(?<year>\\d{4})[-/](?<month>\\d\\d)[-/]${DAY}[t ]${TIME}${ZONE}(?![\\d:])`,
  `${WEEKDAY}${DAY}[ -]${MONTH}[ -]${YEAR}$`,
].map((layout) => new RegExp(`^${layout}`));

const MAX_DATE_CHARS = 200;

/** Milliseconds since 1970, or `undefined` if the text is not a real date. A time with no zone is in UTC. */
export function parseMailDate(text: string): number | undefined {
  const plain = text
    .slice(0, MAX_DATE_CHARS)
    .toLowerCase()
    .replace(/(?:\s|\([^()]*\))+/g, " ")
    .trim();
  for (const layout of LAYOUTS) {
    const parts = layout.exec(plain)?.groups;
    if (parts) return timeOf(parts);
  }
  return undefined;
}

function timeOf(parts: Record<string, string | undefined>): number | undefined {
  const number = (name: string): number => Number(parts[name] ?? 0);
  const month = number("month") ? number("month") - 1 : MONTHS.indexOf(parts.month!);
  const hour =
    parts.half && number("hour") <= 12 ? (number("hour") % 12) + (parts.half === "p" ? 12 : 0) : number("hour");
  const midnight = new Date(Date.UTC(fullYear(number("year")), month, number("day")));
  if (midnight.getUTCMonth() !== month || hour > 23 || number("minute") > 59 || number("second") > 60) return undefined;

  const minutesEast = parts.sign
    ? (parts.sign === "-" ? -1 : 1) * (number("zoneHours") * 60 + number("zoneMinutes"))
    : (ZONES.get(parts.zoneName ?? "") ?? 0) * 60;
  if (Math.abs(minutesEast) >= 24 * 60) return undefined;
  return midnight.getTime() + ((hour * 60 + number("minute") - minutesEast) * 60 + number("second")) * 1000;
}

function fullYear(year: number): number {
  if (year < 50) return year + 2000;
  return year < 1000 ? year + 1900 : year;
}
