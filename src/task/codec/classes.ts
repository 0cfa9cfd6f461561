import { pack, storedNameOf, unpack } from "../../closure/index.js";

/** A class whose instances are in a block: its name, and its code with the variables that the code uses. */
export interface PackedClass {
  readonly name: string;
  readonly bytes: Uint8Array;
}

interface Class {
  readonly name: string;
  readonly prototype?: unknown;
}

let packedByClass = new WeakMap<Class, PackedClass>();
const classByPacked = new WeakMap<PackedClass, Class>();

/** Records encoded from now on take a new snapshot of the variables that their classes use. */
export function forgetPackedClasses(): void {
  packedByClass = new WeakMap();
}

export function packClass(type: Class): PackedClass {
  let packed = packedByClass.get(type);
  if (!packed) {
    const { bytes } = pack([{ value: type, label: `A record of class ${type.name}` }]);
    packed = { name: storedNameOf(type as never), bytes };
    packedByClass.set(type, packed);
    classByPacked.set(packed, type);
  }
  return packed;
}

export function classOf(packed: PackedClass): Class {
  let type = classByPacked.get(packed);
  if (!type) classByPacked.set(packed, (type = unpack(packed.bytes)[0] as Class));
  return type;
}
