// What the directory source must know to watch a tree of mail.
import { HEAD_BYTES, detectFileType } from "./file-type.js";
import { maildirIdentity, MovedMessages } from "./maildir.js";
import { MboxBoundaries } from "./mbox/boundaries.js";
import type { ReadBytes } from "./mbox/scanner.js";
import { holdsOneMessage, isNonMailFile, isMailFolder } from "./listing.js";

export const MAIL_LAYOUT = {
  wantsFolder: isMailFolder,
  wantsFile: (path: string): boolean => !isNonMailFile(path),
  identityOf: maildirIdentity,
  newFinder: (): MovedMessages => new MovedMessages(),
  boundariesOf(path: string, read: ReadBytes): MboxBoundaries | "single" | undefined {
    if (holdsOneMessage(path)) return "single";
    const head = read(0, HEAD_BYTES);
    const fileType = detectFileType(head, path);
    if (fileType === "ole" || fileType === "emlx") return "single";
    // A new mbox may not have its first line yet.
    const isBeginning = /^(?:F|Fro?|From|From [^\n]*(?:\n[^\n]*)?)$/.test(head.toString("latin1"));
    return fileType === "mbox" || isBeginning ? new MboxBoundaries(read) : undefined;
  },
};
