// An overwrite on S3 cannot be rolled back once old parts are deleted. So its `_UNFINISHED` marker is a manifest of the
// staged parts, and any process that finds the manifest can roll the overwrite forward.
import { MillraceError, type Warn } from "../../support/errors.js";
import { SUCCESS_MARK } from "../attempts.js";
import { joinPath } from "../paths.js";
import type { NamedPart } from "../storage.js";
import { remote, type Remote } from "./gateway.js";
import { markSuccess, movesOf, stagingParentOf } from "./publisher.js";
import { textAt } from "./read.js";
import { isFault, type Entry, type Page } from "./store.js";
import { UNFINISHED_MARK } from "./tree.js";

export const REPLACEMENT_VERSION = 1;

/** The JSON content of `_UNFINISHED` during an overwrite. Other writes leave a marker that is not JSON. */
export interface Replacement {
  readonly version: number;
  /** The name of the staging directory. */
  readonly staging: string;
  readonly parts: readonly NamedPart[];
  /** The text of `_SUCCESS`. */
  readonly mark: string;
}

export const markIn = (target: string): string => joinPath(target, UNFINISHED_MARK);

export async function replacementIn(target: string, asker?: Remote): Promise<Replacement | undefined> {
  const text = await textAt(markIn(target), asker);
  if (!text.startsWith("{")) return undefined;
  const replacement = JSON.parse(text) as Replacement;
  if (replacement.version === REPLACEMENT_VERSION) return replacement;
  throw new MillraceError(`A newer Millrace has begun to overwrite ${target}. Write it with that one, or upgrade.`);
}

async function objectsUnder(directory: string): Promise<Entry[]> {
  const pages: Page[] = [];
  do pages.push(await remote.ask("listPage", directory, { token: pages.at(-1)?.token }));
  while (pages.at(-1)!.token);
  return pages.flatMap(({ entries }) => entries);
}

/**
 * Rolls an overwrite forward. Returns false if another job has removed or replaced the marker. The original writer may
 * be alive and doing the same, so objects are deleted only after every new part is in place, and only if they were
 * listed while the marker existed. Objects written at or after `keepFromMs`, by the server's clock, are kept.
 */
export async function finishReplacement(
  target: string,
  { staging, parts, mark }: Replacement,
  keepFromMs = Infinity,
): Promise<boolean> {
  const isMarked = async (): Promise<boolean> => (await replacementIn(target))?.staging === staging;
  const stagingPath = joinPath(stagingParentOf(target), staging);
  const moves = movesOf(stagingPath, target, parts);
  if (!(await isMarked())) return false;
  try {
    await remote.askEach("move", moves);
  } catch (error) {
    if (!isFault(error, "absent")) throw error;
    if (!(await isMarked())) return false;
    throw new MillraceError(
      `Cannot finish an overwrite of ${target}: its parts in ${stagingPath} have been removed. ` +
        `It may hold old parts and new ones. Keep what you need, remove it and ${markIn(target)}, and write it again.`,
    );
  }
  const isOld = ({ isDirectory, modifiedMs }: Entry): boolean => !isDirectory && modifiedMs < keepFromMs;
  // The old output may be a single object at the target's key. Until it is deleted, MinIO lists nothing under that key.
  const sameName = await remote.ask("stat", target);
  if (sameName && isOld(sameName)) await remote.ask("removeFile", target);
  const kept = new Set([markIn(target), joinPath(target, SUCCESS_MARK), ...moves.map(([, to]) => to)]);
  const old = (await objectsUnder(target)).filter((entry) => isOld(entry) && !kept.has(entry.path));
  if (!(await isMarked())) return false;
  await remote.askEach(
    "removeFile",
    old.map(({ path }) => [path]),
  );
  if (!(await isMarked())) return false;
  await markSuccess(target, mark);
  await remote.ask("removeFile", markIn(target));
  return true;
}

/** Finishes a dead writer's overwrite, and keeps any object that was uploaded after the overwrite began. */
export async function recoverReplacement(target: string, replacement: Replacement, warn: Warn): Promise<void> {
  const marked = await remote.ask("stat", markIn(target));
  // The marker's time is in whole seconds, while a listing's times may be finer.
  if (!marked || !(await finishReplacement(target, replacement, marked.modifiedMs + 1000))) return;
  await remote.ask("remove", joinPath(stagingParentOf(target), replacement.staging));
  warn(
    `An earlier overwrite of ${target} was cut off, and has now been finished. ` +
      `It holds what that run wrote, and any file that was uploaded since.`,
  );
}
