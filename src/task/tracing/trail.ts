// Remembers which input record each of a series of records came from, in a byte or two for each, and far less for a run.
import type { FileRange } from "../../storage/file-range.js";

/** What a reader took records from, such as one split of a file. It is plain data. */
export interface Feed {
  /** The name of the stream's source. */
  readonly source: string | undefined;
  readonly range?: FileRange | undefined;
  /** The reader's module exports `reread`, which reads the same records again from `data`. */
  readonly reading?: { readonly module: string; readonly data: unknown };
  /** The positions of the records that a validator dropped, and that ordinals therefore do not count. */
  readonly dropped: number[];
}

/** One record of a feed, counted from 0. */
export interface Mark {
  readonly feed: Feed;
  readonly ordinal: number;
}

export interface Trail {
  /** Pairs of bytes: how far the ordinal moves, or `JUMP`, and for how many records in a row. */
  readonly moves: Uint8Array;
  readonly jumps: readonly Partial<Mark>[];
}

const JUMP = 255;
const MAX_RUN = 255;

export class TrailWriter {
  private moves = new Uint8Array(16);
  private length = 0;
  private readonly jumps: Partial<Mark>[] = [];
  private feed: Feed | undefined;
  private ordinal = 0;

  add(feed: Feed | undefined, ordinal: number): void {
    const move = feed?.reading ? ordinal - this.ordinal : 0;
    this.ordinal = ordinal;
    if (feed === this.feed && move >= 0 && move < JUMP) return this.append(move);
    this.feed = feed;
    this.jumps.push(feed ? { feed, ordinal } : {});
    this.append(JUMP);
  }

  /** `undefined` if no record had a feed. */
  finish(): Trail | undefined {
    return this.jumps.length > 0 ? { moves: this.moves.slice(0, this.length), jumps: this.jumps } : undefined;
  }

  private append(move: number): void {
    const { moves, length } = this;
    if (length > 0 && moves[length - 2] === move && moves[length - 1] < MAX_RUN) return void moves[length - 1]++;
    if (length === moves.length) (this.moves = new Uint8Array(2 * length)).set(moves);
    this.moves[length] = move;
    this.moves[length + 1] = 1;
    this.length += 2;
  }
}

export class TrailReader {
  feed: Feed | undefined;
  ordinal = 0;
  private position = -1;
  private nextMove = 0;
  private nextJump = 0;
  private leftInRun = 0;

  constructor(private readonly trail: Trail) {}

  /** Sets `feed` and `ordinal` to those of a record. It is quick if positions are asked for in order. */
  seek(position: number): this {
    if (position < this.position) Object.assign(this, new TrailReader(this.trail));
    const { moves, jumps } = this.trail;
    for (; this.position < position; this.position++, this.leftInRun--) {
      if (this.leftInRun === 0) this.leftInRun = moves[(this.nextMove += 2) - 1];
      const move = moves[this.nextMove - 2];
      if (move !== JUMP) this.ordinal += move;
      else ({ feed: this.feed, ordinal: this.ordinal = 0 } = jumps[this.nextJump++]);
    }
    return this;
  }
}
