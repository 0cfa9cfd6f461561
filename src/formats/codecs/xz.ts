import { createRequire } from "node:module";
import type { ByteCursor } from "./byte-cursor.js";

// We drive the WebAssembly inside xz-decompress ourselves. Its stream class stops without a word after a file's first
// stream, and holds one lock for all its instances, so that reading two files side by side would hang.
interface XzExports {
  readonly memory: { readonly buffer: ArrayBuffer };
  create_context(): number;
  destroy_context(context: number): void;
  supply_input(context: number, byteCount: number): void;
  get_next_output(context: number): number;
}

const { XzReadableStream } = createRequire(import.meta.url)("xz-decompress") as {
  XzReadableStream: { _getModuleInstance(): Promise<void>; _moduleInstance: { exports: XzExports } };
};

/** The 32-bit fields of a context. */
const FIELD = { bufferSize: 0, input: 1, inputUsed: 2, inputSize: 3, output: 4, outputSize: 5 } as const;
const STATUS = { ok: 0, streamEnd: 1 } as const;

/** An instance is reused only after a clean end. An abandoned one is left to the garbage collector, memory and all. */
let idle: XzExports | undefined;
let loading: Promise<unknown> = Promise.resolve();

function takeInstance(): Promise<XzExports> {
  // One at a time, since the library hands each new instance over through the same static field.
  const taken = loading.then(async () => {
    const instance = idle;
    idle = undefined;
    if (instance) return instance;
    await XzReadableStream._getModuleInstance();
    return XzReadableStream._moduleInstance.exports;
  });
  loading = taken.catch(() => {});
  return taken;
}

export async function* unxz(input: ByteCursor): AsyncGenerator<Buffer> {
  const xz = await takeInstance();
  while (input.skipPadding()) yield* decodeStream(xz, input);
  idle = xz;
}

function* decodeStream(xz: XzExports, input: ByteCursor): Generator<Buffer> {
  const context = xz.create_context();
  // A view dies whenever the memory grows.
  const fields = (): Uint32Array => new Uint32Array(xz.memory.buffer, context, 6);
  const bytesAt = (field: number, count: number): Uint8Array =>
    new Uint8Array(xz.memory.buffer, fields()[field], count);

  for (let status: number = STATUS.ok; status !== STATUS.streamEnd;) {
    const offered = input.peek(Math.max(1, Math.min(input.bytesLeft, fields()[FIELD.bufferSize])));
    bytesAt(FIELD.input, offered.length).set(offered);
    xz.supply_input(context, offered.length);
    status = xz.get_next_output(context);
    if (status !== STATUS.ok && status !== STATUS.streamEnd) throw new Error(`decoder status ${status}`);
    input.skip(fields()[FIELD.inputUsed]);
    const output = Buffer.from(bytesAt(FIELD.output, fields()[FIELD.outputSize]));
    fields()[FIELD.outputSize] = 0;
    yield output;
  }
  xz.destroy_context(context);
}
