// A listing is a generator that yields its requests, so that the same code serves callers that await and that block.
import { SUCCESS_MARKER } from "../attempts.js";
import { isNameless, isS3Path } from "../paths.js";
import { remote, type RemoteClient } from "./gateway.js";
import { scanMany, scanTree, type Directories, type KeyScan } from "./s3/scan.js";
import type { RemoteEntry, ListingPage, PageStart } from "./store.js";

/** The marker that an S3 output has from before its first part is committed until after its `_SUCCESS` is written. */
export const UNFINISHED_MARKER = "_UNFINISHED";

/** Up to this many directories are listed concurrently, which takes about as long as listing one. */
const FEW_DIRECTORIES = 16;

type Requests = { readonly method: "stat" | "list" | "listPage"; readonly lists: ([string] | [string, PageStart])[] };
export type Listing<Result> = Generator<Requests, Result, unknown[]>;
export type EntryFilter = (entry: RemoteEntry) => boolean;

export const hasName = (entries: readonly RemoteEntry[], name: string): boolean =>
  entries.some((entry) => entry.name === name);

export const isUnfinished = (entries: readonly RemoteEntry[]): boolean =>
  hasName(entries, UNFINISHED_MARKER) && !hasName(entries, SUCCESS_MARKER);

const addsNoLevel = ({ name, isDirectory }: RemoteEntry): boolean => isDirectory && isNameless(name);

export function runListingSync<Result>(listing: Listing<Result>): Result {
  let step = listing.next();
  while (!step.done) {
    let answers: unknown[];
    try {
      answers = remote.requestEachSync(step.value.method, step.value.lists);
    } catch (error) {
      step = listing.throw(error);
      continue;
    }
    step = listing.next(answers);
  }
  return step.value;
}

export async function runListing<Result>(client: RemoteClient, listing: Listing<Result>): Promise<Result> {
  let step = listing.next();
  while (!step.done) {
    step = await client.requestEach(step.value.method, step.value.lists).then(
      (answers) => listing.next(answers),
      (error: unknown) => listing.throw(error),
    );
  }
  return step.value;
}

/** Caches directory contents during one listing, so that no directory is requested twice. */
export class ListingCache {
  private readonly known: Directories = new Map();

  /**
   * The children of these directories, skipping uncommitted outputs. A caller that will recurse passes `willEnter` to
   * say into which subdirectories. On S3 those are then prefetched in the same scan.
   */
  *childrenOf(directories: readonly string[], willEnter?: EntryFilter): Listing<RemoteEntry[]> {
    yield* this.fetch(directories, willEnter);
    const entries = directories.flatMap((path) => (this.isUnfinished(path) ? [] : this.known.get(path)!));
    const nameless = entries.filter(addsNoLevel).map(({ path }) => path);
    if (nameless.length === 0) return entries;
    return entries.filter((entry) => !addsNoLevel(entry)).concat(yield* this.childrenOf(nameless, willEnter));
  }

  /** Call this only after `childrenOf` has listed the directory. */
  isUnfinished(directory: string): boolean {
    return isUnfinished(this.known.get(directory)!);
  }

  private *fetch(directories: readonly string[], willEnter: EntryFilter | undefined): Listing<void> {
    const unknown = (): string[] => [...new Set(directories)].filter((path) => !this.known.has(path));
    if (directories.some(isS3Path)) {
      // A scan also fetches deeper keys. If the caller will not use them, it pays only when a page completes many
      // directories.
      if (unknown().length > FEW_DIRECTORIES) yield* this.run([scanMany(unknown(), willEnter ? 2 : FEW_DIRECTORIES)]);
      if (willEnter) yield* this.run(unknown().map((path) => scanTree(path, (at) => addsNoLevel(at) || willEnter(at))));
    }
    const paths = unknown();
    const listings = (yield { method: "list", lists: paths.map((path) => [path]) }) as (RemoteEntry[] | undefined)[];
    for (const [index, path] of paths.entries()) this.known.set(path, listings[index] ?? []);
  }

  /** Runs the scans concurrently, one page of each per round. */
  private *run(scans: readonly KeyScan[]): Listing<void> {
    let pages: ListingPage[] = [];
    while (scans.length > 0) {
      const steps = scans.map((scan, index) => scan.next(pages[index]));
      for (const [path, entries] of steps.flatMap((step) => (step.done ? [...step.value] : []))) {
        this.known.set(path, entries);
      }
      scans = scans.filter((_, index) => !steps[index].done);
      pages = (yield {
        method: "listPage",
        lists: steps.flatMap((step) => (step.done ? [] : [step.value])),
      }) as ListingPage[];
    }
  }
}
