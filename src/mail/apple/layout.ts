// Apple Mail's folders, as in V10/ACCOUNT/Lists.mbox/dev.mbox/STORE/Data/2/1/Messages/12345.emlx.
import { existsSync } from "node:fs";
import { sep } from "node:path";

export const EMLX_NAME = /\.emlx$/i;

const MAILBOX_ENDING = /\.(?:imap)?mbox$/;
const STORE = /(?:^|\/)(?:(?:[\dA-F]{8}-[\dA-F-]{27}\/)?Data\/(?:\d\/)*)?Messages$/i;
const DETACHED_PART = /^(.*)\/Attachments\/\d+\/[\d.]+\//;
const STATE_FILE = /\.emlxpart$|\/V\d+\/MailData\/|mbox\/Info\.plist$|\/\.mboxCache\.plist$/;

/** Whether it is one of the files that Apple Mail keeps beside its messages. */
export function isAppleSideFile(nativePath: string): boolean {
  const path = sep === "/" ? nativePath : nativePath.replaceAll(sep, "/");
  const store = DETACHED_PART.exec(path)?.[1];
  return store === undefined ? STATE_FILE.test(path) : /mbox(?:$|\/)/.test(store) || existsSync(`${store}/Messages`);
}

/** The names of the mailboxes that a message's directory is in, and the directory that holds the outermost. */
export function appleMailboxesOf(directory: string): { account: string; mailboxes: string[] } | undefined {
  const folders = directory.split(sep).join("/").replace(STORE, "").split("/");
  const first = folders.findLastIndex((folder) => !MAILBOX_ENDING.test(folder)) + 1;
  if (first === folders.length) return undefined;
  return {
    account: folders.slice(0, first).join(sep),
    mailboxes: folders.slice(first).map((folder) => folder.replace(MAILBOX_ENDING, "")),
  };
}
