// Maps a SQL schema to an Avro schema, and converts rows in carrier form (see sql/files/carrier.ts) to Avro records.
import type { DataType, Schema } from "../../../sql/schema.js";
import { type Row, setField } from "../../../sql/values.js";
import { MillraceError } from "../../../support/errors.js";
import { show } from "../../../support/show.js";

const AVRO_NAME = /^[A-Za-z_]\w*$/;

const SIMPLE_TYPES = {
  void: "null",
  boolean: "boolean",
  tinyint: "int",
  smallint: "int",
  int: "int",
  bigint: "long",
  hugeint: "long",
  float: "float",
  double: "double",
  string: "string",
  binary: "bytes",
  date: { type: "int", logicalType: "date" },
  timestamp: { type: "long", logicalType: "timestamp-micros" },
} as const;

const pairOf = ({ key, value }: Extract<DataType, { kind: "map" }>): Schema => [
  { name: "key", type: key },
  { name: "value", type: value },
];

export function avroSchemaOf(schema: Schema): object {
  let recordCount = 0;

  function recordOf(fields: Schema): object {
    const name = recordCount++ === 0 ? "topLevelRecord" : `record${recordCount}`;
    return { type: "record", name, fields: fields.map((field) => fieldOf(field.name, field.type)) };
  }

  function fieldOf(name: string, type: DataType): object {
    if (AVRO_NAME.test(name)) return { name, type: nullable(type), default: null };
    throw new MillraceError(
      `${show(name)} cannot be a name in Avro, which takes letters, digits and _ only. Rename the column or field.`,
    );
  }

  const nullable = (type: DataType): unknown => (type.kind === "void" ? "null" : ["null", typeOf(type)]);

  function typeOf(type: DataType): unknown {
    switch (type.kind) {
      case "decimal":
        return { type: "bytes", logicalType: "decimal", precision: type.precision, scale: type.scale };
      case "array":
        return { type: "array", items: nullable(type.element) };
      case "map":
        if (type.key.kind === "string") return { type: "map", values: nullable(type.value) };
        return { type: "array", logicalType: "map", items: recordOf(pairOf(type)) };
      case "struct":
        return recordOf(type.fields);
      default:
        return SIMPLE_TYPES[type.kind];
    }
  }

  return recordOf(schema);
}

/** Makes the function that converts a row to a record with only the schema's fields. */
export function avroRecordMaker(schema: Schema): (row: Row) => Row {
  const fields = schema.map(({ name, type }) => ({ name, make: makerOf(type) }));
  return (row) => {
    const record: Row = {};
    for (const { name, make } of fields) setField(record, name, make(row[name]));
    return record;
  };
}

function makerOf(type: DataType): (value: unknown) => unknown {
  const make = nonNullMakerOf(type);
  return (value) => (value === null || !make ? value : make(value as never));
}

function nonNullMakerOf(type: DataType): ((value: never) => unknown) | undefined {
  if (type.kind === "struct") return avroRecordMaker(type.fields);
  if (type.kind === "array") {
    const make = makerOf(type.element);
    return (items: unknown[]) => items.map(make);
  }
  if (type.kind !== "map") return undefined;
  const [makeKey, makeValue] = [makerOf(type.key), makerOf(type.value)];
  return (map: Map<unknown, unknown>) =>
    type.key.kind === "string"
      ? new Map(Array.from(map, ([key, value]) => [key, makeValue(value)]))
      : Array.from(map, ([key, value]) => ({ key: makeKey(key), value: makeValue(value) }));
}
