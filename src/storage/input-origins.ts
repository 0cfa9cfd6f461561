// The origins of the files that a batch job lists.
import { dirname, sep } from "node:path";
import type { FileRange } from "./file-range.js";
import { absolutePath, listItems } from "./index.js";

/** The root of a directory is itself. The root of a file or a glob is its deepest parent directory with no wildcard. */
export function rootOf(item: string, files: readonly FileRange[]): string {
  let root = absolutePath(item);
  const isBelow = ({ path }: FileRange): boolean => path.startsWith(root + sep);
  while (root !== dirname(root) && !files.every(isBelow)) root = dirname(root);
  return root;
}

export function withOriginUnder<File extends FileRange>(root: string, file: File): File {
  const { path, modifiedMs, uploadedMs } = file;
  const name = path.slice(root === sep ? root.length : root.length + 1);
  return { ...file, origin: { path, name, modified: Math.round(modifiedMs ?? uploadedMs!) } };
}

/** Like `listInput`. Each item of a comma list has its own root. */
export function listWithOrigins(path: string): FileRange[] {
  return listItems(path).flatMap(({ item, files }) => {
    const root = rootOf(item, files);
    return files.map((file) => withOriginUnder(root, file));
  });
}
