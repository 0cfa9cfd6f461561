export { codeIdOf } from "./compile.js";
export { ClosureError } from "./errors.js";
export { hasPlainInstances } from "./instances.js";
export { AS_HANDLE, NOT_SERIALIZABLE, type Handle, registerHandle } from "./markers.js";
export { packedFunctionNamed } from "./origins.js";
export { pack, type Packed, type Root, type TableStore } from "./pack.js";
export { isLargeCollection, matchesSnapshot, snapshotOf, type TableSnapshot } from "./tables.js";
export { preload, unpack } from "./unpack.js";
export { usedFiles } from "./used-files.js";
