export { codeIdOf } from "./compile.js";
export { ClosureError } from "./errors.js";
export { hasPlainInstances } from "./instances.js";
export { AS_HANDLE, NOT_SERIALIZABLE, type Handle, registerHandle } from "./markers.js";
export { packedFunctionNamed } from "./origins.js";
export { pack, type Packed } from "./pack.js";
export { preload, unpack } from "./unpack.js";
export { usedFiles } from "./used-files.js";
