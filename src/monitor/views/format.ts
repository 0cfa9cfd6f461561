// Number formatting that the server and the browser client share.
import { lazy } from "../../support/lazy.js";

// The first of these takes 15 ms to make, which a command that shows no number need not pay.
const THREE_DIGITS = lazy(() => new Intl.NumberFormat("en", { maximumSignificantDigits: 3 }));
const WHOLE = lazy(() => new Intl.NumberFormat("en", { maximumFractionDigits: 0 }));
const COMPACT = lazy(() => new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 }));
const BYTE_UNITS = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];

export const formatCount = (count: number): string => WHOLE().format(count);
export const formatCompact = (count: number): string => COMPACT().format(count);
export const formatPercent = (share: number): string => `${Math.round(share * 100)}%`;

export function plural(count: number, one: string, many = `${one}s`): string {
  return `${formatCount(count)} ${count === 1 ? one : many}`;
}

export function formatBytes(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), BYTE_UNITS.length - 1);
  return `${THREE_DIGITS().format(bytes / 1024 ** power)} ${BYTE_UNITS[power]}`;
}

/** Such as `flatMap → map → reduceByKey at job.ts:4–6`. Steps from several files each keep their own call site. */
export function formatSteps(steps: readonly { readonly name: string; readonly callSite: string }[]): string {
  const sites = steps.map(({ callSite }) => /^(.*):(\d+)$/s.exec(callSite));
  const file = sites[0]?.[1];
  if (file === undefined || sites.some((site) => site?.[1] !== file)) {
    return steps.map(({ name, callSite }) => `${name} at ${callSite}`).join(" → ");
  }
  const lines = sites.map((site) => Number(site![2]));
  const range = [...new Set([Math.min(...lines), Math.max(...lines)])].join("–");
  return `${steps.map(({ name }) => name).join(" → ")} at ${file}:${range}`;
}
