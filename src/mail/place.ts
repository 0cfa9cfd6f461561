import { createHash } from "node:crypto";
import { basename, dirname, sep } from "node:path";
import type { FileRange } from "../storage/index.js";
import { maildirIdentity } from "./maildir.js";

export interface MailFile extends FileRange {
  /** The directory that was given as input. The first folder below it names the user. */
  readonly root: string;
}

/** Where a message was found. */
export interface Place {
  /** Stays the same when a client moves the message within its Maildir, and whatever directory is given as input. */
  readonly identity: string;
  readonly fields: { readonly UserName: string; readonly FolderName: string; readonly FileName: string };
}

const ARCHIVE_ENDING = /(?<=.)(?:\.(?:mbox|mbx|txt|pst|ost|eml))?(?:\.(?:gz|bz2|xz|zst))?$/i;

function foldersOf(path: string, root: string): string[] {
  return dirname(path).slice(root.length).split(sep).filter(Boolean);
}

function placeAt(identity: string, user: string, folders: readonly string[], path: string): Place {
  return { identity, fields: { UserName: user, FolderName: folders.join("/"), FileName: basename(path) } };
}

/** For a file that is one message. */
export function placeOfMessage({ path, root }: MailFile): Place {
  const identity = maildirIdentity(path);
  if (identity === undefined) {
    const [user = basename(root), ...folders] = foldersOf(path, root);
    return placeAt(path, user, folders, path);
  }
  // The input may be a whole Maildir, or only one of its folders, or only a `cur`.
  let top = root.length > dirname(identity).length ? dirname(identity) : root;
  if (/^(?:\..|Maildir$)/.test(basename(top))) top = dirname(top);
  if (basename(top) === "Maildir") top = dirname(top);
  const folders = foldersOf(identity, top).filter((folder) => !/^\.?maildir$/i.test(folder));
  const user = folders.length === 0 || folders[0].startsWith(".") ? basename(top) : folders.shift()!;
  return placeAt(identity, user, folders.length > 0 ? folders : ["INBOX"], identity);
}

/** An mbox is itself a folder. */
export function placeOfMbox({ path, root }: MailFile): Place {
  const [user = basename(root), ...folders] = foldersOf(path, root);
  return placeAt(path, user, [...folders, basename(path).replace(ARCHIVE_ENDING, "")], path);
}

/** An Outlook file is one user's mail, and has its own folders. */
export function placeInPst({ path, root }: MailFile, folders: readonly string[]): Place {
  const [user = basename(path).replace(ARCHIVE_ENDING, "")] = foldersOf(path, root);
  return placeAt(path, user, folders, path);
}

/** A name-based UUID. Its recipe is part of the stored format: a change would make every import look like new mail. */
export function uuidOf({ identity }: Place, position: number, content: Buffer | string): string {
  const hex = createHash("sha1").update(`${identity}\0${position}\0`).update(content).digest("hex");
  const variant = "89ab"[parseInt(hex[16], 16) % 4];
  return `${hex.slice(0, 8)}-${hex.slice(8, 12)}-5${hex.slice(13, 16)}-${variant}${hex.slice(17, 20)}-${hex.slice(20, 32)}`;
}
