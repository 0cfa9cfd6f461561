import { MillraceError } from "../../support/errors.js";

export interface RemoteEntry {
  readonly path: string;
  readonly name: string;
  readonly isDirectory: boolean;
  readonly size: number;
  readonly modifiedMs: number;
  /** Changes when another file takes the path. */
  readonly id: string;
  /**
   * Stays the same when the file is renamed in HDFS. In a listing, a file that is uploaded again has a new identity.
   */
  readonly identity: string;
  /** True if the store lists files that are still being written. Only `closedSize` then returns a reliable size. */
  readonly mayBeOpen: boolean;
}

/** The `identity` of every file on a server that reports no file ids. */
export const NO_IDENTITY = "";

/** The size of a readable file that no writer has open, or `undefined` if the path no longer holds that file. */
export type ClosedSize = number | "open" | "denied" | undefined;

/** Bytes, or the first bytes of a local file that the caller keeps open. */
export type UploadContent = Uint8Array | { readonly fd: number; readonly size: number };

/** One page of a listing, with the continuation token for the next page, if any. */
export interface ListingPage {
  readonly entries: readonly RemoteEntry[];
  readonly token: string | undefined;
}

/** Where a page begins: at the first key, at a continuation `token`, or `after` a path. A server may ignore `after`. */
export interface PageStart {
  readonly token?: string | undefined;
  readonly after?: string;
}

/** The operations that both S3 and HDFS support. Each is safe to retry, since a reply can be lost. */
export interface RemoteStore {
  stat(path: string): Promise<RemoteEntry | undefined>;
  /** The children of a directory, or `undefined` if there is no such directory. */
  list(path: string): Promise<RemoteEntry[] | undefined>;
  /** Only on S3: the objects under a directory, at any depth. */
  listPage?(directory: string, start?: PageStart): Promise<ListingPage>;
  /** Reads exactly this range. With `id`, throws a `changed` error if the path now holds another file. */
  read(path: string, start: number, end: number, id?: string): Promise<Uint8Array>;
  readAll(path: string): Promise<Uint8Array | undefined>;
  closedSize(path: string, id: string, listedSize: number): Promise<ClosedSize>;
  /** Writes atomically: no reader sees a partial file. Through HttpFS, a replaced file is briefly absent. */
  write(path: string, content: UploadContent): Promise<void>;
  /**
   * Like `write`, but returns false if the path already has different content. Throws if the server lacks conditional
   * writes, unless `isBestEffort` is set.
   */
  writeNew(path: string, bytes: Uint8Array, options?: { readonly isBestEffort: boolean }): Promise<boolean>;
  /**
   * Throws an `exists` error if the destination exists and the store can detect that. S3 moves only files, by copying.
   */
  move(from: string, to: string): Promise<void>;
  /** Removes a file, or a directory recursively. */
  remove(path: string): Promise<void>;
  removeFile(path: string): Promise<void>;
  removeIfEmpty(directory: string): Promise<void>;
  makeDirectory(path: string): Promise<void>;
}

/** Only `unavailable` is retriable. */
export type RemoteErrorKind = "absent" | "exists" | "changed" | "archived" | "unavailable" | "refused";

export const ARCHIVED = "it is archived, as in Glacier. Restore it, or leave it out";

/** A request to HDFS or S3 failed. */
export class RemoteError extends MillraceError {
  constructor(
    readonly kind: RemoteErrorKind,
    message: string,
  ) {
    super(message);
  }
}

export const isRemoteError = (error: unknown, kind: RemoteErrorKind): boolean =>
  error instanceof RemoteError && error.kind === kind;

export const unlessAbsent = (error: unknown): undefined => {
  if (!isRemoteError(error, "absent")) throw error;
};

export const sizeOfContent = (content: UploadContent): number => ("fd" in content ? content.size : content.length);

/** Maps the items with bounded concurrency. */
export async function mapConcurrently<Item, Result>(
  items: readonly Item[],
  work: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  const queue = items.entries();
  const workers = Array.from({ length: Math.min(16, items.length) }, async () => {
    for (const [index, item] of queue) results[index] = await work(item);
  });
  // Wait for all work before throwing, so that nothing is still running when the caller cleans up.
  await Promise.allSettled(workers);
  await Promise.all(workers);
  return results;
}
