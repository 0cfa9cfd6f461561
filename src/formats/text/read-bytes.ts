import { inChunks } from "../chunks.js";
import { charsetOf } from "../encoding.js";
import type { Format } from "../format.js";
import type { ReadReport } from "../read.js";
import { parseText } from "../read-text.js";
import { decodeChunks, decoderFor } from "../text-file.js";
import { type Arrival, ArrivalParser, ofValues } from "./arrivals.js";
import { senderFinder } from "./senders.js";
import { TextLineParser } from "./text-line-parser.js";

/** Yields the lines of bytes that did not come from a file. Line numbers count from the first of these bytes. */
export function readBytes(
  bytes: Uint8Array,
  origin: string,
  format: Format,
  report: ReadReport,
  arrivals?: readonly Arrival[],
  senders = arrivals,
): AsyncIterable<unknown[]> {
  if (format.kind !== "text") throw new Error(`Bytes are read as text, not as ${format.kind}.`);
  // Only UTF-8's byte-order mark counts, since the bytes come from the middle of a stream that was cut at CR and LF bytes.
  const marked = charsetOf(Buffer.from(bytes.subarray(0, 3)), format.encoding);
  const charset = marked.markBytes === 2 ? { name: format.encoding, markBytes: 0 } : marked;
  const decoder = decoderFor(origin, charset, format, (message) => report.warn(message));
  const input = { origin, countLinesBefore: async () => 0, senderOf: senders && senderFinder(bytes, senders) };
  if (arrivals) {
    const parser = new ArrivalParser(format.maxRecordBytes, arrivals, report.scanLines);
    const text = parser.decode(bytes, charset.markBytes, decoder);
    return parseText({ ...input, text, parser }, format, {
      ...report,
      validator: report.validator && ofValues(report.validator),
    });
  }
  const parser = new TextLineParser(format.maxRecordBytes, report.scanLines);
  const text = decodeChunks(inChunks(bytes), charset.markBytes, decoder, () => parser.prefersBytes);
  return parseText({ ...input, text, parser }, format, report);
}
