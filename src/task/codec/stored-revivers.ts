// A checkpoint knows its records' classes only by name. These read its records with none of the classes, or with some.
import { setPrivateField, standInPrototype, standInValue, unpackStandIns } from "../../closure/stand-ins.js";
import { textOfState } from "../../support/value-types/state-text.js";
import type { PackedClass } from "./classes.js";
import { ClassReviver, type PrivateColumns, type Reviver } from "./reviver.js";

/** The stored name of a value type's class is JSON. */
export const shortClassName = (stored: string): string =>
  stored.startsWith("{") ? (JSON.parse(stored) as { type: string }).type : stored;

function withPrivateFields(prototype: object, { names, columns, publicFields }: PrivateColumns): object[] {
  return publicFields.map((fields, index) => {
    names.forEach((name, at) => setPrivateField(fields, name, columns[at][index]));
    return Object.setPrototypeOf(fields, prototype) as object;
  });
}

export function standInReviver(storedNames: readonly string[]): Reviver {
  const names = storedNames.map(shortClassName);
  return {
    prototypeOf: (index) => standInPrototype(names[index]),
    privateInstances: (index, stored) => withPrivateFields(standInPrototype(names[index]), stored),
    values: (indexes, states) => states.map((state, at) => standInValue(names[indexes[at]], state)),
    unpack: unpackStandIns,
  };
}

/** Where a class is `null`, its instances become plain objects, and the values of a value type become text. */
export function partialReviver(classes: readonly (PackedClass | null)[]): Reviver {
  const whole = new ClassReviver(classes as readonly PackedClass[]);
  return {
    prototypeOf: (index) => (classes[index] ? whole.prototypeOf(index) : Object.prototype),
    privateInstances: (index, stored) =>
      classes[index] ? whole.privateInstances(index, stored) : withPrivateFields(Object.prototype, stored),
    values: (indexes, states) =>
      indexes.every((index) => classes[index]) ? whole.values(indexes, states) : states.map(textOfState),
    unpack: (bytes) => whole.unpack(bytes),
  };
}
