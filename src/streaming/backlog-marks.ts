import type { InputStream } from "./input-stream.js";

/** How far a source that has input waiting has been read. The times are those of batches. */
export type BacklogProgress = {
  /** All that was waiting after this batch has been read. It is null until this run has read a mark. */
  readonly readUpToMs: number | null;
  /** The batch after which the input that is being read now was marked. It is null until the source has been asked. */
  readonly markedAtMs: number | null;
};

/** It lacks the sources that have nothing waiting. */
export type Backlogs = ReadonlyMap<InputStream, BacklogProgress>;

interface Mark extends BacklogProgress {
  isRead(): boolean;
}

/**
 * Marks what is waiting in each source, and marks again once that has been read. A source that is always behind never
 * has an empty backlog, but it does get past each mark, and so lets the watermark follow.
 */
export class BacklogMarks {
  private readonly marks = new Map<InputStream, Mark>();

  constructor(private readonly inputStreams: ReadonlySet<InputStream>) {}

  /** Call it once for each batch, after its ranges have been named. */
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
    // A source may learn what is waiting only when it is asked for a range.
    if (!inputStream.wasAsked) return { readUpToMs: null, markedAtMs: null };
    const last = this.marks.get(inputStream);
    if (last && !last.isRead()) return last;
    const mark = { readUpToMs: last?.markedAtMs ?? null, markedAtMs: timeMs, isRead: inputStream.markBacklog() };
    this.marks.set(inputStream, mark);
    return mark.isRead() ? undefined : mark;
  }
}
