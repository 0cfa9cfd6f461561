// Instances with `#private` fields are stored as a column for each such field, and then as objects of the other fields.
import { ClosureError, finishBlanks, prepareLayers, type PrivateLayer, privateLayersOf } from "../../closure/index.js";
import { indexes } from "../../support/arrays.js";

type Fields = Record<string, unknown>;

export const privateNamesOf = (layers: readonly PrivateLayer[]): string[] => layers.flatMap(({ fields }) => fields);

/** An instance's private values, in the order of their names. */
export function privateValuesOf(instance: object, layers: readonly PrivateLayer[]): unknown[] {
  return layers.length === 1 ? layers[0].read(instance) : layers.flatMap((layer) => layer.read(instance));
}

/** The columns of each layer. A checkpoint may be older than the class, whose new fields are then `undefined`. */
function columnsByLayer(prototype: object, names: readonly string[], columns: readonly unknown[][]): unknown[][][] {
  const left: (string | undefined)[] = [...names];
  const byLayer = privateLayersOf(prototype).map(({ fields }) =>
    fields.map((name) => {
      const at = left.indexOf(name);
      if (at >= 0) left[at] = undefined;
      return columns[at] ?? [];
    }),
  );
  const lost = left.find(Boolean);
  if (lost === undefined) return byLayer;
  throw new ClosureError(
    `A stored instance of ${prototype.constructor.name} has the field ${lost}, which the class no longer has. ` +
      `Declare that field again, or start with a new checkpoint.`,
  );
}

function copyFields(from: Fields, to: object, prototype: object): void {
  for (const name of Object.keys(from)) {
    // Assigning to an inherited name could run a setter.
    if (name in prototype) Object.defineProperty(to, name, Object.getOwnPropertyDescriptor(from, name)!);
    else (to as Fields)[name] = from[name];
  }
}

/** `haveSameNames` says that all of `publicFields` have the same names, in the same order. */
export function privateInstancesFrom(
  prototype: object,
  [names, columns]: readonly [readonly string[], readonly unknown[][]],
  publicFields: readonly Fields[],
  haveSameNames: boolean,
): object[] {
  const layers = privateLayersOf(prototype);
  const byLayer = columnsByLayer(prototype, names, columns);
  const empty = indexes(publicFields.length).map(() => Object.create(prototype) as object);
  let instances: object[];
  try {
    instances = prepareLayers(empty, layers, haveSameNames ? Object.keys(publicFields[0]) : []);
  } finally {
    finishBlanks();
  }
  for (const [at, layer] of layers.entries()) {
    const values = new Array<unknown>(layer.fields.length);
    for (let index = 0; index < instances.length; index++) {
      for (let field = 0; field < values.length; field++) values[field] = byLayer[at][field][index];
      layer.write(instances[index], values);
    }
  }
  instances.forEach((instance, index) => copyFields(publicFields[index], instance, prototype));
  return instances;
}
