// Maps between S3 keys and paths. A path contains its key unchanged, so every key has a path: the directory
// `s3://b/in/` has an empty name and holds the keys that begin `in//`, and the file `s3://b/in/` has the key `in/`.
import type { _Object } from "@aws-sdk/client-s3";
import { parseRemote } from "../../paths.js";
import type { RemoteEntry } from "../store.js";

export interface ObjectLocation {
  readonly Bucket: string;
  readonly Key: string;
}

export function bucketUrlOf(path: string): string {
  const { scheme, authority } = parseRemote(path);
  return `${scheme}://${authority}`;
}

export const locationOf = (path: string): ObjectLocation => ({
  Bucket: parseRemote(path).authority,
  Key: path.slice(bucketUrlOf(path).length + 1),
});

/** The prefix of the keys in a directory. */
export const prefixOf = (directory: string): string => locationOf(`${directory}/`).Key;

export const parentOf = (path: string): string => path.slice(0, path.lastIndexOf("/"));

/** A directory bucket (S3 Express) lists its keys unsorted, and does not support `StartAfter`. */
export const isInDirectoryBucket = (path: string): boolean => bucketUrlOf(path).endsWith("--x-s3");

/** Some servers quote an ETag in a header and not in a listing. */
export const idOf = (etag: string | undefined): string => (etag ? `"${etag.replaceAll('"', "")}"` : "");

/** Returns a directory entry if `object` is left out. */
export function entryOf(path: string, object?: Pick<_Object, "ETag" | "Size" | "LastModified">): RemoteEntry {
  const [id, modifiedMs] = [idOf(object?.ETag), object?.LastModified?.getTime() ?? 0];
  const name = path.slice(path.lastIndexOf("/") + 1);
  const identity = `${locationOf(path).Key} ${id.replaceAll('"', "")} ${modifiedMs}`;
  return { path, name, isDirectory: !object, size: object?.Size ?? 0, modifiedMs, id, identity, mayBeOpen: false };
}

/** An empty object whose key ends in a slash only says that its directory exists. */
export const isDirectoryMarker = ({ name, size, isDirectory }: RemoteEntry): boolean =>
  !isDirectory && name === "" && size === 0;
