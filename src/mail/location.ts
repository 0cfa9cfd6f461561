import { createHash } from "node:crypto";
import { basename, dirname, sep } from "node:path";
import type { FileRange } from "../storage/index.js";
import { appleMailboxesOf, EMLX_NAME } from "./apple/layout.js";
import { maildirIdentity } from "./maildir.js";

export interface MailFile extends FileRange {
  /** The directory that was given as input. The first folder below it names the user. */
  readonly root: string;
}

/** Where a message was found. */
export interface MessageLocation {
  /** Stays the same when a client moves the message within its Maildir, and whatever directory is given as input. */
  readonly identity: string;
  readonly fields: { readonly UserName: string; readonly FolderName: string; readonly FileName: string };
}

const ARCHIVE_ENDING = /(?<=.)(?:\.(?:mbox|mbx|txt|pst|ost|eml))?(?:\.(?:gz|bz2|xz|zst))?$/i;

function foldersOf(path: string, root: string): string[] {
  return dirname(path).slice(root.length).split(sep).filter(Boolean);
}

function locationAt(identity: string, user: string, folders: readonly string[], path: string): MessageLocation {
  return { identity, fields: { UserName: user, FolderName: folders.join("/"), FileName: basename(path) } };
}

/** For a file that is one message. */
export function locationOfMessage({ path, root }: MailFile): MessageLocation {
  const apple = EMLX_NAME.test(path) && appleMailboxesOf(dirname(path));
  if (apple) {
    // Apple Mail keeps its accounts in a folder that is named after its version, such as V10.
    const above = apple.account
      .slice(root.length)
      .split(sep)
      .filter((folder) => !/^(?:V\d+)?$/.test(folder));
    const [user = basename(apple.account), ...folders] = above;
    return locationAt(path, user, [...folders, ...apple.mailboxes], path);
  }
  const identity = maildirIdentity(path);
  if (identity === undefined) {
    const [user = basename(root), ...folders] = foldersOf(path, root);
    return locationAt(path, user, folders, path);
  }
  // The input may be a whole Maildir, or only one of its folders, or only a `cur`.
  let top = root.length > dirname(identity).length ? dirname(identity) : root;
  if (/^(?:\..|Maildir$)/.test(basename(top))) top = dirname(top);
  if (basename(top) === "Maildir") top = dirname(top);
  const folders = foldersOf(identity, top).filter((folder) => !/^\.?maildir$/i.test(folder));
  const user = folders.length === 0 || folders[0].startsWith(".") ? basename(top) : folders.shift()!;
  return locationAt(identity, user, folders.length > 0 ? folders : ["INBOX"], identity);
}

/** An mbox counts as a folder, named after its file. */
export function locationOfMbox({ path, root }: MailFile): MessageLocation {
  const [user = basename(root), ...folders] = foldersOf(path, root);
  return locationAt(path, user, [...folders, basename(path).replace(ARCHIVE_ENDING, "")], path);
}

/** An Outlook file is one user's mail, and has its own folders. */
export function locationInPst({ path, root }: MailFile, folders: readonly string[]): MessageLocation {
  const [user = basename(path).replace(ARCHIVE_ENDING, "")] = foldersOf(path, root);
  return locationAt(path, user, folders, path);
}

/**
 * A name-based UUID. Its inputs are part of the stored format: if they changed, mail that is imported again would get
 * new IDs.
 */
export function uuidOf({ identity }: MessageLocation, position: number, content: Buffer | string): string {
  const hex = createHash("sha1").update(`${identity}\0${position}\0`).update(content).digest("hex");
  const variant = "89ab"[parseInt(hex[16], 16) % 4];
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-5${hex.slice(13, 16)}-${variant}${hex.slice(17, 20)}-${hex.slice(20, 32)}`;
}
