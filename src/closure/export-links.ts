// A package may export an instance from one of its files, and link it to the rest only when it first hands it out, as
// `Joi.number()` does. Another thread's import of that file lacks the link.
import { types } from "node:util";
import type { ValuePath } from "./errors.js";
import { exportOf, JOI_ROOT, platformExportOf } from "./exports.js";
import type { PackedLink, Slot } from "./format.js";
import type { Packer } from "./packer.js";
import { chainFrom, isObject, ownValue } from "./reflect.js";

function isWholeModule(value: unknown): boolean {
  const path = isObject(value) && !platformExportOf(value) ? exportOf(value)?.path : undefined;
  return path !== undefined && path.every((key) => key === "default");
}

export function packLinks(packer: Packer, object: object, valuePath: ValuePath): PackedLink[] | undefined {
  if (!isWholeModule(object) || types.isProxy(object) || chainFrom(object).length <= 2) return undefined;
  return Object.keys(object)
    .filter((key) => key === JOI_ROOT || isWholeModule(ownValue(object, key)))
    .map((key) => [key, packer.slot(ownValue(object, key), valuePath, key)]);
}

/** Leaves alone the links that this thread has made itself. */
export function restoreLinks(object: object, links: readonly PackedLink[], valueOf: (slot: Slot) => unknown): void {
  for (const [key, slot] of links) if (!isObject(ownValue(object, key))) Reflect.set(object, key, valueOf(slot));
}
