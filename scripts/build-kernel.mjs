// Compiles the kernel that checks files for DuckDB, from AssemblyScript to WebAssembly.
import { mkdirSync, writeFileSync } from "node:fs";
import asc from "assemblyscript/asc";
import binaryen from "assemblyscript/binaryen";

const FOLDER = "src/sql/direct";
const FLAGS = [
  "-O3",
  "--noAssert",
  "--runtime",
  "stub",
  "--enable",
  "simd",
  "--use",
  "abort=",
  "--disableWarning",
  "112",
];

let compiled;
const { error } = await asc.main([`${FOLDER}/kernel/index.ts`, "--outFile", "kernel.wasm", ...FLAGS], {
  stderr: process.stderr,
  writeFile: (_name, bytes) => void (compiled = bytes),
});
if (error) throw error;

// Node 20 inlines no WebAssembly, and the compiler inlines only the smallest functions.
const kernel = binaryen.readBinary(compiled);
kernel.setFeatures(
  binaryen.Features.SIMD128 |
    binaryen.Features.BulkMemory |
    binaryen.Features.BulkMemoryOpt |
    binaryen.Features.MutableGlobals |
    binaryen.Features.SignExt |
    binaryen.Features.NontrappingFPToInt,
);
binaryen.setAlwaysInlineMaxSize(400);
kernel.runPasses(["inlining-optimizing"]);
mkdirSync(`dist/${FOLDER}`, { recursive: true });
writeFileSync(`dist/${FOLDER}/kernel.wasm`, kernel.emitBinary());
