import { getHeapSpaceStatistics } from "node:v8";
import { type Use, useKey } from "../../plan/use.js";
import { sumOf } from "../../support/arrays.js";
import { decodeChunk, decodeInertChunk, type FrameDecoder, type Pairs } from "../codec/decode.js";
import type { Block } from "./block.js";
import { canShare } from "./sharing.js";

/** Collecting a heap of kept objects costs what dozens of reads save, so a job of a few passes is better without. */
const FIRST_KEPT_READ = 16;
/** Objects are dropped when the heap holds this much more than the size up to which they are kept. */
const DROP_FACTOR = 1.4;
const FRAMES_BETWEEN_HEAP_CHECKS = 16;

interface DecodedFrame {
  readonly records: unknown[] | Pairs;
  /** The keys of the uses that they are known to be safe with. */
  readonly safeUses: Set<string>;
}

interface History {
  readsToWait: number;
  lastWait: number;
  wasKept: boolean;
  readonly unsafeUses: Set<string>;
}

interface Shelf {
  frames: WeakMap<Block, (DecodedFrame | undefined)[]>;
}

/** The young generation is left out, since it is mostly garbage, and has a limit of its own. */
const oldHeapBytes = (): number =>
  sumOf(getHeapSpaceStatistics(), (space) => (space.space_name.startsWith("new_") ? 0 : space.space_used_size));

/**
 * The objects of cached partitions that are read again and again, beside their encoded blocks. They only use heap that
 * nothing else wants: a read drops them when the heap fills, and during any other work the garbage collector may.
 */
export class DecodedPartitions {
  private readonly histories = new WeakMap<Block, History>();
  private shelf: WeakRef<Shelf> | undefined;
  private held: Shelf | undefined;

  /** Objects are kept while the heap holds less than `limitBytes`. */
  constructor(private readonly limitBytes: number) {}

  /** Protects the objects from the garbage collector, as between tasks. */
  hold(): void {
    this.held = this.shelf?.deref();
  }

  loosen(): void {
    this.held = undefined;
  }

  /**
   * For one read of a cached block by steps with this use: a function that gives the records of each frame in turn.
   * It is `undefined` if they are to be decoded as usual. Call `loosen` after the read.
   */
  sharingDecoder(block: Block, use: Use): FrameDecoder | undefined {
    if (block.path !== undefined) return undefined;
    const key = useKey(use);
    const history = this.historyOf(block);
    if (history.unsafeUses.has(key) || !this.isDue(block, history)) return undefined;
    if (!this.held) this.shelf = new WeakRef((this.held = { frames: new WeakMap() }));
    const shelf = this.held;
    if (!shelf.frames.has(block)) shelf.frames.set(block, []);
    history.wasKept = true;

    let index = -1;
    return (frame) => {
      if (++index % FRAMES_BETWEEN_HEAP_CHECKS === 0 && oldHeapBytes() > this.limitBytes * DROP_FACTOR) {
        shelf.frames = new WeakMap();
      }
      const frames = history.unsafeUses.has(key) ? undefined : shelf.frames.get(block);
      if (!frames || (!frames[index] && oldHeapBytes() > this.limitBytes))
        return decodeChunk(frame, block.classes, use);
      const decoded = frames[index] ?? { records: decodeInertChunk(frame, block.classes), safeUses: new Set<string>() };
      const { records, safeUses } = decoded;
      if (!records || !(safeUses.has(key) || canShare(records, use))) {
        history.unsafeUses.add(key);
        return decodeChunk(frame, block.classes, use);
      }
      frames[index] ??= { records, safeUses };
      safeUses.add(key);
      return records;
    };
  }

  private historyOf(block: Block): History {
    if (!this.histories.has(block)) {
      const wait = FIRST_KEPT_READ;
      this.histories.set(block, { readsToWait: wait, lastWait: wait, wasKept: false, unsafeUses: new Set() });
    }
    return this.histories.get(block)!;
  }

  /** Each time that a partition's objects are lost, it waits twice as many reads before they are made again. */
  private isDue(block: Block, history: History): boolean {
    if (--history.readsToWait > 0) return false;
    this.hold();
    if (!history.wasKept || this.held?.frames.has(block)) return true;
    history.wasKept = false;
    history.readsToWait = history.lastWait *= 2;
    this.loosen();
    return false;
  }
}
