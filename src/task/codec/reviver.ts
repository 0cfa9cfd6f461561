import { unpack, valueTypeOfClass } from "../../closure/index.js";
import { classOf, type PackedClass } from "./classes.js";
import { privateInstancesFrom } from "./private-instances.js";

/** What a frame has of a column of instances with `#private` fields. */
export interface PrivateColumns {
  readonly names: readonly string[];
  readonly columns: readonly unknown[][];
  readonly publicFields: readonly Record<string, unknown>[];
  readonly haveSameNames: boolean;
}

/** Makes the values of a frame that need code. A class is named by its index among those of the block. */
export interface Reviver {
  prototypeOf(classIndex: number): object;
  privateInstances(classIndex: number, stored: PrivateColumns): object[];
  /** Values of one value type. */
  values(classIndexes: readonly number[], states: readonly unknown[]): unknown[];
  unpack(bytes: Uint8Array): unknown[];
}

export class ClassReviver implements Reviver {
  constructor(private readonly classes: readonly PackedClass[]) {}

  prototypeOf(classIndex: number): object {
    return classOf(this.classes[classIndex]).prototype as object;
  }

  privateInstances(classIndex: number, { names, columns, publicFields, haveSameNames }: PrivateColumns): object[] {
    return privateInstancesFrom(this.prototypeOf(classIndex), [names, columns], publicFields, haveSameNames);
  }

  values(classIndexes: readonly number[], states: readonly unknown[]): unknown[] {
    const classes = classIndexes.map((index) => classOf(this.classes[index]));
    const type = valueTypeOfClass(classes[0])!;
    return states.map((state, index) => type.revive(classes[index], state));
  }

  unpack(bytes: Uint8Array): unknown[] {
    return unpack(bytes);
  }
}
