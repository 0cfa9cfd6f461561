// Joins the files that a plan names to the counts that its receipt has.
import { filePartsOf, isLocalRange, type FilePart } from "../../sources/directory/index.js";
import type { JournalSummary } from "../streaming/checkpoint/journal-records.js";
import type { Receipt } from "../streaming/receipts/receipt.js";
import type { Json } from "../support/json.js";

export interface CountedPart {
  readonly part: FilePart;
  readonly records: number | null;
  readonly badRecords: number | null;
}

/** A released checkpoint has no locations, and a forgotten source has lost its own. */
export function isDirectoryRange({ sources }: JournalSummary, source: string, range: Json): boolean {
  const location = sources.find(({ name }) => name === source)?.location;
  if (location) return location.kind === "directory";
  return isLocalRange(range) || (/^directory \w+:\/\//.test(source) && "files" in Object(range));
}

export function countedPartsOf(source: string, range: Json, receipt: Receipt | undefined): CountedPart[] {
  const files = receipt?.inputs?.find(([name]) => name === source)?.[2];
  let next = 0;
  return filePartsOf(source, range).map((part) => {
    if (!receipt) return { part, records: null, badRecords: null };
    const wasRead = files && part.start < part.end && (!files.names || files.names[next] === part.plannedName);
    if (!wasRead) return { part, records: 0, badRecords: 0 };
    const index = next++;
    return { part, records: files.records[index], badRecords: files.badRecords?.[index] ?? 0 };
  });
}
