// Finds who sent a line to a socket, for a dead letter or an error. Nothing is counted until a line is asked about.
import { firstIndexWhere } from "../../support/arrays.js";
import { CR, LF } from "../chunks.js";
import { countLineEnds } from "../parser.js";
import type { Arrival } from "./arrivals.js";

/** How many lines there are up to the end of each arrival. */
function lineCountsOf({ buffer, byteOffset, length }: Uint8Array, arrivals: readonly Arrival[]): number[] {
  const bytes = Buffer.from(buffer, byteOffset, length);
  let [start, count] = [0, 0];
  return arrivals.map(([size]) => {
    if (bytes[start] === LF && bytes[start - 1] === CR) count--;
    return (count += countLineEnds(bytes.toString("latin1", start, (start += size))));
  });
}

/** The function gives `address:port`, or `undefined` if that is unknown. `arrivals` cover all the bytes. */
export function senderFinder(
  bytes: Uint8Array,
  arrivals: readonly Arrival[],
): (lineIndex: number) => string | undefined {
  let lineCounts: number[] | undefined;
  return (lineIndex) => {
    const counts = (lineCounts ??= lineCountsOf(bytes, arrivals));
    const [, address, port] = arrivals[firstIndexWhere(counts.length - 1, (at) => counts[at] > lineIndex)];
    if (address === "") return undefined;
    return address.includes(":") ? `[${address}]:${port}` : `${address}:${port}`;
  };
}
