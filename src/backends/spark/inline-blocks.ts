import { framesOf, type Block, type FileBlock } from "../../task/blocks/block.js";
import { isUnshared } from "../scratch.js";

const isFileBlock = (value: object): value is FileBlock => "ranges" in value && "classes" in value && "path" in value;

export function inMemory(block: Block): Block {
  if (block.path === undefined) return block;
  const pieces = Array.from(framesOf(block), (frame) => new Uint8Array(frame));
  return { count: block.count, classes: block.classes, pieces };
}

/**
 * Returns an operator's data with the blocks in the driver's temporary files read into memory, since executors cannot
 * see those files. Unchanged parts are not copied.
 */
export function inlineDriverBlocks(data: unknown): unknown {
  if (!Array.isArray(data) && Object.prototype.toString.call(data) !== "[object Object]") return data;
  const whole = data as Record<string, unknown>;
  if (isFileBlock(whole)) return isUnshared(whole.path) ? inMemory(whole) : whole;
  let copy: Record<string, unknown> | undefined;
  for (const [key, value] of Object.entries(whole)) {
    const moved = inlineDriverBlocks(value);
    if (Object.is(moved, value)) continue;
    copy ??= Object.assign(Array.isArray(whole) ? [] : {}, whole);
    copy[key] = moved;
  }
  return copy ?? whole;
}
