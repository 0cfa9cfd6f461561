import type { AvroType } from "./types.js";

type JsonObject = Record<string, unknown>;

/** A new copy of the value that a default, in a schema's JSON, stands for. avsc has checked that it fits. */
export function defaultValue(type: AvroType, json: unknown): unknown {
  const stored = storedValue(type, json);
  return type.logical ? type.logical.fromStored(stored as never) : stored;
}

function storedValue(type: AvroType, json: unknown): unknown {
  switch (type.kind) {
    case "union":
      return defaultValue(type.branches[0], json);
    case "bytes":
    case "fixed":
      return Buffer.from(json as string, "latin1");
    case "array":
      return (json as unknown[]).map((item) => defaultValue(type.items, item));
    case "map":
      return Object.fromEntries(
        Object.entries(json as JsonObject)
          .filter(([key]) => type.keys?.includes(key) ?? true)
          .map(([key, item]) => [key, defaultValue(type.items, item)]),
      );
    case "record":
      return Object.fromEntries(
        type.fields.map(({ name, type: fieldType, default: fallback }) => [
          name,
          defaultValue(fieldType, Object.hasOwn(json as JsonObject, name) ? (json as JsonObject)[name] : fallback),
        ]),
      );
    default:
      return json;
  }
}
