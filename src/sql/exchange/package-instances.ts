// The fields of a package's object are not the user's to rename or to leave out, so an error names its class instead.
import { describePackageInstance } from "../../closure/index.js";
import { clashIn } from "../schema.js";
import { ConversionError } from "./conversion-error.js";
import { isStruct } from "./json-text.js";

const MAX_DEPTH = 2;

/** True only for what would fail anyway, with a worse message. */
function cannotBeStruct(value: unknown, depth: number): boolean {
  if (!isStruct(value)) return typeof value === "function";
  if (clashIn(Object.keys(value))) return true;
  return depth < MAX_DEPTH && Object.values(value).some((field) => cannotBeStruct(field, depth + 1));
}

/** Throws for an instance of a package's class whose fields cannot be columns. */
export function checkPackageInstance(struct: object): void {
  const instance =
    Object.getPrototypeOf(struct) !== Object.prototype && cannotBeStruct(struct, 0) && describePackageInstance(struct);
  if (!instance) return;
  throw new ConversionError(
    `holds ${instance}, which SQL has no type for. Convert it with map, to a string, a number, a Date or a plain object.`,
  );
}
