// Which files of a directory tree are mail input.
import { basename } from "node:path";
import type { FileListing } from "../builders/provenance.js";
import { FileError, listItems, type Visibility } from "../storage/index.js";
import { rootOf } from "../storage/input-origins.js";
import type { Warn } from "../support/errors.js";
import { isAppleSideFile } from "./apple/layout.js";
import { MBOX_NAME } from "./file-type.js";
import { isUndelivered, maildirIdentity, NUMBERED_NAME } from "./maildir.js";
import type { MailFile } from "./location.js";

/** The folder of an import's output that holds what it could not read. */
export const SET_ASIDE_FOLDER = "_set_aside";

const TOOL_FOLDER = new RegExp(
  String.raw`^(?:\.(?:git|hg|svn|notmuch|imap|.+\.staging)|_temporary|_spark_metadata|${SET_ASIDE_FOLDER}|__MACOSX|` +
    String.raw`courierimap(?:keywords|hieracl)|.+\.mozmsgs)$`,
);

/** The index and state files that mail servers, mail clients and file managers keep beside the mail. */
const METADATA_FILE = new RegExp(
  String.raw`^(?:dovecot(?:[.-](?:index|list|mailbox|uidlist|uidvalidity|keywords|acl|sieve|svbin|lda-dupes).*)|` +
    String.raw`courier(?:imap|pop3).*|maildir(?:folder|size)|subscriptions|cyrus\.(?:index|cache|header|squat)|` +
    String.raw`.+\.(?:msf|cmeta|ibex\.index(?:\.data)?|lock)|msgFilterRules\.dat|popstate\.dat|table_of_contents|` +
    String.raw`Thumbs\.db|desktop\.ini|_SUCCESS|\._.*|\..+\.crc|` +
    String.raw`\.(?:DS_Store|uidvalidity|mbsyncstate.*|isyncuidmap\.db|mh_sequences|subscriptions))$`,
);

export const isMailFolder = (path: string): boolean => !TOOL_FOLDER.test(basename(path));

/** Whether its path shows that it holds no delivered mail. */
export const isNonMailFile = (path: string): boolean =>
  METADATA_FILE.test(basename(path)) || isUndelivered(path) || isAppleSideFile(path);

/** Whether its path shows that it is one message, so that a `From ` line in it is not an mbox separator. */
export function holdsOneMessage(path: string): boolean {
  if (MBOX_NAME.test(path)) return false;
  return /\.emlx?$/i.test(path) || NUMBERED_NAME.test(basename(path)) || maildirIdentity(path) !== undefined;
}

/** The files of a file name, a directory, a glob or a comma list. */
export function listMail(input: string, warn: Warn, listing?: FileListing): MailFile[] {
  const isVisible: Visibility = (path, isDirectory) => {
    if (isDirectory) return isMailFolder(path);
    if (isNonMailFile(path)) return false;
    const isHidden = /^[._]/.test(basename(path));
    if (isHidden) warn(`${path} is not read, as its name starts with "${basename(path)[0]}". Name it as an input.`);
    return !isHidden;
  };
  const items = listWithRetries(input, isVisible);
  listing?.note(
    items.flatMap(({ files }) => files),
    isVisible,
  );
  return items.flatMap(({ item, files }) => {
    const root = rootOf(item, files);
    return withoutDuplicateLinks(files.map((file) => ({ ...file, root })));
  });
}

/** A listing fails if a client moves a message meanwhile, so it is retried. */
function listWithRetries(input: string, isVisible: Visibility): ReturnType<typeof listItems> {
  for (let triesLeft = 4; ; triesLeft--) {
    try {
      return listItems(input, isVisible);
    } catch (error) {
      if (triesLeft === 0 || !(error instanceof FileError) || !maildirIdentity(error.failure.path)) throw error;
    }
  }
}

/** A client that moves a message by link and unlink leaves it under two names for a moment. */
function withoutDuplicateLinks(files: readonly MailFile[]): MailFile[] {
  const seen = new Set<string>();
  return files.filter(({ path, fileId }) => {
    const identity = maildirIdentity(path);
    if (identity === undefined) return true;
    const isFirst = !seen.has(`${fileId} ${identity}`);
    seen.add(`${fileId} ${identity}`);
    return isFirst;
  });
}
