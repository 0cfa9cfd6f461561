// Builds the WebAssembly: each .wat file in src, and the kernel of direct reads, which is in AssemblyScript.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import asc from "assemblyscript/asc";
import binaryen from "assemblyscript/binaryen";

const FEATURES = ["SIMD128", "BulkMemory", "BulkMemoryOpt", "MutableGlobals", "SignExt", "NontrappingFPToInt"];

function write(module, path, passes = []) {
  module.setFeatures(FEATURES.reduce((all, name) => all | binaryen.Features[name], 0));
  module.runPasses(passes);
  if (!module.validate()) throw new Error(`${path} is not valid WebAssembly.`);
  writeFileSync(join("dist/src", path), module.emitBinary());
}

async function compile(entry) {
  // Warning 112 is about vectors that pass to JavaScript, and these only pass between the kernel's own files.
  const flags = [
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
  const writeFile = (_name, bytes) => void (compiled = bytes);
  const { error } = await asc.main([entry, "--outFile", "kernel.wasm", ...flags], {
    stderr: process.stderr,
    writeFile,
  });
  if (error) throw error;
  return binaryen.readBinary(compiled);
}

for (const name of readdirSync("src", { recursive: true }).filter((each) => each.endsWith(".wat"))) {
  write(binaryen.parseText(readFileSync(join("src", name), "utf8")), name.replace(/\.wat$/, ".wasm"));
}

const kernel = await compile("src/sql/direct/kernel/index.ts");
// Node 20 inlines no WebAssembly, and the compiler inlines only the smallest functions.
binaryen.setAlwaysInlineMaxSize(400);
write(kernel, "sql/direct/kernel.wasm", ["inlining-optimizing"]);
