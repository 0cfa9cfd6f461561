/** Lets an object's methods be called without it, as after `const { sql } = sc`. */
export function bindMethods(object: object): void {
  for (
    let owner = Object.getPrototypeOf(object) as object;
    owner !== Object.prototype;
    owner = Object.getPrototypeOf(owner) as object
  ) {
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(owner)) as [
      string,
      PropertyDescriptor,
    ][]) {
      if (typeof value !== "function" || name === "constructor" || Object.hasOwn(object, name)) continue;
      Object.defineProperty(object, name, {
        value: (value as () => unknown).bind(object),
        writable: true,
        configurable: true,
      });
    }
  }
}
