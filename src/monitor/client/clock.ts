const CLOCK: Intl.DateTimeFormatOptions = { hour: "2-digit", minute: "2-digit", second: "2-digit", hourCycle: "h23" };
const SECONDS = new Intl.DateTimeFormat("en", CLOCK);
const MILLISECONDS = new Intl.DateTimeFormat("en", { ...CLOCK, fractionalSecondDigits: 3 });
const DAY = new Intl.DateTimeFormat("en", { day: "numeric", month: "short" });
const DATE = new Intl.DateTimeFormat("en", { day: "numeric", month: "short", year: "numeric" });

export const formatDay = (time: number): string => DAY.format(time);
export const formatClock = (time: number): string => SECONDS.format(time);

/** In the browser's zone, with the date unless it is today. */
export function formatTime(time: number, clock = SECONDS): string {
  // A watermark comes from the job's data, and can be any number.
  if (Number.isNaN(new Date(time).getTime())) return String(time);
  const date = DATE.format(time);
  return date === DATE.format(Date.now()) ? clock.format(time) : `${date}, ${clock.format(time)}`;
}

export function formatBatchTime(time: number, intervalMs = time): string {
  return formatTime(time, intervalMs % 1000 === 0 ? SECONDS : MILLISECONDS);
}
