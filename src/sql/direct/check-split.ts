// Feeds the bytes of one split to its check, and copies its records if DuckDB cannot read them where they are.
import { isUtf8 } from "node:buffer";
import { CR, LF } from "../../formats/chunks.js";
import { decompress } from "../../formats/codecs/index.js";
import type { TextFile } from "../../formats/text-file.js";
import { show } from "../../support/show.js";
import { formatSize } from "../../support/units.js";
import type { Copies } from "./copies.js";
import type { SplitCheck } from "./definition.js";
import type { Kernel } from "./kernel-host.js";
import { INPUT_BYTES, REFUSED } from "./protocol.js";

/** Small enough to stay in the processor's cache. */
const STEP_BYTES = INPUT_BYTES / 4;
const MAX_QUOTED_BYTES = 200;

/** Puts the next bytes at the start of a buffer, and returns how many they are. */
type Filler = (into: Buffer) => number | Promise<number>;

function storedFiller({ raw }: TextFile, start: number, end: number): Filler {
  return (into) => {
    const count = Math.min(into.length, end - start);
    if (count === 0) return 0;
    const bytes = raw.readTransient?.(start, start + count, into) ?? raw.read(start, start + count);
    if (bytes.buffer !== into.buffer) into.set(bytes);
    start += count;
    return count;
  };
}

function chunkFiller(chunks: AsyncIterator<Buffer>): Filler {
  let rest: Buffer = Buffer.alloc(0);
  return async (into) => {
    while (rest.length === 0) {
      const next = await chunks.next();
      if (next.done) return 0;
      rest = next.value;
    }
    const count = rest.copy(into);
    rest = rest.subarray(count);
    return count;
  };
}

interface Feeding {
  readonly kernel: Kernel;
  readonly check: SplitCheck<unknown>;
  /** Where to write the records, if anywhere. */
  readonly copies: Copies | undefined;
  onBytes(count: number): void;
}

function recordAt({ memory }: Kernel, start: number, end: number): string {
  const [line] = memory
    .toString("utf8", start, Math.min(end, start + MAX_QUOTED_BYTES))
    .trimStart()
    .split("\n");
  return `it has a record that is bad, or in a form that only Millrace reads: ${show(line)}`;
}

async function feed(fill: Filler, { kernel, check, copies, onBytes }: Feeding): Promise<string | undefined> {
  const { input } = kernel;
  let { skipBytes } = check;
  for (let held = 0; ;) {
    // One byte is kept for the LF that a last line may lack.
    const room = Math.min(STEP_BYTES, input.length - 1 - held);
    if (room === 0) return `it has a record of over ${formatSize(INPUT_BYTES)}`;
    const count = await fill(input.subarray(held, held + room));
    onBytes(count);
    held += count;
    const isLfAdded = count === 0 && held > 0 && input[held - 1] !== LF;
    if (isLfAdded && input[held - 1] === CR) return "it ends with a CR";
    if (isLfAdded) input[held] = LF;
    const cut = isLfAdded ? held + 1 : input.subarray(0, held).lastIndexOf(LF) + 1;
    if (cut > skipBytes) {
      if (!isUtf8(input.subarray(0, cut))) return "it is not all UTF-8";
      const [from, to] = [input.byteOffset + skipBytes, input.byteOffset + cut];
      const stop = check.scan(from, to);
      if (stop === REFUSED) return recordAt(kernel, check.refusedAt(from), to);
      const done = Math.min(held, stop - input.byteOffset);
      copies?.write(input.subarray(skipBytes, done));
      input.copyWithin(0, done, held);
      [held, skipBytes] = [held - done, 0];
    }
    if (count === 0) return held === skipBytes ? undefined : "it ends inside a record";
  }
}

/** Returns why the split needs our reader, if it does. */
export async function checkSplit(file: TextFile, feeding: Feeding): Promise<string | undefined> {
  const { start, end } = feeding.check;
  const chunks = file.compression && decompress(file.compression, file.raw, { path: file.range.path, start, end });
  try {
    return await feed(chunks ? chunkFiller(chunks) : storedFiller(file, start, end), feeding);
  } finally {
    feeding.copies?.close();
    await chunks?.return(undefined);
  }
}
