import type { Json, SourceLocation } from "../../src/connectors/index.js";
import { LogHistory } from "./log-history.js";
import { describeGap, LogReader } from "./log-reader.js";
import { parseRange } from "./range.js";

export type SocketLocation = { readonly kind: "socket"; readonly description: string };

/** Names the lines of these ranges that the log has lost. It reads them all, to check their checksums. */
export async function findMissingInput(
  location: SourceLocation,
  ranges: AsyncIterable<Json>,
  { directory, historyDirectory }: { readonly directory: string; readonly historyDirectory: string },
): Promise<string[]> {
  const { description } = location as SocketLocation;
  // Each range begins where the one before it ended.
  let [start, end] = [Infinity, 0];
  for await (const stored of ranges) {
    const range = parseRange(description, stored);
    [start, end] = [Math.min(start, range.start), Math.max(end, range.end)];
  }
  const missing: string[] = [];
  for await (const part of new LogReader(directory, new LogHistory(historyDirectory)).read(start, end)) {
    if (!("lines" in part)) missing.push(describeGap(description, part));
  }
  return missing;
}
