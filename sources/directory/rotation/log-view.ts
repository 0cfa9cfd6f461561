// A rotated log may be read through a view, which omits its hole (leading zeros) and prepends its inherited CSV header.
import type { FileBytes, FileRange, RecordBoundaries } from "../../../src/connectors/index.js";
import type { Boundaries } from "../layout.js";
import type { OpenFile } from "../open-file.js";
import type { TrackedFile } from "../tracked-file.js";
import { mayBeMidCopy } from "../writer-detector.js";

export interface LogView {
  readonly holeBytes: number;
  /** The inherited header, as Latin-1, so that each character is one byte. */
  readonly prefix: string;
}

export function viewOf({ holeBytes, header }: TrackedFile): LogView | undefined {
  const prefix = header?.isInherited ? header.line : "";
  return holeBytes + prefix.length > 0 ? { holeBytes, prefix } : undefined;
}

const inView = ({ holeBytes, prefix }: LogView, offset: number): number =>
  prefix.length + Math.max(0, offset - holeBytes);

export function bytesOf(file: OpenFile): FileBytes {
  const { size } = file.stat;
  return { size, mayBeMidCopy: mayBeMidCopy(size), bytes: (start, end) => file.bytes(start, end) };
}

export function bytesThrough({ holeBytes, prefix }: LogView, file: OpenFile): FileBytes {
  const before = Buffer.from(prefix, "latin1");
  const inFile = (offset: number): number => holeBytes + Math.max(0, offset - prefix.length);
  const size = inView({ holeBytes, prefix }, file.stat.size);
  return {
    size,
    mayBeMidCopy: mayBeMidCopy(size),
    bytes: (start, end) => Buffer.concat([before.subarray(start, end), file.bytes(inFile(start), inFile(end))]),
  };
}

export function rangeThrough(view: LogView, range: FileRange): FileRange {
  return { ...range, ...view, start: inView(view, range.start), end: inView(view, range.end) };
}

/** Translates record boundaries in a view to offsets in the file itself. */
export function boundariesThrough(view: LogView, boundaries: RecordBoundaries): Boundaries {
  const inner = (offset: number): number => inView(view, offset);
  const outer = (offset: number): number => offset - view.prefix.length + view.holeBytes;
  return {
    kind: boundaries.kind,
    last: (start, limit, searchedEnd = start) => outer(boundaries.last(inner(start), inner(limit), inner(searchedEnd))),
    lastWhenQuiet: (start, limit) => outer(boundaries.lastWhenQuiet(inner(start), inner(limit))),
    *each(start, limit) {
      for (const end of boundaries.each(inner(start), inner(limit))) yield outer(end);
    },
    resume(offset) {
      const resumed = boundaries.resume(inner(offset));
      return { ...resumed, start: outer(resumed.start) };
    },
  };
}
