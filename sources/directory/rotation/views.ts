// A truncated log is read through a view, which leaves out its hole and puts back its header.
import type { FileBytes, FileRange, RecordBoundaries } from "../../../src/connectors/index.js";
import type { Ends } from "../layout.js";
import type { OpenFile } from "../open-file.js";
import type { TrackedFile } from "../tracked-file.js";
import { mayBeMidCopy } from "../writers.js";

export interface View {
  readonly holeBytes: number;
  /** A character for each byte. */
  readonly prefix: string;
}

export function viewOf({ holeBytes, header }: TrackedFile): View | undefined {
  const prefix = header?.isInherited ? header.line : "";
  return holeBytes + prefix.length > 0 ? { holeBytes, prefix } : undefined;
}

const inView = ({ holeBytes, prefix }: View, offset: number): number => prefix.length + Math.max(0, offset - holeBytes);

export function bytesOf(file: OpenFile): FileBytes {
  const { size } = file.stamp;
  return { size, mayBeMidCopy: mayBeMidCopy(size), bytes: (start, end) => file.bytes(start, end) };
}

export function bytesThrough({ holeBytes, prefix }: View, file: OpenFile): FileBytes {
  const before = Buffer.from(prefix, "latin1");
  const inFile = (offset: number): number => holeBytes + Math.max(0, offset - prefix.length);
  const size = inView({ holeBytes, prefix }, file.stamp.size);
  return {
    size,
    mayBeMidCopy: mayBeMidCopy(size),
    bytes: (start, end) => Buffer.concat([before.subarray(start, end), file.bytes(inFile(start), inFile(end))]),
  };
}

export function rangeThrough(view: View, range: FileRange): FileRange {
  return { ...range, ...view, start: inView(view, range.start), end: inView(view, range.end) };
}

/** The ends in the file itself, from those in a view of it. */
export function endsThrough(view: View, ends: RecordBoundaries): Ends {
  const inner = (offset: number): number => inView(view, offset);
  const outer = (offset: number): number => offset - view.prefix.length + view.holeBytes;
  return {
    kind: ends.kind,
    last: (start, limit, searchedEnd = start) => outer(ends.last(inner(start), inner(limit), inner(searchedEnd))),
    lastWhenQuiet: (start, limit) => outer(ends.lastWhenQuiet(inner(start), inner(limit))),
    *each(start, limit) {
      for (const end of ends.each(inner(start), inner(limit))) yield outer(end);
    },
    resume(offset) {
      const resumed = ends.resume(inner(offset));
      return { ...resumed, start: outer(resumed.start) };
    },
  };
}
