// Loads the modules that scripts/build-wasm.mjs makes of this folder's .wat files.
import { readFileSync } from "node:fs";
import { endianness } from "node:os";
import { KIB } from "../../support/units.js";

const PAGE_BYTES = 64 * KIB;

export interface Memory {
  readonly buffer: ArrayBuffer;
}

declare const WebAssembly: {
  Memory: new (pages: { initial: number; maximum: number }) => Memory;
  Module: new (code: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { readonly exports: unknown };
  validate(code: Uint8Array): boolean;
};

const codeOf = (name: string): Buffer => readFileSync(new URL(`${name}.wasm`, import.meta.url));

/** Returns `undefined` where the module cannot run: under `--jitless`, without SIMD, or with a low `ulimit -v`. */
export function memoryFor(name: string, byteLength: number): Memory | undefined {
  if (typeof WebAssembly === "undefined" || endianness() !== "LE" || !WebAssembly.validate(codeOf(name)))
    return undefined;
  const pages = Math.ceil(byteLength / PAGE_BYTES);
  try {
    return new WebAssembly.Memory({ initial: pages, maximum: pages });
  } catch {
    return undefined;
  }
}

export function instantiate(name: string, imports: { readonly memory: Memory } & Record<string, unknown>): unknown {
  return new WebAssembly.Instance(new WebAssembly.Module(codeOf(name)), { text: imports }).exports;
}
