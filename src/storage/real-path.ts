import { realpathSync } from "node:fs";
import { basename, dirname, join } from "node:path";

/** An absolute path with its links followed, as far as it exists yet. */
export function withoutLinks(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return dirname(path) === path ? path : join(withoutLinks(dirname(path)), basename(path));
  }
}
