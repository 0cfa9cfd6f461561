import type { InputStream } from "./input-stream.js";

/** How far the backlog of a source has been read. Both times are batch times. */
export type BacklogProgress = {
  /** All input that was waiting after this batch has been read. Null until this run has read past its first mark. */
  readonly readUpToMs: number | null;
  /** The batch after which the backlog now being read was marked. Null until the source has been asked for a range. */
  readonly markedAtMs: number | null;
};

/** Sources with no backlog are omitted. */
export type Backlogs = ReadonlyMap<InputStream, BacklogProgress>;

interface Mark extends BacklogProgress {
  isRead(): boolean;
}

/**
 * Marks the end of each source's backlog, and sets a new mark once the source has read past it. A source that is always
 * behind never has an empty backlog, but it does pass each mark, which lets the watermark advance.
 */
export class BacklogMarks {
  private readonly marks = new Map<InputStream, Mark>();

  constructor(private readonly inputStreams: ReadonlySet<InputStream>) {}

  /** Call it once for each batch, after the batch's ranges have been planned. */
  advance(timeMs: number): Backlogs {
    const backlogs = new Map<InputStream, BacklogProgress>();
    for (const inputStream of this.inputStreams) {
      const mark = this.markOf(inputStream, timeMs);
      if (mark) backlogs.set(inputStream, { readUpToMs: mark.readUpToMs, markedAtMs: mark.markedAtMs });
    }
    return backlogs;
  }

  private markOf(inputStream: InputStream, timeMs: number): BacklogProgress | undefined {
    const { source } = inputStream;
    if (!source.markBacklog && !source.backlog) return undefined;
    // A source may discover its backlog only when it is first asked for a range.
    if (!inputStream.wasAsked) return { readUpToMs: null, markedAtMs: null };
    const last = this.marks.get(inputStream);
    if (last && !last.isRead()) return last;
    const mark = { readUpToMs: last?.markedAtMs ?? null, markedAtMs: timeMs, isRead: inputStream.markBacklog() };
    this.marks.set(inputStream, mark);
    return mark.isRead() ? undefined : mark;
  }
}
