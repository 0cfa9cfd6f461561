// Applies the hint of src/rewrites/parse-by-shape.ts to a step of a fused loop.
import { sumOf } from "../support/arrays.js";
import type { FusedStep } from "./fuse.js";

/** A module of the user's may replace it on this worker. */
const STANDARD_PARSE = JSON.parse;
const MAX_DEPTH = 16;

/** The same step, with a function that calls the user's only for a line that does not match its shape. */
export async function withShapeParser(step: FusedStep): Promise<FusedStep> {
  const fields = step.hints?.parsedFields;
  if (!fields) return step;
  const { ShapeParser } = await import("../formats/json/shaped/shape-parser.js");
  const shapes = new ShapeParser({ maxDepth: Infinity, fields, hasBigInts: false });
  const fn = step.fn as (record: unknown) => unknown;
  let isWorthwhile: boolean | undefined;
  function parse(line: unknown): unknown {
    if (isWorthwhile === false || typeof line !== "string" || JSON.parse !== STANDARD_PARSE) return fn(line);
    if (isWorthwhile) return shapes.parseText(line) ?? fn(line);
    // The gain comes from what is skipped, so the first line must show that to be most of it.
    const record = fn(line) as Record<string, unknown> | null;
    isWorthwhile = 2 * sumOf(fields!, (field) => roughLength(record?.[field], 0)) < line.length;
    return record;
  }
  return { ...step, fn: parse };
}

/** About how many characters a value takes in JSON. */
function roughLength(value: unknown, depth: number): number {
  if (typeof value !== "object" || value === null) return String(value).length;
  if (depth === MAX_DEPTH) return Infinity;
  return sumOf(Object.entries(value), ([key, item]) => key.length + 4 + roughLength(item, depth + 1));
}
