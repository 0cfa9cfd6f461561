// Builds the decoder that reads a writer's data as a reader's type. avsc's resolvers do the decoding. We pair the types
// for it, one level at a time, since its own pairing takes the first branch of a union rather than the best, and
// rejects a whole schema for a branch or a symbol that the data may never use.
import { show } from "../../support/show.js";
import { avsc, type Decoder } from "./avsc.js";
import { CheckedRecordType, takesNoBytes } from "./avsc-types.js";
import { arrayDecoder, mapDecoder, projectedMapDecoder } from "./collections.js";
import { defaultValue } from "./defaults.js";
import { RejectedError } from "./errors.js";
import { branchFor, canRead, fieldsByWrittenName, mismatch } from "./matching.js";
import { safeFieldName } from "./names.js";
import type { CheckedTap } from "./tap.js";
import {
  type AvroType,
  type CollectionType,
  describe,
  type EnumType,
  type AvroField,
  type RecordType,
  type UnionType,
} from "./types.js";
import { type FieldMatch, templateOf, uncompiledDecoder, UncompiledRecordType } from "./uncompiled.js";

/** `reader` may be the same type as `writer`. */
export function decoderFor(writer: AvroType, reader: AvroType): Decoder {
  return new Resolution().resolve(writer, reader, "");
}

class Resolution {
  /** By writer and reader. A record may contain itself, so its decoder is registered before its fields are resolved. */
  private readonly records = new Map<RecordType, Map<RecordType, Decoder>>();

  /** `path` names the field in errors. */
  resolve(writer: AvroType, reader: AvroType, path: string): Decoder {
    if (writer.kind === "union") return this.resolveUnion(writer, reader, path);
    const target = reader.kind === "union" ? branchFor(writer, reader.branches) : reader;
    if (!target || !canRead(writer, target)) {
      throw mismatch(path, `the file has ${describe(writer)}, and the reader wants ${describe(reader)}`);
    }
    const stored = this.resolveStored(writer, target, path);
    // Only the writer knows the unit or the scale of what it stored.
    const logical = target.logical && (writer.logical ?? target.logical);
    return logical ? { _read: (tap) => logical.fromStored(stored._read(tap) as never) } : stored;
  }

  private resolveStored(writer: AvroType, reader: AvroType, path: string): Decoder {
    switch (writer.kind) {
      case "fixed":
        return writer.avsc;
      case "enum":
        return enumDecoder(writer, reader as EnumType, path);
      case "array":
      case "map":
        return this.resolveCollection(writer, reader as CollectionType, path);
      case "record":
        return (
          this.records.get(writer)?.get(reader as RecordType) ?? this.resolveRecord(writer, reader as RecordType, path)
        );
      default:
        return reader.avsc.createResolver(writer.avsc);
    }
  }

  private resolveUnion(writer: UnionType, reader: AvroType, path: string): Decoder {
    const branches = writer.branches.map((branch) =>
      deferMismatch(() => this.resolve(branch, writer === reader ? branch : reader, path)),
    );
    return { _read: (tap: CheckedTap) => branches[tap.readIndex(branches.length)]._read(tap) };
  }

  private resolveCollection(writer: CollectionType, { items, keys }: CollectionType, path: string): Decoder {
    const decoder = this.resolve(writer.items, items, path);
    if (writer.kind === "array") return arrayDecoder(decoder, takesNoBytes(writer.items.avsc));
    const values = writer.items.kind === "string" && items.kind === "string" ? undefined : decoder;
    return keys ? projectedMapDecoder(keys, writer.items.avsc, values) : mapDecoder(values);
  }

  private resolveRecord(writer: RecordType, reader: RecordType, path: string): Decoder {
    const emptyFieldCount = writer.fields.filter(({ type }) => takesNoBytes(type.avsc)).length;
    let fields: Decoder;
    const decoder = {
      _read(tap: CheckedTap) {
        if (emptyFieldCount > 0) tap.checkCount(emptyFieldCount, true);
        tap.enter();
        const record = fields._read(tap);
        tap.leave();
        return record;
      },
    };
    this.records.set(writer, (this.records.get(writer) ?? new Map<RecordType, Decoder>()).set(reader, decoder));
    try {
      fields = this.resolveFields(writer, reader, path);
    } catch (error) {
      // A union may defer this error, and another field may already hold the decoder.
      fields = failingDecoder(error);
      throw error;
    }
    return decoder;
  }

