// Joins the files that a plan names to the counts that its receipt has.
import { filePartsOf, isLocalRange, type FilePart } from "../../sources/directory/index.js";
import type { JournalSummary } from "../streaming/checkpoint/journal-records.js";
import type { Receipt } from "../streaming/receipts/receipt.js";
import type { Json } from "../support/json.js";

export interface CountedPart {
  readonly part: FilePart;
  readonly records: number | null;
  readonly badRecords: number | null;
  /** Why the batch was redone without it. */
  missing?: string | undefined;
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
  const unread: CountedPart[] = [];
  const parts = filePartsOf(source, range).map((part): CountedPart => {
    if (!receipt) return { part, records: null, badRecords: null };
    const wasRead = files && part.start < part.end && (!files.names || files.names[next] === part.plannedName);
    if (!wasRead) {
      const counted = { part, records: 0, badRecords: 0 };
      if (part.start < part.end) unread.push(counted);
      return counted;
    }
    const index = next++;
    return { part, records: files.records[index], badRecords: files.badRecords?.[index] ?? 0 };
  });
  const sentences = receipt?.missing?.find(([name]) => name === source)?.[1] ?? [];
  for (const [index, counted] of unread.entries()) {
    const namesIt = (sentence: string): boolean => sentence.includes(`/${counted.part.name} `);
    counted.missing = sentences.length === unread.length ? sentences[index] : sentences.find(namesIt);
  }
  return parts;
}
