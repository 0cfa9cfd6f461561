// A path is a local one, or the URL of a remote store. As in Hadoop, a URL's path is taken literally: `%` is `%`.
import { join } from "node:path";
import { MillraceError } from "../support/errors.js";

const REMOTE = /^(s3a?|s?webhdfs|hdfs):\/\/([^/]*)(.*)$/is;

export const isRemotePath = (path: string): boolean => REMOTE.test(path);

export const isS3Path = (path: string): boolean => /^s3a?:\/\//i.test(path);

/**
 * An S3 key may have an empty, `.` or `..` segment. Such a segment is not hidden and adds no directory level: `in//a`
 * is a file in `in`.
 */
export const isNameless = (segment: string): boolean => /^\.{0,2}$/.test(segment);

export interface RemotePath {
  readonly scheme: string;
  /** A bucket, or a name node. */
  readonly authority: string;
  /** With no slash at either end. */
  readonly key: string;
}

export function parseRemote(path: string): RemotePath {
  const [, scheme, authority, rest] = REMOTE.exec(path)!;
  // A secret key may contain a slash, which pushes the @ out of the authority. The colon before it remains.
  if (authority.includes("@") || (/^s3/i.test(scheme) && authority.includes(":"))) {
    throw new MillraceError(`A path that starts with ${scheme}:// cannot hold a login. Give that in the environment.`);
  }
  return { scheme: scheme.toLowerCase(), authority, key: rest.split("/").filter(Boolean).join("/") };
}

/** The canonical form of a remote path: a lower-case scheme, and no doubled or trailing slashes. */
export function normalRemote(path: string): string {
  const { scheme, authority, key } = parseRemote(path);
  return `${scheme}://${authority}${key && `/${key}`}`;
}

/** Like `normalRemote`, but keeps doubled slashes inside the path. */
export function literalRemote(path: string): string {
  const { scheme } = parseRemote(path);
  return scheme + path.slice(scheme.length).replace(/\/+$/, "");
}

/** On S3 `name` is not normalized, because every slash in a listed key is significant. */
export function joinPath(directory: string, name: string): string {
  if (isS3Path(directory)) return `${normalRemote(directory)}/${name}`;
  return isRemotePath(directory) ? normalRemote(`${directory}/${name}`) : join(directory, name);
}

/** The root of a store is its own parent. */
export function remoteParent(path: string): string {
  const { scheme, authority, key } = parseRemote(path);
  return normalRemote(`${scheme}://${authority}/${key.replace(/[^/]*$/, "")}`);
}
