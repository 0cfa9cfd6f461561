// Lists the files that a remote path, a glob or a watched directory matches.
import { MillraceError } from "../../support/errors.js";
import type { FileRange } from "../file-range.js";
import { GLOB_CHARACTER, isHiddenName, nameMatcher, expandBraces } from "../globs.js";
import { isNameless, isS3Path, literalRemote, normalRemote, parseRemote } from "../paths.js";
import type { Visibility } from "../storage.js";
import { bestEffortRemote, type RemoteClient } from "./gateway.js";
import { isRemoteError, type RemoteEntry } from "./store.js";
import { runListing, runListingSync, ListingCache, type EntryFilter, type Listing } from "./listing-cache.js";

/** Set `isShallow` if the filter rejects every directory. The listing then prefetches no subdirectories. */
export type InputFilter = EntryFilter & { readonly isShallow?: boolean };

const directoriesIn = (entries: readonly RemoteEntry[]): string[] =>
  entries.flatMap(({ path, isDirectory }) => (isDirectory ? path : []));

const isVisibleByName: EntryFilter = ({ name }) => !isHiddenName(name);

/** The entries that pass the filter, in these directories and recursively in the subdirectories that pass it. */
function* entriesUnder(
  tree: ListingCache,
  directories: readonly string[],
  filter: InputFilter,
): Listing<RemoteEntry[]> {
  // The S3 scan and this walk both test each directory. Results are cached, because a filter may count its calls.
  const answers = new Map<string, boolean>();
  const isWanted: EntryFilter = (entry) => {
    if (!entry.isDirectory) return filter(entry);
    if (!answers.has(entry.path)) answers.set(entry.path, filter(entry));
    return answers.get(entry.path)!;
  };
  const levels: RemoteEntry[][] = [];
  for (let level = directories; level.length > 0; level = directoriesIn(levels.at(-1)!)) {
    levels.push((yield* tree.childrenOf(level, filter.isShallow ? undefined : isWanted)).filter(isWanted));
  }
  return levels.flat();
}

function* matchesOf(tree: ListingCache, pattern: string): Listing<RemoteEntry[]> {
  const { scheme, authority } = parseRemote(pattern);
  const top = `${scheme}://${authority}`;
  const names = pattern
    .slice(top.length + 1)
    .replace(/\*\*$/, "*")
    .split("/");
  const fixedCount = names.slice(0, -1).findIndex((name) => GLOB_CHARACTER.test(name));
  let directories = [[top, ...names.splice(0, fixedCount < 0 ? names.length - 1 : fixedCount)].join("/")];
  let matches: RemoteEntry[] = [];
  for (const [index, glob] of names.entries()) {
    if (isNameless(glob) && index < names.length - 1) continue;
    if (glob === "**") {
      directories = directories.concat(directoriesIn(yield* entriesUnder(tree, directories, isVisibleByName)));
      continue;
    }
    const isMatch = nameMatcher(glob);
    matches = (yield* tree.childrenOf(directories)).filter(
      ({ name }) => name === glob || (isNameless(name) ? glob === "*" : !isHiddenName(name) && isMatch(name)),
    );
    directories = directoriesIn(matches);
  }
  return matches;
}

function* unlessRejected<Result>(listing: Listing<Result>): Listing<Result | undefined> {
  try {
    return yield* listing;
  } catch (error) {
    if (!isRemoteError(error, "refused")) throw error;
    return undefined;
  }
}

/** `normalize` turns a path into the form that is sent to the store. */
function* entriesOf(
  pattern: string,
  normalize: (path: string) => string,
  isWanted: EntryFilter,
): Listing<RemoteEntry[] | undefined> {
  const tree = new ListingCache();
  const under = (directories: readonly string[]): Listing<RemoteEntry[]> => entriesUnder(tree, directories, isWanted);
  const [literal] = (yield { method: "stat", lists: [[normalize(pattern)]] }) as (RemoteEntry | undefined)[];
  if (literal?.isDirectory) {
    const entries = yield* under([literal.path]);
    if (!tree.isUnfinished(literal.path)) return entries;
    throw new MillraceError(
      `${literal.path} is being written, or its writer died. Wait for it, or write it again, which first finishes an overwrite that was cut off.`,
    );
  }
  // On S3 a key can be both a file and a directory prefix. A user who can read the file may lack the right to list.
  if (literal) return [literal, ...((isS3Path(pattern) && (yield* unlessRejected(under([literal.path])))) || [])];
  if (!GLOB_CHARACTER.test(pattern)) return undefined;
  let matches: RemoteEntry[] = [];
  for (const choice of expandBraces(pattern)) matches = matches.concat(yield* matchesOf(tree, normalize(choice)));
  return matches.length === 0 ? undefined : matches.concat(yield* under(directoriesIn(matches)));
}

function* filesOf(pattern: string, isVisible?: Visibility): Listing<FileRange[] | undefined> {
  // A comma list of URLs, which the caller splits.
  if (pattern.split("://").length > 2) return undefined;
  const isWanted: EntryFilter = isVisible
    ? ({ path, name, isDirectory }) => !name.endsWith("._COPYING_") && isVisible(path, isDirectory)
    : isVisibleByName;
  let entries = yield* entriesOf(pattern, normalRemote, isWanted);
  // A doubled slash is usually a typo, but an S3 key may contain one. Servers that forbid such keys reject the listing.
  if (!entries && isS3Path(pattern) && literalRemote(pattern) !== normalRemote(pattern)) {
    entries = yield* unlessRejected(entriesOf(pattern, literalRemote, isWanted));
  }
  if (!entries) return undefined;
  const files = new Map(entries.flatMap((entry) => (entry.isDirectory ? [] : [[entry.path, entry] as const])));
  return [...files.keys()].sort().map((path) => {
    const { size, id, modifiedMs } = files.get(path)!;
    return { path, start: 0, end: size, fileId: id, ...(isS3Path(path) ? { uploadedMs: modifiedMs } : { modifiedMs }) };
  });
}

export const listRemote = (pattern: string, isVisible?: Visibility): FileRange[] | undefined =>
  runListingSync(filesOf(pattern, isVisible));

/** Like `listRemote`, but it neither blocks nor waits out an outage. */
export const pollRemote = (pattern: string, isVisible?: Visibility): Promise<FileRange[] | undefined> =>
  runListing(bestEffortRemote, filesOf(pattern, isVisible));

/** The files that pass the filter, in a directory and recursively in the subdirectories that pass it. */
export async function filesInRemote(
  client: RemoteClient,
  directory: string,
  isWanted: InputFilter,
): Promise<RemoteEntry[]> {
  const entries = await runListing(client, entriesUnder(new ListingCache(), [directory], isWanted));
  return entries.filter(({ isDirectory }) => !isDirectory);
}
