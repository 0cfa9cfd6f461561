// Builds the WebAssembly: each .wat file in src, and the kernel of direct reads, which is in AssemblyScript.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import asc from "assemblyscript/asc";
import binaryen from "assemblyscript/binaryen";

const FEATURES = ["SIMD128", "BulkMemory", "BulkMemoryOpt", "MutableGlobals", "SignExt", "NontrappingFPToInt"];

function write(module, path, prepare) {
  module.setFeatures(FEATURES.reduce((all, name) => all | binaryen.Features[name], 0));
  prepare?.(module);
  if (!module.validate()) throw new Error(`${path} is not valid WebAssembly.`);
  writeFileSync(join("dist/src", path), module.emitBinary());
}

async function compile(entry) {
  // `--debug` keeps the names of the functions. Warning 112 is about vectors that pass to JavaScript, and these only pass between the kernel's own files.
  const flags = [
    "--debug",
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
  const writeFile = (name, bytes) => void (name.endsWith(".wasm") && (compiled = bytes));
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

const RARE_FUNCTIONS = ["countRarely", "pastGap", "endOfEscape", "scanUnusualNumber", "scanContainer", "rememberText"];

/** Node 20 inlines no WebAssembly, so the kernel's hot paths are inlined here, and its rare ones are kept out of them. */
function optimize(kernel) {
  for (const name of RARE_FUNCTIONS) {
    binaryen.setPassArgument("no-inline", `*/${name}`);
    kernel.runPasses(["no-inline"]);
  }
  binaryen.setOptimizeLevel(3);
  binaryen.setShrinkLevel(0);
  binaryen.setAlwaysInlineMaxSize(2000);
  kernel.optimize();
}

write(await compile("src/sql/direct/kernel/index.ts"), "sql/direct/kernel.wasm", optimize);
