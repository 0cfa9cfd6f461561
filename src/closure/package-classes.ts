// Tells which package made an object, for an error message.
import { isFunction, isNative, prototypeOf } from "./reflect.js";
import { Inspection } from "./site.js";

export const packageNameIn = (file: string): string | undefined =>
  /.*node_modules\/((?:@[^/]+\/)?[^/]+)\//.exec(file.replaceAll("\\", "/"))?.[1];

/** Reads like "an instance of Big, from big.js". It is `undefined` if the class is not a package's. */
export function describePackageInstance(instance: object): string | undefined {
  const type: unknown = instance.constructor;
  const isClass = isFunction(type) && !isNative(type);
  // A prototype that was assigned as an object literal has methods, but no `constructor`.
  const code = isClass
    ? type
    : Object.values(Object.getOwnPropertyDescriptors(prototypeOf(instance) ?? {}))
        .map(({ value }): unknown => value)
        .find(isFunction);
  const name = code && !isNative(code) ? packageNameIn(new Inspection(code).site.script.file) : undefined;
  // A minifier's name for a class would mean nothing to the user.
  return (
    name && (isClass && type.name.length > 2 ? `an instance of ${type.name}, from ${name}` : `an object from ${name}`)
  );
}
