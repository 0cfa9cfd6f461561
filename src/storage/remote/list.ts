// Listings are generators that ask for directories a level at a time, so that a caller may await them or block.
import { MillraceError } from "../../support/errors.js";
import { SUCCESS_MARK } from "../attempts.js";
import type { FileRange } from "../file-range.js";
import { GLOB_CHARACTER, isHiddenName, nameMatcher, withoutBraces } from "../globs.js";
import { joinPath, normalRemote, parseRemote } from "../paths.js";
import type { Visibility } from "../storage.js";
import { remote, type Remote } from "./gateway.js";
import type { Entry } from "./store.js";

/** In an output on S3 from before its first part until after its `_SUCCESS`. */
export const UNFINISHED_MARK = "_UNFINISHED";

type Listing<Result> = Generator<[path: string][], Result, (Entry[] | undefined)[]>;

export const hasName = (entries: readonly Entry[], name: string): boolean =>
  entries.some((entry) => entry.name === name);

export const isUnfinished = (entries: readonly Entry[]): boolean =>
  hasName(entries, UNFINISHED_MARK) && !hasName(entries, SUCCESS_MARK);

function* childrenOf(directories: readonly string[]): Listing<Entry[]> {
  const listings = yield directories.map((path) => [path]);
  return listings.flatMap((entries = []) => (isUnfinished(entries) ? [] : entries));
}

/** The files among some entries, and under those that are directories. */
function* filesUnder(entries: readonly Entry[], isWanted: (entry: Entry) => boolean): Listing<Entry[]> {
  const levels = [entries];
  for (const level of levels) {
    const directories = level.flatMap(({ path, isDirectory }) => (isDirectory ? path : []));
    if (directories.length > 0) levels.push((yield* childrenOf(directories)).filter(isWanted));
  }
  return levels.flat().filter(({ isDirectory }) => !isDirectory);
}

function* treesOf(directories: readonly string[]): Listing<string[]> {
  const levels = [directories];
  for (const level of levels) {
    const below = (yield* childrenOf(level)).filter(({ name, isDirectory }) => isDirectory && !isHiddenName(name));
    if (below.length > 0) levels.push(below.map(({ path }) => path));
  }
  return levels.flat();
}

function* matchesOf(pattern: string): Listing<Entry[]> {
  const { scheme, authority, key } = parseRemote(pattern);
  const names = key.replace(/\*\*$/, "*").split("/");
  const fixedCount = names.slice(0, -1).findIndex((name) => GLOB_CHARACTER.test(name));
  const fixed = names.splice(0, fixedCount < 0 ? names.length - 1 : fixedCount);
  let directories = [joinPath(`${scheme}://${authority}`, fixed.join("/"))];
  let matches: Entry[] = [];
  for (const glob of names) {
    if (glob === "**") {
      directories = yield* treesOf(directories);
      continue;
    }
    const isMatch = nameMatcher(glob);
    matches = (yield* childrenOf(directories)).filter(
      ({ name }) => name === glob || (!isHiddenName(name) && isMatch(name)),
    );
    directories = matches.flatMap(({ path, isDirectory }) => (isDirectory ? path : []));
  }
  return matches;
}

function blockOn<Result>(listing: Listing<Result>): Result {
  for (let step = listing.next(); ; step = listing.next(remote.blockEach("list", step.value))) {
    if (step.done) return step.value;
  }
}

export function listRemote(pattern: string, isVisible?: Visibility): FileRange[] | undefined {
  // It is a comma list of URLs.
  if (pattern.split("://").length > 2) return undefined;
  const isWanted = ({ path, name, isDirectory }: Entry): boolean =>
    isVisible ? !name.endsWith("._COPYING_") && isVisible(path, isDirectory) : !isHiddenName(name);
  const literal = remote.block("stat", normalRemote(pattern));
  let matches = literal ? [literal] : [];
  if (literal?.isDirectory) {
    const entries = remote.block("list", literal.path) ?? [];
    if (isUnfinished(entries)) {
      throw new MillraceError(`${literal.path} is being written, or its writer died. Wait for it, or write it again.`);
    }
    matches = entries.filter(isWanted);
  } else if (!literal && GLOB_CHARACTER.test(pattern)) {
    matches = withoutBraces(pattern).flatMap((choice) => blockOn(matchesOf(choice)));
  }
  if (!literal && matches.length === 0) return undefined;
  const files = new Map(blockOn(filesUnder(matches, isWanted)).map((file) => [file.path, file]));
  return [...files.keys()]
    .sort()
    .map((path) => ({ path, start: 0, end: files.get(path)!.size, fileId: files.get(path)!.id }));
}

/** The wanted files in a directory, and in its wanted directories. */
export async function filesInRemote(
  asker: Remote,
  directory: string,
  isWanted: (entry: Entry) => boolean,
): Promise<Entry[]> {
  const listing = (function* (): Listing<Entry[]> {
    return yield* filesUnder((yield* childrenOf([directory])).filter(isWanted), isWanted);
  })();
  for (let step = listing.next(); ; step = listing.next(await asker.askEach("list", step.value))) {
    if (step.done) return step.value;
  }
}
