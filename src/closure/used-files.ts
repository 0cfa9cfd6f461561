// The files that packed values rely on. A backend on other machines must send them there.
import { isAbsolute } from "node:path";
import type { GraphNode } from "./format.js";
import { noteSentLoader, noteSentExport } from "./settings/sent-code.js";

export const usedFiles = {
  /** Modules of packages, which are loaded and not copied. */
  modules: new Set<string>(),
  /** The user's files whose functions use `require`, `import()` or `import.meta`. */
  loaders: new Set<string>(),
};

export function noteUsedFile(node: GraphNode): void {
  if (node.kind === "export" && isAbsolute(node.place.module.id)) {
    usedFiles.modules.add(node.place.module.id);
    noteSentExport(node.place);
  } else if (node.kind === "fileTool") {
    usedFiles.loaders.add(node.file);
    noteSentLoader();
  }
}
