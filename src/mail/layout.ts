// What the directory source must know to watch a tree of mail.
import { HEAD_BYTES, kindOf } from "./kind.js";
import { maildirIdentity, MovedMessages } from "./maildir.js";
import { MboxEnds } from "./mbox/ends.js";
import type { ReadBytes } from "./mbox/scanner.js";
import { holdsOneMessage, isBookkeeping, isMailFolder } from "./tree.js";

export const MAIL_LAYOUT = {
  wantsFolder: isMailFolder,
  wantsFile: (path: string): boolean => !isBookkeeping(path),
  identityOf: maildirIdentity,
  newFinder: (): MovedMessages => new MovedMessages(),
  endsOf(path: string, read: ReadBytes): MboxEnds | "single" | undefined {
    if (holdsOneMessage(path)) return "single";
    const head = read(0, HEAD_BYTES);
    // A new mbox may not have its first line yet.
    const isBeginning = /^(?:F|Fro?|From|From [^\n]*(?:\n[^\n]*)?)$/.test(head.toString("latin1"));
    return kindOf(head, path) === "mbox" || isBeginning ? new MboxEnds(read) : undefined;
  },
};
