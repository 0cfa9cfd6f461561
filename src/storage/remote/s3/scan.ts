// A listing without a delimiter returns a thousand keys per request, however many directories they are in. A scan
// groups those keys by directory. It returns only directories that it has listed completely, so skipping ahead may cost
// an extra request but never loses a file.
import { SUCCESS_MARKER } from "../../attempts.js";
import type { RemoteEntry, ListingPage, PageStart } from "../store.js";
import { entryOf, isDirectoryMarker, isInDirectoryBucket, parentOf } from "./keys.js";

export type Directories = Map<string, RemoteEntry[]>;
export type KeyScan = Generator<[directory: string, start: PageStart], Directories, ListingPage>;

/** Sorts after any name. */
const LAST_CHARACTER = "\u{10ffff}";
/** S3 rounds a time down to the second, and its clock is not quite ours. */
const CLOCK_SLACK_MS = 5000;

/** S3 sorts keys by their UTF-8 bytes. */
const comparePaths = (a: string, b: string): number => Buffer.compare(Buffer.from(a), Buffer.from(b));

/** The keys that a scan has seen, by directory. */
class ScannedKeys {
  last = "";
  /** Whether the keys have been in order so far. Only then does `last` show which directories are complete. */
  isSorted: boolean;
  private readonly startedMs = Date.now();
  /**
   * Output directories that may have been committed between two pages. The earlier page may then lack parts that sort
   * before `_SUCCESS`.
   */
  private readonly stale: string[] = [];
  private readonly children = new Map<string, Map<string, RemoteEntry>>();

  constructor(private readonly root: string) {
    this.isSorted = !isInDirectoryBucket(root);
    this.children.set(root, new Map());
  }

  add({ entries }: ListingPage): void {
    const lastBefore = this.last;
    for (const entry of entries) {
      if (entry.name === SUCCESS_MARKER && entry.modifiedMs > this.startedMs - CLOCK_SLACK_MS) {
        const prefix = `${parentOf(entry.path)}/`;
        if (lastBefore.startsWith(prefix)) this.stale.push(prefix);
      }
      this.isSorted &&= comparePaths(this.last, entry.path) < 0;
      this.last = entry.path;
      const siblings = this.childrenOf(parentOf(entry.path));
      if (entry.isDirectory) this.childrenOf(entry.path);
      else if (!isDirectoryMarker(entry)) siblings.set(entry.name, entry);
    }
  }

  /** Whether a page continues after the last key. A server that ignores `StartAfter` restarts from the first key. */
  isFollowedBy({ entries }: ListingPage): boolean {
    return entries.every(({ path }) => comparePaths(this.last, path) < 0);
  }

  /** The directories below the root that the latest key lies in, outermost first. */
  openDirectories(): string[] {
    const paths = [];
    for (let path = parentOf(this.last); path.length > this.root.length; path = parentOf(path)) paths.unshift(path);
    return paths;
  }

  directories(isWhole: (path: string) => boolean): Directories {
    const isStale = (path: string): boolean => this.stale.some((prefix) => `${path}/`.startsWith(prefix));
    const whole = [...this.children].filter(([path]) => isWhole(path) && !isStale(path));
    return new Map(whole.map(([path, entries]) => [path, [...entries.values()]]));
  }

  private childrenOf(directory: string): Map<string, RemoteEntry> {
    let entries = this.children.get(directory);
    if (!entries) {
      const entry = entryOf(directory);
      // The slash keeps the directory apart from a file of the same name.
      this.childrenOf(parentOf(directory)).set(`${entry.name}/`, entry);
      this.children.set(directory, (entries = new Map<string, RemoteEntry>()));
    }
    return entries;
  }
}

/** Scans a whole tree. When a page ends inside an unwanted directory, the next page starts after that directory. */
export function* scanTree(root: string, isWanted: (directory: RemoteEntry) => boolean, mayJump = true): KeyScan {
  const seen = new ScannedKeys(root);
  const cutShort = new Set<string>();
  let page = yield [root, {}];
  for (seen.add(page); page.token !== undefined; seen.add(page)) {
    const { token } = page;
    const open = mayJump && seen.isSorted ? seen.openDirectories() : [];
    const unwanted = open.findIndex((path) => !isWanted(entryOf(path)));
    const after = unwanted < 0 ? "" : `${open[unwanted]}/${LAST_CHARACTER}`;
    if (comparePaths(seen.last, after) < 0) {
      page = yield [root, { after }];
      mayJump = seen.isFollowedBy(page);
      if (mayJump) {
        for (const path of open.slice(unwanted)) cutShort.add(path);
        continue;
      }
    }
    page = yield [root, { token }];
  }
  // If the server's keys are not sorted, skipping ahead may have missed anything, so scan again without skipping.
  if (cutShort.size > 0 && !seen.isSorted) return yield* scanTree(root, isWanted, false);
  return seen.directories((path) => !cutShort.has(path));
}

/**
 * Scans many directories in one listing, from the first to the last. Stops early at a page that completes fewer than
 * `minPerPage` of them.
 */
export function* scanMany(directories: readonly string[], minPerPage: number): KeyScan {
  const prefixes = directories.map((path) => `${path}/`).sort(comparePaths);
  let root = directories[0];
  while (!directories.every((path) => `${path}/`.startsWith(`${root}/`))) root = parentOf(root);
  const seen = new ScannedKeys(root);
  const finished = new Set<string>();
  const isPassed = (prefix: string): boolean => comparePaths(prefix, seen.last) < 0 && !seen.last.startsWith(prefix);
  // A dot sorts immediately before a slash.
  const justBefore = (prefix: string): string => `${prefix.slice(0, -1)}.${LAST_CHARACTER}`;

  let start: PageStart = prefixes[0] === `${root}/` ? {} : { after: justBefore(prefixes[0]) };
  while (seen.isSorted) {
    const page: ListingPage = yield [root, start];
    if (!seen.isFollowedBy(page)) break;
    seen.add(page);
    if (!seen.isSorted) return new Map();
    const left = page.token === undefined ? -1 : prefixes.findIndex((prefix) => !isPassed(prefix));
    const passed = prefixes.splice(0, left < 0 ? prefixes.length : left);
    for (const prefix of passed) finished.add(prefix.slice(0, -1));
    if (prefixes.length === 0 || passed.length < minPerPage) break;
    const after = justBefore(prefixes[0]);
    start = comparePaths(seen.last, after) < 0 ? { after } : { token: page.token };
  }
  const isFinished = (path: string): boolean =>
    finished.has(path) || (path.length > root.length && isFinished(parentOf(path)));
  return seen.directories(isFinished);
}
