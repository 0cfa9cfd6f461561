import type { ChunkPlaces } from "../../formats/index.js";
import { errorStack } from "../../support/errors.js";
import { isUserFrame } from "../../support/stack.js";
import type { Input } from "../operator.js";
import { type Feed, type Mark, type Trail, TrailReader, TrailWriter } from "./trail.js";

/** What a function was working on when it threw. The record and the key are boxed, since they may be `undefined`. */
export interface Suspect {
  readonly record?: readonly [unknown] | undefined;
  readonly key?: readonly [unknown] | undefined;
  readonly mark?: Mark | undefined;
}

interface Failure {
  readonly error: unknown;
  suspect: Suspect | undefined;
  isSettled?: boolean;
}

/**
 * Knows which input record a task is at. Records are pushed synchronously, so whatever runs within a reader's loop works
 * on something that was made from the record at that loop's index.
 */
export class Tracer {
  /** Set by a step that may ask for the mark without a failure. The loops over inputs then keep `index` up to date. */
  isTracking = false;
  /** The records that came before the present chunk, and the index within it. */
  passed = 0;
  index = 0;
  feed: Feed | undefined;
  /** @internal Set by a step that needs every record's line. A reader of text then gives the `places` of each chunk. */
  wantsPlaces = false;
  /** @internal */
  places: ChunkPlaces | undefined;
  private trail: TrailReader | undefined;
  /** Set while a chunk of lines is cut. It has the line of each record, unless that is unknown. */
  private cut: { readonly lineIndexes: readonly number[] | undefined } | undefined;
  private failure: Failure | undefined;

  /** The records that are pushed from now on are those of `feed`, if any. */
  enter(feed: Feed | undefined): void {
    this.feed = feed;
    this.trail = this.cut = this.places = undefined;
    this.passed = this.index = 0;
  }

  /** The records that are pushed from now on are those that left `trail`. */
  follow(trail: Trail | undefined): void {
    this.enter(undefined);
    this.trail = trail && new TrailReader(trail);
  }

  /** Runs `push`, whose records stand for a number of whole lines. */
  acrossLines(lineCount: number, lineIndexes: readonly number[] | undefined, push: () => void): void {
    const { passed } = this;
    this.cut = { lineIndexes };
    push();
    this.cut = undefined;
    this.passed = passed + lineCount;
  }

  mark(): Mark | undefined {
    let mark: Mark | undefined;
    this.noteIn({ add: (feed, ordinal) => void (mark = feed && { feed, ordinal }) });
    return mark;
  }

  /** For a step that holds its records back: the same input, and the trail of its records once it has been read. */
  noting(input: Input): { input: Pick<Input, "forEach">; trail: () => Trail | undefined } {
    const writer = new TrailWriter();
    const forEach: Input["forEach"] = async (visit) => {
      const wasTracking = this.isTracking;
      this.isTracking = true;
      await input.forEach((record) => {
        this.noteIn(writer);
        visit(record);
      });
      this.isTracking = wasTracking;
    };
    return { input: { forEach }, trail: () => writer.finish() };
  }

  private noteIn(writer: Pick<TrailWriter, "add">): void {
    const { trail, cut, passed, index } = this;
    if (trail) writer.add(trail.seek(passed + index).feed, trail.ordinal);
    else if (!cut) writer.add(this.feed, passed + index);
    else writer.add(cut.lineIndexes && this.feed, passed + (cut.lineIndexes?.[index] ?? 0));
  }

  /**
   * Each loop that an error leaves calls this. The innermost has the record, and the outermost has the index. What ends a
   * loop may fail for reasons of its own, such as a full disk, so its errors count only if the user's code threw them.
   */
  blame(error: unknown, record: Suspect["record"], isStep: boolean): void {
    const failure = this.failureOf(error, () => (isStep || isUsers(error) ? { record } : undefined));
    if (failure.suspect && !failure.isSettled) failure.suspect = { ...failure.suspect, mark: this.mark() };
  }

  /** For an operator that has held a record back, which therefore is not the one that the task is at. */
  settle(error: unknown, suspect: Suspect): void {
    const failure = this.failureOf(error, () => suspect);
    failure.suspect &&= { ...failure.suspect, mark: suspect.mark };
    failure.isSettled = true;
  }

  suspectOf(error: unknown): Suspect | undefined {
    return Object.is(this.failure?.error, error) ? this.failure?.suspect : undefined;
  }

  private failureOf(error: unknown, suspect: () => Suspect | undefined): Failure {
    if (!this.failure || !Object.is(this.failure.error, error)) this.failure = { error, suspect: suspect() };
    return this.failure;
  }
}

const isUsers = (error: unknown): boolean => errorStack(error)?.split("\n").some(isUserFrame) ?? true;
