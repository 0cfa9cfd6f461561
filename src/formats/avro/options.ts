import { MillraceError } from "../../support/errors.js";
import { checkChoice, checkOptions, checkWholeNumber } from "../../support/options.js";
import { show } from "../../support/show.js";
import { GIB, MIB, parseSize, type Size } from "../../support/units.js";
import { type Format, readSettings } from "../format.js";
import { checkSchema } from "./check-schema.js";
import type { LogicalForm } from "./logical.js";

/** An Avro schema: its JSON text, or the value that the text stands for. */
export type AvroSchema = string | object;

export const WRITTEN_CODECS = ["null", "deflate", "snappy", "zstandard"] as const;
export type AvroCodec = (typeof WRITTEN_CODECS)[number];

/** How Avro container files are read. */
export interface AvroOptions {
  /**
   * The schema to which records are resolved, whichever one each file was written with. By default it is the file's
   * own.
   */
  readonly readerSchema?: AvroSchema | undefined;
  /**
   * The fields that a record keeps. The others are skipped without being decoded. `"a.b"` keeps only `b` of the record
   * or the map in `a`.
   */
  readonly fields?: readonly string[] | undefined;
  /** `false` returns a logical type as it is stored, such as a timestamp's count of microseconds. */
  readonly logicalTypes?: boolean | undefined;
  /** A file with a larger block, compressed or not, is rejected. The default is `"256m"`. */
  readonly maxBlockSize?: Size | undefined;
  /** A file whose records, arrays and maps nest deeper is rejected. The default is 256. */
  readonly maxDepth?: number | undefined;
  /** What to do with a record that fails `validate`. The default is `"skip"` in a stream, `"fail"` in a job. */
  readonly onBadRecord?: "fail" | "skip" | undefined;
}

/** How an output directory of Avro is written. */
export interface AvroOutputOptions {
  readonly schema: AvroSchema;
  /** The default is `"snappy"`, as in Spark. */
  readonly codec?: AvroCodec | undefined;
}

export interface AvroSettings {
  readonly kind: "avro";
  /** As JSON text. */
  readonly readerSchema: string | undefined;
  readonly fields: readonly string[] | undefined;
  /** @internal The top-level fields that later steps read. Unlike `fields`, they need not exist. */
  readonly fieldsRead?: readonly string[];
  readonly logicalTypes: LogicalForm;
  readonly maxBlockBytes: number;
  readonly maxDepth: number;
}

export type AvroFormat = Format & AvroSettings;

export interface AvroWriteSettings {
  readonly kind: "avro";
  /** As JSON text. */
  readonly schema: string;
  readonly codec: AvroCodec;
}

export const AVRO_TABLE_OPTIONS = ["readerSchema", "fields", "logicalTypes", "maxBlockSize", "maxDepth"] as const;
export const AVRO_OPTIONS = [...AVRO_TABLE_OPTIONS, "onBadRecord"] as const;
export const AVRO_OUTPUT_OPTIONS = ["schema", "codec"] as const;
export const DEFAULT_MAX_DEPTH = 256;

/** A block and its decompressed copy must fit in the 32-bit memory of a WebAssembly codec. */
const MAX_BLOCK_BYTES = GIB;

export const AVRO_MAGIC = Buffer.from("Obj\x01", "latin1");

/** Whether a file that begins with these bytes is an Avro container. */
export function isAvro(head: Uint8Array): boolean {
  return AVRO_MAGIC.equals(head.subarray(0, AVRO_MAGIC.length));
}

export function avroFormat(owner: string, options: AvroOptions = {}): AvroFormat {
  checkOptions(owner, options, AVRO_OPTIONS);
  const { readerSchema, fields, logicalTypes = true, maxBlockSize = 256 * MIB, maxDepth = DEFAULT_MAX_DEPTH } = options;
  return {
    kind: "avro",
    ...readSettings(owner, { onBadRecord: options.onBadRecord }),
    readerSchema: readerSchema === undefined ? undefined : checkSchema(`${owner}'s readerSchema`, readerSchema),
    fields: fields === undefined ? undefined : checkFields(`${owner}'s fields`, fields),
    logicalTypes: checkChoice(`${owner}'s logicalTypes`, logicalTypes, [true, false]),
    maxBlockBytes: Math.min(parseSize(`${owner}'s maxBlockSize`, maxBlockSize), MAX_BLOCK_BYTES),
    maxDepth: checkWholeNumber(`${owner}'s maxDepth`, maxDepth, 1),
  };
}

export function avroOutput(owner: string, options: Partial<AvroOutputOptions> = {}): AvroWriteSettings {
  checkOptions(owner, options, AVRO_OUTPUT_OPTIONS);
  const { schema, codec = "snappy" } = options;
  if (schema === undefined) throw new MillraceError(`${owner} needs the records' Avro schema. Pass { schema }.`);
  return {
    kind: "avro",
    schema: checkSchema(`${owner}'s schema`, schema),
    codec: checkChoice(`${owner}'s codec`, codec, WRITTEN_CODECS),
  };
}

function checkFields(what: string, fields: unknown): string[] {
  if (Array.isArray(fields) && fields.every((name) => typeof name === "string")) return [...new Set(fields)];
  throw new MillraceError(`${what} must be an array of field names, but is ${show(fields)}.`);
}
