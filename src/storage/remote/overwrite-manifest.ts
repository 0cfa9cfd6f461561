// An overwrite on S3 cannot be rolled back once old parts are deleted. So its `_UNFINISHED` marker is a manifest of the
// staged parts, and any process that finds the manifest can roll the overwrite forward.
import { MillraceError, type Warn } from "../../support/errors.js";
import { SUCCESS_MARKER } from "../attempts.js";
import { joinPath } from "../paths.js";
import type { NamedPart } from "../storage.js";
import { remote, type RemoteClient } from "./gateway.js";
import { writeSuccessMarker, movesOf, stagingParentOf } from "./output-committer.js";
import { textAt } from "./read.js";
import { isRemoteError, type RemoteEntry, type ListingPage } from "./store.js";
import { UNFINISHED_MARKER } from "./listing-cache.js";

export const MANIFEST_VERSION = 1;

/** The JSON content of `_UNFINISHED` during an overwrite. Other writes leave a marker that is not JSON. */
export interface OverwriteManifest {
  readonly version: number;
  /** The name of the staging directory. */
  readonly staging: string;
  readonly parts: readonly NamedPart[];
  /** The text of `_SUCCESS`. */
  readonly mark: string;
}

export const unfinishedMarkerIn = (target: string): string => joinPath(target, UNFINISHED_MARKER);

export async function readManifest(target: string, client?: RemoteClient): Promise<OverwriteManifest | undefined> {
  const text = await textAt(unfinishedMarkerIn(target), client);
  if (!text.startsWith("{")) return undefined;
  const manifest = JSON.parse(text) as OverwriteManifest;
  if (manifest.version === MANIFEST_VERSION) return manifest;
  throw new MillraceError(`A newer Millrace has begun to overwrite ${target}. Write it with that one, or upgrade.`);
}

async function objectsUnder(directory: string): Promise<RemoteEntry[]> {
  const pages: ListingPage[] = [];
  do pages.push(await remote.request("listPage", directory, { token: pages.at(-1)?.token }));
  while (pages.at(-1)!.token);
  return pages.flatMap(({ entries }) => entries);
}

/**
 * Rolls an overwrite forward. Returns false if another job has removed or replaced the marker. The original writer may
 * be alive and doing the same, so objects are deleted only after every new part is in place, and only if they were
 * listed while the marker existed. Objects written at or after `keepFromMs`, by the server's clock, are kept.
 */
export async function finishOverwrite(
  target: string,
  { staging, parts, mark }: OverwriteManifest,
  keepFromMs = Infinity,
): Promise<boolean> {
  const isMarked = async (): Promise<boolean> => (await readManifest(target))?.staging === staging;
  const stagingPath = joinPath(stagingParentOf(target), staging);
  const moves = movesOf(stagingPath, target, parts);
  if (!(await isMarked())) return false;
  try {
    await remote.requestEach("move", moves);
  } catch (error) {
    if (!isRemoteError(error, "absent")) throw error;
    if (!(await isMarked())) return false;
    throw new MillraceError(
      `Cannot finish an overwrite of ${target}: its parts in ${stagingPath} have been removed. ` +
        `It may hold old parts and new ones. Keep what you need, remove it and ${unfinishedMarkerIn(target)}, and write it again.`,
    );
  }
  const isOld = ({ isDirectory, modifiedMs }: RemoteEntry): boolean => !isDirectory && modifiedMs < keepFromMs;
  // The old output may be a single object at the target's key. Until it is deleted, MinIO lists nothing under that key.
  const sameName = await remote.request("stat", target);
  if (sameName && isOld(sameName)) await remote.request("removeFile", target);
  const kept = new Set([unfinishedMarkerIn(target), joinPath(target, SUCCESS_MARKER), ...moves.map(([, to]) => to)]);
  const old = (await objectsUnder(target)).filter((entry) => isOld(entry) && !kept.has(entry.path));
  if (!(await isMarked())) return false;
  await remote.requestEach(
    "removeFile",
    old.map(({ path }) => [path]),
  );
  if (!(await isMarked())) return false;
  await writeSuccessMarker(target, mark);
  await remote.request("removeFile", unfinishedMarkerIn(target));
  return true;
}

/** Finishes a dead writer's overwrite, and keeps any object that was uploaded after the overwrite began. */
export async function recoverOverwrite(target: string, manifest: OverwriteManifest, warn: Warn): Promise<void> {
  const marked = await remote.request("stat", unfinishedMarkerIn(target));
  // The marker's time is in whole seconds, while a listing's times may be finer.
  if (!marked || !(await finishOverwrite(target, manifest, marked.modifiedMs + 1000))) return;
  await remote.request("remove", joinPath(stagingParentOf(target), manifest.staging));
  warn(
    `An earlier overwrite of ${target} was cut off, and has now been finished. ` +
      `It holds what that run wrote, and any file that was uploaded since.`,
  );
}
