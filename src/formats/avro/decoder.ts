// Decoders are closures. No code is generated, so nothing in a file's schema can become code.
import { show } from "../../support/show.js";
import { arrayDecoder, mapDecoder, someKeysDecoder } from "./collections.js";
import { defaultValue } from "./defaults.js";
import { Refused } from "./errors.js";
import type { Input } from "./input.js";
import { branchFor, canRead, fieldsByWrittenName, mismatch } from "./matching.js";
import {
  type AvroType,
  type CollectionType,
  describe,
  type EnumType,
  type RecordType,
  takesNoBytes,
} from "./schema.js";
import { Skippers } from "./skipper.js";

export type Decode = (input: Input) => unknown;

interface FieldStep {
  /** Where the value goes, or `undefined` for a field that is passed over. */
  readonly name: string | undefined;
  readonly decode: Decode;
}

/** Reads what was written as `writer` into a value of `reader`, which may be the same type. */
export function decoderFor(writer: AvroType, reader: AvroType): Decode {
  return new Decoders().of(writer, reader, "");
}

class Decoders {
  private readonly skippers = new Skippers();
  /** By writer and reader. A record may hold itself, so its decoder is known before those of its fields are. */
  private readonly records = new Map<RecordType, Map<RecordType, Decode>>();

  of(writer: AvroType, reader: AvroType, place: string): Decode {
    if (writer.kind === "union") {
      const branches = writer.branches.map((branch) =>
        orLater(() => this.of(branch, writer === reader ? branch : reader, place)),
      );
      return (input) => branches[input.choice(branches.length)](input);
    }
    const target = reader.kind === "union" ? branchFor(writer, reader.branches) : reader;
    if (!target || !canRead(writer, target)) {
      throw mismatch(place, `the file has ${describe(writer)}, and the reader wants ${describe(reader)}`);
    }
    const decode = this.ofStored(writer, target, place);
    // Only the writer knows the unit or the scale of what it stored.
    const logical = target.logical && (writer.logical ?? target.logical);
    return logical ? (input) => logical.fromStored(decode(input) as never) : decode;
  }

  private ofStored(writer: Exclude<AvroType, { kind: "union" }>, reader: AvroType, place: string): Decode {
    switch (writer.kind) {
      case "null":
        return () => null;
      case "boolean":
        return (input) => input.boolean();
      case "int":
        return (input) => input.int();
      case "long":
        return reader.kind === "long" ? (input) => input.long() : (input) => Number(input.long());
      case "float":
        return (input) => input.float();
      case "double":
        return (input) => input.double();
      case "bytes":
      case "string":
        return reader.kind === "string" ? (input) => input.string() : (input) => input.bytes(input.size());
      case "fixed":
        return (input) => input.bytes(writer.size);
      case "enum":
        return enumDecoder(writer, reader as EnumType, place);
      case "array":
      case "map":
        return this.ofCollection(writer, reader as CollectionType, place);
      case "record":
        return (
          this.records.get(writer)?.get(reader as RecordType) ?? this.ofRecord(writer, reader as RecordType, place)
        );
    }
  }

  private ofCollection(writer: CollectionType, { items, keys }: CollectionType, place: string): Decode {
    if (writer.kind === "array") return arrayDecoder(this.of(writer.items, items, place), takesNoBytes(writer.items));
    const holdsText = writer.items.kind === "string" && items.kind === "string";
    const decodeValue = holdsText ? undefined : this.of(writer.items, items, place);
    return keys ? someKeysDecoder(keys, this.skippers.of(writer.items), decodeValue) : mapDecoder(decodeValue);
  }

  private ofRecord(writer: RecordType, reader: RecordType, place: string): Decode {
    const steps: FieldStep[] = [];
    let failure: unknown;
    // Copying this gives each record the reader's order of fields, and makes even `__proto__` a field like any other.
    const blank = Object.fromEntries<unknown>(reader.fields.map(({ name }) => [name, null]));
    const emptyFieldCount = writer.fields.filter(({ type }) => takesNoBytes(type)).length;
    const decode: Decode = (input) => {
      if (failure) throw failure;
      if (emptyFieldCount > 0) input.checkCount(emptyFieldCount, true);
      input.enter();
      const record = { ...blank };
      for (const step of steps) {
        const value = step.decode(input);
        if (step.name !== undefined) record[step.name] = value;
      }
      input.leave();
      return record;
    };
    this.records.set(writer, (this.records.get(writer) ?? new Map<RecordType, Decode>()).set(reader, decode));
    try {
      for (const step of this.stepsOf(writer, reader, place)) steps.push(step);
    } catch (error) {
      // A union may put this error off, and another place may already hold the decoder.
      throw (failure = error);
    }
    return decode;
  }

  private stepsOf(writer: RecordType, reader: RecordType, place: string): FieldStep[] {
    const placeOf = (name: string): string => (place === "" ? name : `${place}.${name}`);
    const wanted = fieldsByWrittenName(writer, reader);
    const steps = writer.fields.map(({ name, type }): FieldStep => {
      const field = wanted.get(name);
      const decode = field ? this.of(type, field.type, placeOf(field.name)) : this.skippers.of(type);
      return { name: field?.name, decode };
    });
    const found = new Set(wanted.values());
    for (const field of reader.fields.filter((field) => !found.has(field))) {
      if (field.default === undefined) throw mismatch(placeOf(field.name), "the file lacks it, and it has no default");
      steps.push({ name: field.name, decode: () => defaultValue(field.type, field.default) });
    }
    return steps;
  }
}

/** A branch of a union that the reader cannot take is an error only when a value uses it. */
function orLater(makeDecoder: () => Decode): Decode {
  try {
    return makeDecoder();
  } catch (error) {
    if (!(error instanceof Refused)) throw error;
    return () => {
      throw error;
    };
  }
}

function enumDecoder(writer: EnumType, reader: EnumType, place: string): Decode {
  if (writer === reader) return (input) => writer.symbols[input.choice(writer.symbols.length)];
  const known = new Set(reader.symbols);
  return (input) => {
    const symbol = writer.symbols[input.choice(writer.symbols.length)];
    if (known.has(symbol)) return symbol;
    if (reader.default !== undefined) return reader.default;
    throw mismatch(place, `the file has the symbol ${show(symbol)}, and the reader has neither it nor a default`);
  };
}
