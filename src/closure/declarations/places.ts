// Names places in the user's modules, for errors.
import { basename } from "node:path";
import type * as ES from "estree";
import { exportsOf } from "../module-imports.js";
import { type ModuleSyntax, positionOf } from "../module-syntax.js";
import { originalPositionOf } from "../source-layout.js";
import { startOf } from "../syntax-tree.js";
import type { Declaration } from "./targets.js";

/** Reads like "job.ts:3", with the line that the user wrote. */
export function placeOf(module: ModuleSyntax, node: ES.Node): string {
  const { file, line } = originalPositionOf(module.script, positionOf(module, startOf(node)));
  return `${basename(file)}:${line + 1}`;
}

/** Reads like "`pool`, declared at job.ts:3". */
export function titleOf({ module, node, variable }: Declaration): string {
  const exported = exportsOf(module).names.get(variable?.name ?? node);
  // Compilers give the default export a variable of their own.
  const isGenerated = exported === "default" && /_default_*$/.test(variable?.name ?? "_default");
  const name = variable?.name ?? exported;
  const subject = isGenerated ? "the default export" : name === undefined ? "the value" : `\`${name}\``;
  return `${subject}, declared at ${placeOf(module, node)}`;
}
