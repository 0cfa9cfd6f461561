// Assembles each WebAssembly text file in src into dist.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import loadWabt from "wabt";

const wabt = await loadWabt();
for (const name of readdirSync("src", { recursive: true }).filter((each) => each.endsWith(".wat"))) {
  const module = wabt.parseWat(name, readFileSync(join("src", name), "utf8"));
  module.validate();
  writeFileSync(join("dist/src", name.replace(/\.wat$/, ".wasm")), module.toBinary({}).buffer);
}
