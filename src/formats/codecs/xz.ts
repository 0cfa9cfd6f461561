import { createRequire } from "node:module";
import type { ByteCursor } from "./byte-cursor.js";
import { UnsupportedFeature } from "./unsupported.js";

// We drive the WebAssembly inside xz-decompress ourselves. Its stream class holds one lock for all its instances, so
// reading two files side by side, as `zip` does, would hang.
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
const STATUS = { ok: 0, streamEnd: 1, noMemory: 3, overMemoryLimit: 4, unknownOptions: 6, noProgress: 8 } as const;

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
  yield* decodeStreams(xz, input);
  idle = xz;
}

function* decodeStreams(xz: XzExports, input: ByteCursor): Generator<Buffer> {
  const context = xz.create_context();
  // Growing the WebAssembly memory detaches its views, so each use makes a new one.
  const fields = (): Uint32Array => new Uint32Array(xz.memory.buffer, context, 6);
  const bytesAt = (field: number, count: number): Uint8Array =>
    new Uint8Array(xz.memory.buffer, fields()[field], count);

  for (let status: number = STATUS.ok; status !== STATUS.streamEnd;) {
    // Empty input tells the decoder that the file ends, which it accepts only between streams.
    const offered = input.peek(Math.min(input.bytesLeft, fields()[FIELD.bufferSize]));
    bytesAt(FIELD.input, offered.length).set(offered);
    xz.supply_input(context, offered.length);
    status = xz.get_next_output(context);
    if (status !== STATUS.ok && status !== STATUS.streamEnd) throw failureOf(status);
    input.skip(fields()[FIELD.inputUsed]);
    const output = Buffer.from(bytesAt(FIELD.output, fields()[FIELD.outputSize]));
    fields()[FIELD.outputSize] = 0;
    yield output;
  }
  xz.destroy_context(context);
}

function failureOf(status: number): Error {
  if (status === STATUS.unknownOptions) return new UnsupportedFeature("SHA-256 checks or a filter other than LZMA2");
  if (status === STATUS.noMemory || status === STATUS.overMemoryLimit)
    return new UnsupportedFeature("a huge dictionary");
  return new Error(status === STATUS.noProgress ? "unexpected end of file" : "bad data");
}
