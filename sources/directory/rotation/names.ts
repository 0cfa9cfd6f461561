// How rotation tools name a log's old generations. A name only suggests where to search: content decides what a file
// is.
import { basename, extname } from "node:path";
import type { TrackedFile } from "../tracked-file.js";
import { folderOf, nameIn } from "../watched-directory.js";

const COMPRESSED = /\.(?:gz|bz2|xz|zst)$/;
const NUMBER_OR_DATE = /^(?:[._-]\d[\d._:TZ-]*|\.old)$/;
/** A shorter number before the extension, as in `worker-2.log`, is more often another log. */
const DATE = /^[._-]?\d{4}[._-]?\d\d[\d._:TZ-]*$/;

export const uncompressedName = (name: string): string => name.replace(COMPRESSED, "");

export const stemOf = (name: string): string => basename(name, extname(name));

/** Whether a file seems to be the current generation of a log, rather than a rotated one. */
export const isLive = ({ name, log, status }: TrackedFile): boolean =>
  log === undefined && status !== "retired" && !COMPRESSED.test(name) && !/[.-]\d+$/.test(name);

/** `app.log.1`, `app.log-20310504.gz`, `app-2031-05-04.log` and `20310504-1015-01-app.log` are usual for `app.log`. */
export function isUsualRotation(name: string, log: string): boolean {
  const [own, base] = [uncompressedName(basename(name)), basename(log)];
  if (own === base) return COMPRESSED.test(name);
  if (own.startsWith(base)) return NUMBER_OR_DATE.test(own.slice(base.length));
  if (own.endsWith(base)) return DATE.test(own.slice(0, -base.length));
  const [stem, extension] = [stemOf(base), extname(base)];
  return own.startsWith(stem) && own.endsWith(extension) && DATE.test(own.slice(stem.length, -extension.length));
}

export const isForOldLogs = (folder: string): boolean =>
  /^(?:old|olddir|archive[ds]?|rotated)(?:[._-]?logs?)?$/i.test(basename(folder));

export const isNamedAfter = (name: string, log: string): boolean => basename(name).includes(stemOf(log));

/**
 * A pattern that all generations of a log share: the name with its numbers masked, except those in the log's own name.
 */
export function patternOf(name: string, logs: readonly string[]): string {
  const own = uncompressedName(basename(name));
  const stems = logs.map(stemOf).filter((stem) => /\D/.test(stem));
  const kept = [...logs.map((log) => basename(log)), ...stems].find((part) => own.includes(part));
  return (kept === undefined ? [own] : own.split(kept)).map(withoutNumbers).join("/");
}

export const withoutNumbers = (name: string): string => name.replace(/\d+/g, "0");

/** The logs of which `name` would be a usual rotation, the most similar name first. */
export function possibleLogsOf(name: string): string[] {
  const own = uncompressedName(basename(name));
  const cuts = [...own.matchAll(/[._-](?=\d|old$)/g)].map(({ index }) => own.slice(0, index)).reverse();
  const starts = [...own.matchAll(/\d[._-]?(?=[^\d._-])/g)].map(({ index, 0: end }) => own.slice(index + end.length));
  const logs = [own, ...cuts, ...cuts.map((cut) => cut + extname(own)), ...starts];
  return logs.filter((log) => log !== "" && isUsualRotation(name, log)).map((log) => nameIn(folderOf(name), log));
}
