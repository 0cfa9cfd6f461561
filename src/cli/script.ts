// Reads SQL as editors and shells on any system save it.
import { isUtf8 } from "node:buffer";
import { readFileSync } from "node:fs";
import { charsetOf, streamDecoder, unmarkedUtf16 } from "../formats/encoding.js";
import { checkFile } from "./arguments.js";

export function decodeScript(bytes: Buffer): string {
  const { name, markBytes } = charsetOf(bytes, undefined);
  const body = bytes.subarray(markBytes);
  const decoder = streamDecoder(name ?? unmarkedUtf16(body) ?? (isUtf8(body) ? "utf-8" : "windows-1252"));
  return decoder.write(body) + (decoder.end() ?? "");
}

/** `what` names the file in an error. */
export function readScript(what: string, path: string): string {
  checkFile(what, path);
  return decodeScript(readFileSync(path));
}
