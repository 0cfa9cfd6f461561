import { readSync } from "node:fs";
import type { UploadContent } from "./store.js";

export function readContent(content: UploadContent, start: number, end: number): Uint8Array {
  if (!("fd" in content)) return content.subarray(start, end);
  const bytes = new Uint8Array(Math.min(end, content.size) - start);
  for (let filled = 0; filled < bytes.length;) {
    const count = readSync(content.fd, bytes, filled, bytes.length - filled, start + filled);
    if (count === 0) throw new Error("A file was cut short while it was being uploaded.");
    filled += count;
  }
  return bytes;
}
