import { checkVersion, type Json } from "../../src/connectors/index.js";

export const RANGE_VERSION = 1;

/** A batch's lines, as byte positions in all that the source has ever received. */
export type SocketRange = { readonly socket: number; readonly start: number; readonly end: number };

export function parseRange(description: string, range: Json): SocketRange {
  checkVersion(`The checkpoint of ${description}`, (range as SocketRange | null)?.socket, RANGE_VERSION);
  return range as SocketRange;
}
