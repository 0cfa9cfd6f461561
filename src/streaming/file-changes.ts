// Lists a reader's paths again, and tells how their files differ from those that it found.
import type { FileListing } from "../builders/provenance.js";
import { commaItems, isRemotePath, storageFor, type FileRange, type Visibility } from "../storage/index.js";
import { pollRemote } from "../storage/remote/list.js";

/** By path. */
export type Files = ReadonlyMap<string, FileRange>;

export interface FileChange {
  readonly path: string;
  readonly kind: "added" | "removed" | "replaced" | "changed";
}

/** Listing a local file takes about 1% of this, so checks take a bounded share of the time however many there are. */
const POLL_MS_PER_FILE = 2;
const MIN_REMOTE_POLL_MS = 10_000;
/** For what the number of files does not show, such as a glob in a huge directory, or a store that is down. */
const PAUSE_PER_LISTING_MS = 50;
const MAX_PAUSE_MS = 300_000;

/** The time to leave after a check of these listings that took `tookMs`. */
export function pollIntervalOf(listings: readonly FileListing[], { size }: Files, tookMs: number): number {
  const isRemote = listings.some(({ paths }) => paths.some(isRemotePath));
  return Math.max(
    isRemote ? MIN_REMOTE_POLL_MS : 0,
    size * POLL_MS_PER_FILE,
    Math.min(tookMs * PAUSE_PER_LISTING_MS, MAX_PAUSE_MS),
  );
}

const byPath = (files: readonly FileRange[]): Files => new Map(files.map((file) => [file.path, file]));

export const listedFiles = (listings: readonly FileListing[]): Files =>
  byPath(listings.flatMap(({ files }) => files ?? []));

async function list(path: string, isVisible: Visibility | undefined): Promise<FileRange[] | undefined> {
  return isRemotePath(path) ? pollRemote(path, isVisible) : storageFor(path).list(path, isVisible);
}

/** The files as they are now, and the paths that must match some and do not. */
export async function listAgain(listings: readonly FileListing[]): Promise<{ files: Files; missing: string[] }> {
  const found: FileRange[][] = [];
  const missing: string[] = [];
  const seen = new Set<string>();
  for (const { paths, isVisible, mayMatchNothing } of listings) {
    for (const path of paths) {
      if (seen.has(path) && !isVisible) continue;
      seen.add(path);
      const whole = await list(path, isVisible);
      for (const item of whole ? [path] : commaItems(path)) {
        const files = item === path ? whole : await list(item, isVisible);
        if (files) found.push(files);
        else if (!mayMatchNothing) missing.push(item);
      }
    }
  }
  return { files: byPath(found.flat()), missing };
}

/** Besides its id and its size, a file is compared by each of `times`. */
export function changesBetween(
  before: Files,
  now: Files,
  times: readonly ("modifiedMs" | "changedMs")[] = ["modifiedMs", "changedMs"],
): FileChange[] {
  const changes: FileChange[] = [];
  for (const [path, file] of now) {
    const old = before.get(path);
    if (!old) changes.push({ path, kind: "added" });
    else if (old.fileId !== file.fileId) changes.push({ path, kind: "replaced" });
    else if (old.end !== file.end || times.some((time) => old[time] !== file[time]))
      changes.push({ path, kind: "changed" });
  }
  for (const path of before.keys()) if (!now.has(path)) changes.push({ path, kind: "removed" });
  return changes;
}

export function describeChanges([{ path, kind }, ...others]: readonly FileChange[]): string {
  const more =
    others.length === 0 ? "" : ` (and ${others.length} more ${others.length === 1 ? "file differs" : "files differ"})`;
  return `${path} was ${kind}${more}`;
}
