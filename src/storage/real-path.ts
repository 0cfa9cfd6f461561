import { realpathSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { isRemotePath } from "./paths.js";

/** Resolves the symlinks in an absolute path, even if its last segments do not exist yet. */
export function withoutLinks(path: string): string {
  if (isRemotePath(path)) return path;
  try {
    return realpathSync.native(path);
  } catch {
    return dirname(path) === path ? path : join(withoutLinks(dirname(path)), basename(path));
  }
}
