// Records for which avsc generates no code, in very large schemas. Generating it takes about 0.6 ms for each record type,
// of which a header has room for 200,000, and V8 rejects it for a record of more than 65,534 fields.
import { CheckedRecordType } from "./avsc-types.js";
import type { AvscRecord, Decoder, Tap } from "./avsc.js";
import { defaultValue } from "./defaults.js";
import type { AvroField, RecordType } from "./types.js";

/** Writes a record from an array of its values. */
export class UncompiledRecordType extends CheckedRecordType {
  override _createConstructor(): undefined {}

  override _createWriter(): (tap: Tap, values: unknown[]) => void {
    return (tap, values) => this.fields.forEach(({ type }, index) => type._write(tap, values[index]));
  }

  protected override skipperOf(fields: AvscRecord["fields"]): (tap: Tap) => void {
    return (tap) => fields.forEach(({ type }) => type._skip(tap));
  }
}

/** A field of the reader, and the decoder of the written field that it takes. */
export interface FieldMatch {
  readonly field: AvroField;
  readonly decoder: Decoder;
}

/** `matches` has an entry for each of the writer's fields, which is `undefined` for one that is skipped. */
export function uncompiledDecoder(
  writer: RecordType,
  reader: RecordType,
  matches: readonly (FieldMatch | undefined)[],
  defaulted: readonly AvroField[],
): Decoder {
  const template = templateOf(reader);
  return {
    _read(tap) {
      const record = { ...template };
      matches.forEach((match, index) => {
        if (match) record[match.field.name] = match.decoder._read(tap);
        else writer.fields[index].type.avsc._skip(tap);
      });
      for (const field of defaulted) record[field.name] = defaultValue(field.type, field.default);
      return record;
    },
  };
}

/** A copy of this has the fields in order, and even `__proto__` is an own property that can be assigned. */
export function templateOf({ fields }: RecordType): Record<string, unknown> {
  return Object.fromEntries(fields.map(({ name }) => [name, null]));
}
