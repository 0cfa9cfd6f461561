import { isRemotePath, type Json, type SourceLocation } from "../../../src/connectors/index.js";
import { type DirectoryLocation, presentLocation } from "../location.js";
import type { FoundInput } from "./finder.js";
import { LocalFinder } from "./local-finder.js";
import { RemoteFinder } from "./remote-finder.js";

/** A sentence for each file of these ranges that a rewind could not read again. It needs no job, and changes nothing. */
export async function findMissingInput(
  stored: SourceLocation,
  ranges: AsyncIterable<Json>,
  { checkpoint }: { readonly checkpoint: string },
): Promise<string[]> {
  const location = presentLocation(stored as DirectoryLocation, checkpoint);
  const finder = isRemotePath(location.root) ? new RemoteFinder(location) : new LocalFinder(location);
  const missing: FoundInput["missing"] = new Map();
  try {
    for await (const range of ranges) {
      for (const [file, sentence] of (await finder.find(range, missing)).missing) missing.set(file, sentence);
    }
  } finally {
    finder.close();
  }
  return [...missing.values()];
}
