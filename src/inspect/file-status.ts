// Decides a file's status, from what the batches say of it and from what is in the directory now.
import { DEFAULT_SETTLE_MS, type SurveyedFile } from "../../sources/directory/index.js";
import type { FileReport } from "../streaming/receipts/reports.js";
import { formatSize } from "../support/units.js";
import type { FileStory } from "./file-history.js";

type Verdict = Pick<FileReport, "status" | "reason">;

const SKIPPED = "It was there before the stream first started, and newFilesOnly skipped it.";
const TO_REDO = "A rewind has yet to read it again.";
const EMPTY = "It is empty.";
const NO_RECEIPT = "It was read before the oldest receipt.";

function whyWaiting({ offset, size }: SurveyedFile, story: FileStory | undefined): string | undefined {
  if (story?.plannedMs !== undefined) return `Batch ${story.plannedMs} has taken it, and is not committed.`;
  if (size === 0) return EMPTY;
  return offset > 0 ? `The last ${formatSize(size - offset)} have not been read.` : undefined;
}

/** `undefined` for a file that was noted and then went, with nothing in it to read. `committedMs` is the latest batch. */
export function verdictOn(
  story: FileStory | undefined,
  file: SurveyedFile | undefined,
  committedMs = -Infinity,
): Verdict | undefined {
  const wasRead = story !== undefined && story.batches.length > 0;
  const setAside = (reason: string | undefined): Verdict => ({ status: "set aside", reason });
  const note = wasRead && story.records !== null ? story.reason : NO_RECEIPT;
  const read: Verdict = { status: "read", reason: wasRead && story.batches.at(-1)! > committedMs ? TO_REDO : note };
  if (story?.missing !== undefined) return setAside(story.missing);
  if (story?.wasRemovedEmpty) return { status: "read", reason: EMPTY };
  if (!file) return story?.isSetAside ? setAside(story.reason) : wasRead ? read : undefined;

  const { state, offset, size, log } = file;
  if (state === "set aside")
    return setAside(story?.reason ?? "It could not be read. It is tried again when it changes.");
  if (state === "skipped") return setAside(SKIPPED);
  if (state === "copy" && !wasRead)
    return { status: "read", reason: `It is a copy of the followed log ${log}, where its records are counted.` };
  if (state === "gone" && (offset < size || size === 0)) {
    if (story?.isSetAside) return setAside(story.reason);
    return size === 0 ? undefined : setAside(`It was removed or overwritten with ${formatSize(size - offset)} unread.`);
  }
  // A file that was set aside and has changed since is tried again, unless it is its mode that must change.
  const isUnread = offset < size || size === 0;
  if (story?.isSetAside && (!isUnread || !story.part)) return setAside(story.reason);
  // No range takes an empty file. A batch that ran after it had settled has found all that there is.
  if (size === 0 && file.changedMs + DEFAULT_SETTLE_MS <= committedMs) return { status: "read", reason: EMPTY };
  if (isUnread) return { status: "waiting", reason: whyWaiting(file, story) };
  return story?.part && story.part.name === undefined && !wasRead ? setAside(SKIPPED) : read;
}
