import { pack, unpack } from "../../closure/index.js";

/** A class whose instances are in a block: its name, and its code with the variables that the code uses. */
export interface PackedClass {
  readonly name: string;
  readonly bytes: Uint8Array;
}

let packedByPrototype = new WeakMap<object, PackedClass>();
const prototypeByPacked = new WeakMap<PackedClass, object>();

/** Records encoded from now on take a new snapshot of the variables that their classes use. */
export function forgetPackedClasses(): void {
  packedByPrototype = new WeakMap();
}

export function packClass(prototype: object): PackedClass {
  let packed = packedByPrototype.get(prototype);
  if (!packed) {
    const { name } = prototype.constructor;
    packed = { name, bytes: pack([{ value: prototype.constructor, label: `A record of class ${name}` }]).bytes };
    packedByPrototype.set(prototype, packed);
    prototypeByPacked.set(packed, prototype);
  }
  return packed;
}

export function prototypeOf(packed: PackedClass): object {
  let prototype = prototypeByPacked.get(packed);
  if (!prototype) {
    prototype = (unpack(packed.bytes)[0] as { prototype: object }).prototype;
    prototypeByPacked.set(packed, prototype);
  }
  return prototype;
}