  private resolveFields(writer: RecordType, reader: RecordType, path: string): Decoder {
    const pathOf = ({ name }: AvroField): string => (path === "" ? name : `${path}.${name}`);
    const wanted = fieldsByWrittenName(writer, reader);
    const matches = writer.fields.map(({ name, type }) => {
      const field = wanted.get(name);
      return field && { field, decoder: this.resolve(type, field.type, pathOf(field)) };
    });
    const found = new Set(wanted.values());
    const defaulted = reader.fields.filter((field) => !found.has(field));
    const missing = defaulted.find((field) => field.default === undefined);
    if (missing) throw mismatch(pathOf(missing), "the file lacks it, and it has no default");
    if (writer.avsc instanceof UncompiledRecordType) return uncompiledDecoder(writer, reader, matches, defaulted);
    return withRealNames(compiledDecoder(writer, reader, matches), reader);
  }
}

/** avsc generates the code that reads the matched fields, skips the others and fills in the defaults. */
function compiledDecoder(
  writer: RecordType,
  reader: RecordType,
  matches: readonly (FieldMatch | undefined)[],
): Decoder {
  const indexes = new Map(matches.map((match, index) => [match?.field, index]));
  const fields = reader.fields.map((field) => {
    const index = indexes.get(field);
    const name = safeFieldName(field.name);
    if (index === undefined) return { name, type: new ResolvedField(field, undefined), default: null };
    return { name, type: new ResolvedField(field, matches[index]!.decoder), aliases: [writer.avsc.fields[index].name] };
  });
  const record = new ReaderRecordType({ name: writer.avsc.name, fields });
  // avsc makes a class for each record type. Its instances are to be plain objects.
  record.recordConstructor.prototype = Object.prototype;
  return record.createResolver(writer.avsc);
}

/**
 * Stands in for the type of a reader's field. avsc asks it for the field's decoder if the file has the field, and
 * otherwise for a copy of the default, once for each record.
 */
class ResolvedField extends avsc.Type {
  constructor(
    private readonly field: AvroField,
    private readonly decoder: Decoder | undefined,
  ) {
    super();
  }

  override get typeName(): string {
    return "resolved";
  }

  override createResolver(): Decoder {
    return this.decoder!;
  }

  override _copy(): unknown {
    return defaultValue(this.field.type, this.field.default);
  }
}

class ReaderRecordType extends CheckedRecordType {
  /** The stand-ins cannot write. */
  override _createWriter(): undefined {}
}

function withRealNames(decoder: Decoder, reader: RecordType): Decoder {
  const names = reader.fields.map(({ name }) => name);
  if (names.every((name) => safeFieldName(name) === name)) return decoder;
  const safeNames = names.map(safeFieldName);
  const template = templateOf(reader);
  return {
    _read(tap) {
      const decoded = decoder._read(tap) as Record<string, unknown>;
      const record = { ...template };
      for (let index = 0; index < names.length; index++) record[names[index]] = decoded[safeNames[index]];
      return record;
    },
  };
}

/** A branch of a union that the reader cannot take is an error only when a value uses it. */
function deferMismatch(resolve: () => Decoder): Decoder {
  try {
    return resolve();
  } catch (error) {
    if (!(error instanceof RejectedError)) throw error;
    return failingDecoder(error);
  }
}

function failingDecoder(error: unknown): Decoder {
  return {
    _read() {
      throw error;
    },
  };
}

function enumDecoder(writer: EnumType, reader: EnumType, path: string): Decoder {
  const { symbols } = writer;
  if (writer === reader) return { _read: (tap: CheckedTap) => symbols[tap.readIndex(symbols.length)] };
  const known = new Set(reader.symbols);
  return {
    _read(tap: CheckedTap) {
      const symbol = symbols[tap.readIndex(symbols.length)];
      if (known.has(symbol)) return symbol;
      if (reader.default !== undefined) return reader.default;
      throw mismatch(path, `the file has the symbol ${show(symbol)}, and the reader has neither it nor a default`);
    },
  };
}
