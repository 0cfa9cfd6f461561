// Sorts numbers and strings in their natural order, by 32 bits of each key at a time, with few comparisons or none.
import { compareNaturally } from "./order.js";

/** Encodes a type of key as a sequence of 32-bit words, whose lexicographic order is the order of the keys. */
interface KeyEncoding {
  wordOf(key: never, level: number): number;
  /**
   * How to order keys that share this word and all before it: they are equal, or need the next word, or a comparison.
   */
  tieBreakFor(word: number, level: number): "equal" | "readOn" | "compare";
}

const float = new DataView(new ArrayBuffer(8));

const NUMBERS: KeyEncoding = {
  wordOf(key: number, level) {
    if (key !== key) return ~0;
    // Adding zero turns -0 into 0. A negative number's bits are inverted, since they grow with its magnitude.
    float.setFloat64(0, key + 0);
    const word = float.getInt32(4 * level);
    return key < 0 ? ~word : level === 0 ? word ^ (1 << 31) : word;
  },
  tieBreakFor: (_, level) => (level === 0 ? "readOn" : "equal"),
};

const CHARACTERS_IN_A_WORD = 4;
const MAX_LEVEL = 24;
/**
 * A character's byte is its code plus one. Zero marks the end of the string, and this marks any code that does not fit.
 */
const WIDE = 0xff;

const STRINGS: KeyEncoding = {
  wordOf(key: string, level) {
    const start = level * CHARACTERS_IN_A_WORD;
    const end = Math.min(start + CHARACTERS_IN_A_WORD, key.length);
    let word = 0;
    for (let index = start, shift = 24; index < end; index++, shift -= 8) {
      const byte = key.charCodeAt(index) + 1;
      if (byte >= WIDE) return word | (~0 >>> (24 - shift));
      word |= byte << shift;
    }
    return word;
  },
  tieBreakFor(word, level) {
    const lastByte = word & 0xff;
    return lastByte === 0 ? "equal" : lastByte === WIDE || level === MAX_LEVEL ? "compare" : "readOn";
  },
};

/** Fewer keys than this are quicker to sort by insertion. */
const MIN_RADIX_KEYS = 48;

/** The indexes of the keys in stable, natural order. Returns `undefined` unless all are numbers, or all are strings. */
export function radixOrderOf(keys: ArrayLike<unknown>, ascending: boolean): Uint32Array | undefined {
  const type = typeof keys[0];
  if (type !== "number" && type !== "string") return undefined;
  for (let index = 1; index < keys.length; index++) if (typeof keys[index] !== type) return undefined;
  const sort = new RadixSort(keys, type === "number" ? NUMBERS : STRINGS, ascending);
  sort.range(0, keys.length, 0);
  return sort.order;
}

class RadixSort {
  readonly order: Uint32Array;
  /** The current word of the key at each place in `order`. */
  private readonly words: Uint32Array;
  private readonly spareOrder: Uint32Array;
  private readonly spareWords: Uint32Array;
  private readonly places = new Uint32Array(256);
  /** A descending sort is an ascending one of the words with every bit flipped. */
  private readonly flip: number;

  constructor(
    private readonly keys: ArrayLike<unknown>,
    private readonly encoding: KeyEncoding,
    ascending: boolean,
  ) {
    this.order = new Uint32Array(keys.length).map((_, index) => index);
    this.words = new Uint32Array(keys.length);
    this.spareOrder = new Uint32Array(keys.length);
    this.spareWords = new Uint32Array(keys.length);
    this.flip = ascending ? 0 : ~0;
  }

  /** Sorts keys that share their words before `level`. */
  range(from: number, to: number, level: number): void {
    const { order, words, keys, encoding, flip } = this;
    for (let place = from; place < to; place++)
      words[place] = encoding.wordOf(keys[order[place]] as never, level) ^ flip;
    if (to - from < MIN_RADIX_KEYS) this.byInsertion(from, to);
    else for (let shift = 0; shift < 32; shift += 8) this.byByte(from, to, shift);

    for (let start = from, end = from; start < to; start = end) {
      while (end < to && words[end] === words[start]) end++;
      if (end - start === 1) continue;
      const tieBreak = encoding.tieBreakFor(words[start] ^ flip, level);
      if (tieBreak === "readOn") this.range(start, end, level + 1);
      else if (tieBreak === "compare") this.byComparing(start, end);
    }
  }

  private byInsertion(from: number, to: number): void {
    const { order, words } = this;
    for (let next = from + 1; next < to; next++) {
      const word = words[next];
      const index = order[next];
      let place = next;
      for (; place > from && words[place - 1] > word; place--) {
        words[place] = words[place - 1];
        order[place] = order[place - 1];
      }
      words[place] = word;
      order[place] = index;
    }
  }

  private byByte(from: number, to: number, shift: number): void {
    const { order, words, spareOrder, spareWords, places } = this;
    places.fill(0);
    for (let place = from; place < to; place++) places[(words[place] >>> shift) & 0xff]++;
    if (places[(words[from] >>> shift) & 0xff] === to - from) return;
    for (let byte = 0, start = from; byte < places.length; byte++) {
      const count = places[byte];
      places[byte] = start;
      start += count;
    }
    for (let place = from; place < to; place++) {
      const target = places[(words[place] >>> shift) & 0xff]++;
      spareWords[target] = words[place];
      spareOrder[target] = order[place];
    }
    words.set(spareWords.subarray(from, to), from);
    order.set(spareOrder.subarray(from, to), from);
  }

  private byComparing(from: number, to: number): void {
    const { keys } = this;
    const sign = this.flip === 0 ? 1 : -1;
    this.order.subarray(from, to).sort((a, b) => sign * compareNaturally(keys[a], keys[b]) || a - b);
  }
}
