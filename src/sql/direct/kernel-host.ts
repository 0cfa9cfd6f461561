// Loads the WebAssembly kernel on a worker, and passes its calls on to whichever check is using it.
import { readFileSync } from "node:fs";
import { lazy } from "../../support/lazy.js";
import { INPUT_BYTES } from "./protocol.js";

/** kernel/host.ts describes these. */
export interface KernelListener {
  onValue(column: number, signature: number, start: number, end: number, counter: number): number;
  onKey?(parent: number, child: number, start: number, end: number): number;
  onRow?(start: number, end: number): number;
}

interface Global {
  readonly value: number;
}

interface KernelExports {
  readonly memory: { readonly buffer: ArrayBuffer };
  readonly input: Global;
  clearCounters(): void;

  beginCsv(
    delimiter: number,
    quote: number,
    comment: number,
    width: number,
    name: number,
    nameLength: number,
    maxRowBytes: number,
  ): void;
  classifyColumn(column: number, isProse: boolean): void;
  scanCsv(from: number, to: number): number;
  readonly csvRowCount: Global;
  readonly lastRowStart: Global;
  readonly lastRowEnd: Global;

  beginJson(maxDepth: number, maxLineBytes: number): void;
  findMoments(isWanted: boolean): void;
  scanJson(from: number, to: number): number;
  readonly jsonRecordStart: Global;
  valueCountOf(node: number): number;
}

/** TypeScript declares WebAssembly only for browsers. */
declare const WebAssembly: {
  Module: new (bytes: Buffer) => object;
  Instance: new (module: object, imports: object) => { exports: KernelExports };
};

const code = lazy(() => readFileSync(new URL("kernel.wasm", import.meta.url)));
const idle: Kernel[] = [];

export class Kernel {
  readonly calls: KernelExports;
  readonly memory: Buffer;
  /** The part of `memory` that holds the text to check. */
  readonly input: Buffer;
  private listener: KernelListener | undefined;

  private constructor(bytes: Buffer) {
    const host: Required<KernelListener> = {
      onValue: (column, signature, start, end, counter) =>
        this.listener!.onValue(column, signature, start, end, counter),
      onKey: (parent, child, start, end) => this.listener!.onKey!(parent, child, start, end),
      onRow: (start, end) => this.listener!.onRow!(start, end),
    };
    this.calls = new WebAssembly.Instance(new WebAssembly.Module(bytes), { host }).exports;
    this.memory = Buffer.from(this.calls.memory.buffer);
    this.input = this.memory.subarray(this.calls.input.value, this.calls.input.value + INPUT_BYTES);
  }

  /** Returns `undefined` where WebAssembly cannot run: under `--jitless`, without SIMD, or with a low `ulimit -v`. */
  static borrow(): Kernel | undefined {
    const bytes = code();
    try {
      return idle.pop() ?? new Kernel(bytes);
    } catch {
      return undefined;
    }
  }

  giveBack(): void {
    this.listener = undefined;
    idle.push(this);
  }

  /** Starts on a new split. */
  reportTo(listener: KernelListener): void {
    this.listener = listener;
    this.calls.clearCounters();
  }

  textAt(start: number, end: number): string {
    return this.memory.toString("utf8", start, end);
  }

  /** How many values the counter has had since this was last called. */
  takeCount(counter: number): number {
    const count = this.memory.readUInt32LE(counter);
    this.memory.writeUInt32LE(0, counter);
    return count;
  }
}
