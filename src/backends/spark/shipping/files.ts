import { readdirSync, statSync, type Dirent } from "node:fs";
import { join } from "node:path";

function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    // No module can be loaded from an unreadable folder either, so there is nothing to ship.
    return [];
  }
}

export const fileSizeOf = (path: string): number | undefined => {
  const stats = statSync(path, { throwIfNoEntry: false });
  return stats?.isFile() ? stats.size : undefined;
};

/** The files under a folder, the shallowest first. Hidden names, `node_modules` and links to folders are left out. */
export function* filesUnder(root: string): Generator<string> {
  const folders = [root];
  for (const folder of folders) {
    for (const entry of entriesOf(folder)) {
      const path = join(folder, entry.name);
      if (entry.name.startsWith(".") || entry.name === "node_modules") continue;
      if (entry.isDirectory()) folders.push(path);
      else if (entry.isFile() || fileSizeOf(path) !== undefined) yield path;
    }
  }
}
